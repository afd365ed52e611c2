"""Every sample that a real library printed gives the calls, the results and the tools that it holds."""

import json

import pytest

from playground import dialects
from playground.core.errors import InputError
from playground.importers import reader
from playground.transcript.session_file import check_session
from tests.support.shared import shared_files


def last_request_in(text):
    try:
        documents = [each for each in reader.read(text) if each.body]
    except InputError:
        return None
    if not documents:
        return None
    if documents[-1].kind == "session":
        return check_session(documents[-1].body, dialects.NAMES).request()
    return dialects.get(documents[-1].dialect).read_request(documents[-1].body)


@pytest.mark.parametrize("path", shared_files("cases/dumps/*.expect.json"))
def test_a_sample_gives_its_calls_and_tools(path):
    expected = json.loads(path.read_text())

    request = last_request_in((path.parent / expected["file"]).read_bytes())

    messages = request.messages if request else ()
    results = {result.call_id: result.content for message in messages for result in message.results}
    calls = [
        {"name": call.name, "arguments": call.parsed_arguments(), "result": results.get(call.id)}
        for message in messages
        for call in message.calls
    ]
    assert calls == expected["calls"]
    tools = request.tools if request else ()
    assert [tool.name for tool in tools] == (expected["tools"] or [])
