"""No value in any place of a dump gives a traceback, or a session file that could not be imported."""

import contextlib
import json

import pytest

from playground import dialects
from playground.core.errors import InputError
from playground.importers import reader
from playground.transcript.session_file import check_session
from tests.importers.dumps import test_pydantic_ai as pydantic_ai
from tests.importers.dumps import test_vercel as vercel

WRONG_VALUES = (None, -1, "x", [[]], {"type": []})
STEP = {
    "content": [vercel.CALL, {"type": "tool-error", **vercel.IDS, "error": {"message": "Down"}}],
    "finishReason": "tool-calls",
    "usage": {"inputTokens": 1},
    "request": {"body": {"messages": [vercel.QUESTION]}},
    "response": {"timestamp": "2026-01-02T00:00:00Z", "messages": []},
}
DUMPS = {
    "pydantic-ai": [
        pydantic_ai.request({"part_kind": "user-prompt", "content": [pydantic_ai.IMAGE]}, instructions="Hi"),
        pydantic_ai.response(pydantic_ai.CALL, usage={"input_tokens": 1}, duration="PT1S", model_name="m"),
        pydantic_ai.request(pydantic_ai.answer("retry-prompt", [{"loc": []}])),
    ],
    "model messages": {"system": "Hi", "messages": vercel.HISTORY},
    "UI messages": [
        vercel.ui_turn({"type": "file", "url": "a"}, vercel.ui_tool("output-denied", approval={}))
    ],
    "steps": {"steps": [STEP]},
}


def with_each_node_replaced(value, wrong):
    yield wrong
    if isinstance(value, dict):
        for key, child in value.items():
            yield from (value | {key: each} for each in with_each_node_replaced(child, wrong))
    elif isinstance(value, list):
        for index, child in enumerate(value):
            for each in with_each_node_replaced(child, wrong):
                yield [*value[:index], each, *value[index + 1 :]]


@pytest.mark.parametrize("name", DUMPS)
def test_a_wrong_value_anywhere_is_read_or_refused(name):
    documents = []
    for wrong in WRONG_VALUES:
        for value in with_each_node_replaced(DUMPS[name], wrong):
            with contextlib.suppress(InputError):
                documents += reader.read(json.dumps(value))

    sessions = [each.body for each in documents if each.kind == "session"]
    assert len(sessions) > 20
    for session in sessions:
        check_session(session, dialects.NAMES)
