"""No key in a span is written anywhere, and what only looks like one is left alone."""

import json

import pytest

from playground.importers.credentials import without_keys_in_fields
from playground.services.encryption import decrypt
from playground.services.recording import RECORDER_PATH_PREFIX, secret_urls
from playground.services.tracing import TRACES_PATH_PREFIX, batches, key_removal
from tests.support.live_spans import Program, attributes, export_of

PLAIN = "plain-words-as-a-key"
SHAPED = "sk-proj-A1b2C3d4E5f6G7h8I9j0K1l2"
TOKEN = "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxMjM0NTY3ODkwIn0.dBjftJeZ4CVPmB92K27uhbUJU1p1r"


def cleaned(values, known=(), **fields):
    program = Program()
    program.end(program.begin("GET"), values).update(fields)
    program.end(program.begin("chat"), {"note": f"It said {PLAIN}."})
    arrivals = key_removal.without_keys(batches.split_traces(export_of(program.spans)).accepted, known)
    return json.dumps([arrival.data for arrival in arrivals])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("http.request.header.authorization", f"Bearer {PLAIN}"),
        ("http.request.header.x_api_key", PLAIN),
        ("ai.request.headers.api-key", PLAIN),
        ("rpc.grpc.request.metadata.authorization", PLAIN),
        ("llm.headers", f"{{'Authorization': 'Bearer {PLAIN}'}}"),
        ("llm.invocation_parameters", {"api_key": PLAIN, "max_tokens": 5}),
        ("app.api_key", PLAIN),
        ("url.full", f"https://host/v1?key={PLAIN}&alt=sse"),
        ("url.query", f"key={PLAIN}"),
        ("http.url", f"https://ada:{PLAIN}@host/"),
        ("exception.message", f"403 for url 'https://host/v1?key={PLAIN}'"),
    ],
    ids=lambda each: each if PLAIN not in str(each) else "",
)
def test_a_key_that_an_attribute_announces_is_hidden_in_the_whole_trace(name, value):
    assert PLAIN not in cleaned({name: value})


@pytest.mark.parametrize("prefix", [RECORDER_PATH_PREFIX, TRACES_PATH_PREFIX])
def test_the_secret_of_one_of_our_own_urls_is_hidden_live_and_in_a_paste(prefix):
    secret = decrypt(secret_urls.new_secret_fields()["sealed_secret"], "")
    url = f"http://localhost:8000{prefix}{secret}/v1"
    values = {"base_url": url, "exception.message": f"Server error for url '{url}'"}
    assert secret not in cleaned(values)
    assert secret not in str(without_keys_in_fields(values))


def test_a_header_s_list_of_values_is_hidden():
    values = {"arrayValue": {"values": [{"stringValue": PLAIN}]}}
    assert PLAIN not in cleaned({}, attributes=[{"key": "http.request.header.cookie", "value": values}])


def test_the_keys_of_the_exporter_s_own_request_are_hidden():
    assert PLAIN not in cleaned({}, known=[PLAIN])


@pytest.mark.parametrize("key", [SHAPED, TOKEN, "AKIAIOSFODNN7EXAMPLE"], ids=["prefixed", "JWT", "AWS"])
def test_text_that_is_shaped_like_a_key_is_hidden_and_its_json_stays_whole(key):
    def content(text):
        return [{"content": f"Use\n{text}"}, {"content": f"Send Bearer {text}."}]

    events = [{"name": "note", "attributes": attributes({"text": key})}]
    text = cleaned({"gen_ai.input.messages": content(key)}, events=events, status={"message": key})
    assert key not in text
    assert json.dumps(json.dumps(content("[redacted]"))) in text


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gen_ai.input.messages", "data:image/png;base64," + "Qx7/" * 200 + "AIzaSyA1b2C3d4E5f6G7h8I9j0" * 2),
        ("gen_ai.tool.call.arguments", '{"token": "an ordinary word", "key": "sk-learn-tutorial"}'),
        ("gen_ai.usage.input_tokens", "12345678"),
        ("session.id", "conversation-1042"),
        ("llm.invocation_parameters", '{"model": "gpt-4o-mini", "prompt_cache_key": "refund-bot"}'),
    ],
    ids=["an image", "arguments", "a count", "a session's id", "settings"],
)
def test_ordinary_content_stays(name, value):
    assert json.dumps(value) in cleaned({name: value})
