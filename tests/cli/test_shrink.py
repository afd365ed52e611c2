"""`toolstep shrink` against a provider on a real socket. Ctrl-C is tested in tests/system/cli."""

import json

import pytest

from playground import dialects
from playground.dialects.values import Target
from tests.shrinking.samples import chat
from tests.support import traced_session
from tests.support.conversations import as_curl
from tests.support.picky_provider import PickyProvider, contains
from tests.support.upstream import CUT, Response, Upstream, event, json_response, says, stream

KEY = "sk-shrink-0123456789abcdef"
HAS_WEST = contains("west")


@pytest.fixture
def upstream():
    with Upstream(says("Fine.")) as running:
        yield running


@pytest.fixture
def shrink(actor, toolstep, upstream, monkeypatch):
    monkeypatch.setenv("PICKY_KEY", KEY)

    def run(content, *flags, dialect="chat-completions"):
        options = (
            f"--preset custom --dialect {dialect} --base-url {upstream.url} --model own --key-env PICKY_KEY"
        )
        assert toolstep("provider", "add", "picky", *options.split()).status == 0
        return toolstep("shrink", "request", "--provider", "picky", *flags, request=content)

    return run


def written_in(dialect, **fields):
    request = dialects.get("chat-completions").read_request(chat(**fields))
    return dialects.get(dialect).write_request(request, Target())


def test_the_smallest_request_goes_to_standard_output_and_the_rest_to_standard_error(shrink, upstream):
    upstream.script(PickyProvider("chat-completions", HAS_WEST).respond)
    done = shrink(chat())
    lines = done.err.splitlines()
    assert done.status == 0
    assert done.json == upstream.requests[-1].json and done.json["messages"][-1]["content"] == "west"
    assert lines[0].startswith("Budget: at most 100 requests") and lines[2].startswith("[1/100]")
    assert '  /messages/4/content: the text "west" in the result of "get_weather" at /messages/4' in lines
    assert lines[-1] == f"Sent {len(upstream.requests)} requests of at most 100."
    assert {request.headers["Authorization"] for request in upstream.requests} == {f"Bearer {KEY}"}


@pytest.mark.parametrize("dialect", dialects.NAMES)
@pytest.mark.parametrize("is_streamed", [False, True], ids=["whole", "streamed"])
def test_each_dialect_is_shrunk_at_its_own_path(shrink, upstream, dialect, is_streamed):
    picky = PickyProvider(dialect, HAS_WEST)
    upstream.script(picky.respond)
    encoded = written_in(dialect, stream=is_streamed)
    curl = f"curl '{upstream.url}{encoded.path}' -d '{json.dumps(encoded.body)}'"
    done = shrink(curl, "--json", dialect=dialect)
    assert (done.status, done.json["fix"]["verified"], picky.invalid) == (0, True, [])
    assert [culprit["excerpt"] for culprit in done.json["culprits"]] == ["west"]
    assert upstream.requests[0].json == encoded.body
    assert {request.path for request in upstream.requests} == {encoded.path}


@pytest.mark.parametrize(
    ("dialect", "fields", "path"),
    [
        ("gemini", {}, "/models/own:generateContent"),
        ("bedrock", {"modelId": "named"}, "/model/named/converse"),
    ],
    ids=["the provider's model", "an SDK's argument"],
)
def test_a_body_with_no_url_gets_its_model_into_the_path(shrink, upstream, dialect, fields, path):
    body = written_in(dialect).body
    shrink(body | fields, dialect=dialect)
    assert [(request.path, request.json) for request in upstream.requests] == [(path, body)]


def test_an_error_inside_a_stream_is_a_refusal(shrink, upstream):
    def respond(request):
        is_refused = request.streamed and HAS_WEST(request.json)
        return stream(event({"error": {"message": "That did not work."}})) if is_refused else says("Fine.")

    upstream.script(respond)
    outcome = shrink(chat(stream=True), "--json").json
    assert (outcome["status"], outcome["message"]) == (200, "That did not work.")
    assert [culprit["pointer"] for culprit in outcome["culprits"]] == ["/stream", "/messages/4/content"]


NO_REPLY = {
    "null choices": (
        "chat-completions",
        json_response({"choices": None, "note": "bad params"}),
        "bad params",
    ),
    "no choices": ("chat-completions", json_response({"id": "c1", "choices": []}), "no reply"),
    "an empty stream": ("chat-completions", stream(event({"choices": []}), b"data: [DONE]\n\n"), "no reply"),
    "no candidates": ("gemini", json_response({"candidates": []}), ""),
    "a blocked prompt": ("gemini", json_response({"promptFeedback": {"blockReason": "OTHER"}}), "OTHER"),
    "no content": ("anthropic", json_response({"type": "message", "content": []}), ""),
}


@pytest.mark.parametrize(("dialect", "response", "words"), NO_REPLY.values(), ids=NO_REPLY)
def test_a_200_that_holds_no_reply_is_a_refusal(shrink, upstream, dialect, response, words):
    upstream.script(lambda request: response if HAS_WEST(request.json) else says("Fine."))
    outcome = shrink(written_in(dialect).body, "--json", dialect=dialect).json
    assert (outcome["state"], outcome["status"]) == ("found", 200) and words in outcome["message"]
    assert [culprit["excerpt"] for culprit in outcome["culprits"]] == ["west"]


def test_a_reply_that_the_token_limit_left_empty_is_an_acceptance(shrink, upstream):
    choice = {"message": {"role": "assistant", "content": None}, "finish_reason": "length"}
    upstream.script(json_response({"choices": [choice]}))
    assert shrink(chat(), "--json").json["state"] == "accepted"


def test_a_rate_limit_and_a_dropped_connection_are_waited_out(shrink, upstream):
    picky = PickyProvider("chat-completions", HAS_WEST)
    limited = json_response({"error": {"message": "Slow down"}}, 429, {"Retry-After": "0.01"})
    upstream.script(limited, picky.respond, Response(before=CUT), picky.respond)
    done = shrink(chat(), "--json")
    assert (done.status, done.json["requests"]) == (0, len(picky.received) + 2)
    assert "Waiting 0.01 s" in done.err


def test_a_refused_key_stops_it_and_is_not_shown(shrink, upstream):
    upstream.script(json_response({"error": {"message": f"Incorrect API key provided: {KEY}"}}, 401))
    done = shrink(chat(), "--json")
    assert (done.status, done.json["state"], len(upstream.requests)) == (2, "stopped", 1)
    assert "refuses the key" in done.err and KEY not in done.out + done.err


def test_a_web_page_is_not_taken_for_an_acceptance(shrink, upstream):
    upstream.script(Response("<html><body>Welcome</body></html>"))
    done = shrink(chat())
    assert (done.status, done.out) == (2, "") and "HTML page" in done.err


def test_an_accepted_request_prints_nothing(shrink, upstream):
    done = shrink(as_curl("https://elsewhere.test/v1", chat()))
    assert (done.status, done.out, len(upstream.requests)) == (1, "", 1)
    assert "accepted the request" in done.err


def test_out_of_budget_it_prints_the_best_so_far(shrink, upstream):
    upstream.script(PickyProvider("chat-completions", HAS_WEST).respond)
    done = shrink(chat(), "--max-requests", 7)
    assert (done.status, len(upstream.requests)) == (1, 7) and "budget of 7 requests ran out" in done.err
    assert HAS_WEST(done.json) and len(done.json["messages"]) < len(chat()["messages"])


def test_the_providers_words_cannot_steer_the_terminal(shrink, upstream):
    upstream.script(json_response({"error": {"message": "No\x1b[2J way"}}, 400))
    assert "No\\u001b[2J way" in shrink(chat()).err


def test_a_session_file_is_shrunk_as_the_request_that_it_would_send(shrink, upstream, unanswered_session):
    upstream.script(PickyProvider("chat-completions", contains("tool_calls"), is_strict=False).respond)
    outcome = shrink(unanswered_session, "--json").json
    assert [culprit["pointer"] for culprit in outcome["culprits"]] == ["/messages/1/tool_calls/0"]


def test_a_session_keeps_its_dialect_where_the_provider_has_several(
    actor, toolstep, upstream, unanswered_session, monkeypatch
):
    monkeypatch.setenv("PICKY_KEY", KEY)
    toolstep(
        "provider", "add", "both", "--preset", "openai", "--base-url", upstream.url, "--key-env", "PICKY_KEY"
    )
    toolstep("shrink", "a", "--provider", "both", a=unanswered_session)
    assert "messages" in upstream.requests[0].json


@pytest.mark.parametrize(
    ("content", "flags", "reason"),
    [
        ({"error": {"message": "No."}}, [], "holds no request"),
        ('{"messages": [', [], "request: "),
        ({"contents": [{"parts": [{"text": "Hi"}]}]}, [], "the provider speaks chat-completions"),
        (chat(), ["--max-requests", "0"], "from 1 to 1000"),
        (chat(), ["--provider", "other"], "There are: simulated, picky"),
    ],
    ids=["only an error", "broken JSON", "another dialect", "no budget", "unknown provider"],
)
def test_bad_input_is_explained_and_nothing_is_sent(shrink, upstream, content, flags, reason):
    done = shrink(content, *flags)
    assert (done.status, done.out, upstream.requests) == (2, "", [])
    assert reason in done.err


def test_a_dump_is_said_not_to_be_the_request_and_takes_the_providers_model(shrink, upstream):
    dump = traced_session.dump_data()
    del dump["branches"][0]["settings"]
    done = shrink(dump)
    assert "Read as LangChain messages, not as a wire request." in done.err
    assert upstream.requests[0].json["model"] == "own"
