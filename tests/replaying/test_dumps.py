"""A session from a dump or a trace answers the program that it came from."""

import pytest

from playground import dialects
from playground.dialects.values import Target
from playground.importers.sessions import read_session
from playground.replaying import Replay, ReplayOptions, SavedReplies, SentRequest
from playground.transcript.requests import Request, Settings, Tool
from tests.support import traced_session


def answer(data, depth, dialect="anthropic"):
    file = read_session(data)
    tools = (Tool({"name": "lookup_order", "parameters": {"type": "object"}}),)
    request = Request(tuple(file.history()[:depth]), tools, Settings(model="any", max_tokens=99))
    encoded = dialects.get(dialect).write_request(request, Target())
    replay = Replay(SavedReplies([file]), ReplayOptions())
    return replay.answer(SentRequest(dialect, encoded.body, encoded.path))


@pytest.mark.parametrize("has_exchanges", [True, False], ids=["a trace", "messages alone"])
def test_the_programs_tools_do_not_count_where_the_source_has_none(has_exchanges):
    data = traced_session.data()
    if not has_exchanges:
        del data["exchanges"]
    assert b"It is late." in b"".join(answer(data, 3).chunks)


def test_a_failure_is_replayed_in_its_own_words():
    response = answer(traced_session.failed_data(), 3)
    assert response.status == 429
    assert b"Rate limit reached." in b"".join(response.chunks)
