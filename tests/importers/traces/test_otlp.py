"""Each encoding of the same spans gives the same session."""

import gzip
import json

import pytest
from google.protobuf import json_format

from playground.core.errors import InputError, LimitError
from playground.core.limits import MAX_UPLOAD_BYTES, MAX_VALUES
from playground.importers import reader
from playground.importers.limits import MAX_LOOSE_VALUES
from playground.importers.traces import otlp
from tests.support.otlp_spans import SPAN_ID, TRACE_ID, as_message, log_request, request, span
from tests.system.frameworks.comparing import Step, read_session, steps_of

QUESTION = {"role": "user", "parts": [{"type": "text", "content": "When is high tide in Brest?"}]}
CALL = {
    "role": "assistant",
    "parts": [{"type": "tool_call", "id": "c1", "name": "tide", "arguments": {"port": "Brest"}}],
}
RESULT = {"role": "tool", "parts": [{"type": "tool_call_response", "id": "c1", "response": "14:05"}]}
ANSWER = {"role": "assistant", "parts": [{"type": "text", "content": "At 14:05."}]}
CHAT = {
    "gen_ai.operation.name": "chat",
    "gen_ai.input.messages": json.dumps([QUESTION, CALL, RESULT]),
    "gen_ai.output.messages": json.dumps([ANSWER]),
    "gen_ai.usage.input_tokens": 31,
}
TOOL = {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "tide", "gen_ai.tool.call.id": "c1"}
CHAT_SPAN = span(CHAT)
TOOL_SPAN = span(TOOL, spanId="00000000000000a1", status={"code": 2, "message": "The gauge is slow"})
REQUEST = request(CHAT_SPAN, TOOL_SPAN)
PROTOBUF = as_message(REQUEST).SerializeToString()
BATCHES = [as_message(request(each)).SerializeToString() for each in (CHAT_SPAN, TOOL_SPAN)]


def python_print(attributes, span_id, status):
    fields = {
        "name": "chat",
        "context": {"trace_id": f"0x{TRACE_ID}", "span_id": f"0x{span_id}", "trace_state": "[]"},
        "parent_id": None,
        "start_time": "2023-11-14T22:13:20.000000Z",
        "end_time": "2023-11-14T22:13:20.250000Z",
        "status": status,
        "attributes": attributes,
    }
    return json.dumps(fields, indent=4)


def node_print(attributes, span_id, status):
    return (
        f"{{\n  traceId: '{TRACE_ID}',\n  parentId: undefined,\n  name: 'chat',\n  id: '{span_id}',\n"
        f"  timestamp: 1700000000000000,\n  duration: 250000,\n  attributes: {attributes!r},\n"
        f"  status: {status},\n  events: [],\n  links: [ {{ context: [Object] }} ]\n}}\n"
    )


PYTHON_PRINTS = [
    python_print(CHAT, SPAN_ID, {"status_code": "UNSET"}),
    python_print(TOOL, "00000000000000a1", {"status_code": "ERROR", "description": "The gauge is slow"}),
]
NODE_PRINTS = [
    node_print(CHAT, SPAN_ID, "{ code: 0 }"),
    node_print(TOOL, "00000000000000a1", "{ code: 2, message: 'The gauge is slow' }"),
]
ENCODINGS = {
    "json": json.dumps(REQUEST),
    "json-with-base64-ids": json_format.MessageToJson(as_message(REQUEST)),
    "json-in-snake-case": json_format.MessageToJson(as_message(REQUEST), preserving_proto_field_name=True),
    "json-as-python-prints-it": repr(REQUEST),
    "json-lines": f"{json.dumps(request(CHAT_SPAN))}\n{json.dumps(request(TOOL_SPAN))}\n",
    "json-list-of-batches": json.dumps([request(CHAT_SPAN), request(TOOL_SPAN)]),
    "json-spans-alone": json.dumps([CHAT_SPAN, TOOL_SPAN]),
    "json-from-tempo": json.dumps({"batches": REQUEST["resourceSpans"]}),
    "json-in-a-fence": f"Here is my trace:\n```json\n{json.dumps(REQUEST)}\n```\nWhat is wrong?",
    "json-gzipped": gzip.compress(json.dumps(REQUEST).encode()),
    "json-with-structured-messages": json.dumps(
        request(span(CHAT | {"gen_ai.input.messages": [QUESTION, CALL, RESULT]}), TOOL_SPAN)
    ),
    "protobuf": PROTOBUF,
    "protobuf-gzipped": gzip.compress(PROTOBUF),
    "protobuf-batches": b"".join(BATCHES),
    "protobuf-batches-with-lengths": b"".join(len(each).to_bytes(4) + each for each in BATCHES),
    "python-console": "\n".join(PYTHON_PRINTS),
    "python-console-among-other-output": "Starting the agent\n" + "\nAt 14:05.\n".join(PYTHON_PRINTS),
    "python-list-of-texts": repr(PYTHON_PRINTS),
    "python-list-of-objects": f"[{', '.join(PYTHON_PRINTS)}]",
    "node-console": "".join(NODE_PRINTS),
    "node-console-gzipped": gzip.compress("".join(NODE_PRINTS).encode()),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_encoding_gives_the_steps_usage_timings_and_exception(encoding):
    session = read_session(ENCODINGS[encoding])

    assert steps_of(session) == [Step("c1", "tide", {"port": "Brest"}, "14:05")]
    (exchange,) = session["exchanges"]
    assert exchange["started"].startswith("2023-11-14T22:13:20")
    assert (exchange["duration_ms"], exchange["reply"]["usage"]["input_tokens"]) == (250, 31)
    assert [run["exception"] for run in session["tool_runs"]] == ["The gauge is slow"]


def test_a_span_that_node_shortened_is_no_cut_line():
    shortened = (
        NODE_PRINTS[0]
        .replace("'chat'", "'chat'... 9 more characters", 1)
        .replace("{'gen_ai", "{\n    'gen_ai")
    )
    others = [NODE_PRINTS[1].replace("a1'", f"a{number}'").replace("[Object]", "{}") for number in (1, 2)]

    (document,) = reader.read("".join([shortened, *others]))

    assert (len(steps_of(document.body)), list(document.skipped_lines)) == (1, [])


def test_a_collectors_file_is_read_without_its_cut_last_line():
    (document,) = reader.read(ENCODINGS["json-lines"] + json.dumps(REQUEST)[:300])

    assert len(steps_of(document.body)) == 1
    assert [skipped.line for skipped in document.skipped_lines] == [3]


def test_log_records_elsewhere_in_the_paste_give_a_span_its_messages():
    logs = log_request(
        ("gen_ai.user.message", {"content": "When is high tide?"}),
        ("gen_ai.choice", {"message": {"tool_calls": [{"id": "c1", "function": {"name": "tide"}}]}}),
    )
    spans = request(span({"gen_ai.operation.name": "chat", "gen_ai.system": "openai"}))

    session = read_session(f"{json.dumps(logs)}\n{json.dumps(spans)}")

    assert steps_of(session) == [Step("c1", "tide", {}, None)]


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        pytest.param(PROTOBUF, "application/x-protobuf", id="protobuf"),
        pytest.param(ENCODINGS["json-with-base64-ids"].encode(), "application/json", id="base64-ids"),
    ],
)
def test_a_decoded_request_has_its_ids_in_hex(body, content_type):
    first = otlp.decode_request(body, content_type)["resourceSpans"][0]["scopeSpans"][0]["spans"][0]

    assert (first["traceId"], first["spanId"]) == (TRACE_ID, SPAN_ID)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        pytest.param(PROTOBUF[:-20], "protobuf is cut off", id="cut-protobuf"),
        pytest.param(
            ENCODINGS["protobuf-batches-with-lengths"][:-5], r"byte \d+: .* cut off", id="cut-batch"
        ),
        pytest.param(gzip.compress(PROTOBUF)[:-12], "gzip, and is cut off", id="cut-gzip"),
        pytest.param(gzip.compress(b'{"messages": []}'), "unpack it first", id="gzip-without-spans"),
        pytest.param(
            json.dumps(request(span({"http.method": "GET"}, name="GET /tides"))),
            "no call to a model",
            id="no-model-call",
        ),
        pytest.param(
            json.dumps(request(TOOL_SPAN)) + "\n" + json.dumps(request(CHAT_SPAN))[:400],
            "line 2, column ",
            id="the-only-model-call-is-cut",
        ),
        pytest.param(
            json.dumps(log_request(("gen_ai.user.message", {"content": "Hi"}))),
            "log records without their spans",
            id="logs-alone",
        ),
    ],
)
def test_a_file_that_gives_no_session_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        reader.read(data)


def test_a_file_that_unpacks_past_the_limit_is_refused():
    packed = gzip.compress(PROTOBUF + bytes(MAX_UPLOAD_BYTES), compresslevel=1)

    with pytest.raises(LimitError, match="The unpacked file is larger than the limit"):
        reader.read(packed)


def test_messages_inside_attributes_count_towards_the_limit_on_values():
    crowded = {"role": "user", "parts": [0] * (MAX_LOOSE_VALUES + 1)}

    with pytest.raises(LimitError, match="more than the limit"):
        reader.read(json.dumps(request(span({"gen_ai.input.messages": json.dumps([crowded])}))))


def test_protobuf_with_too_many_values_is_refused_before_it_is_parsed():
    empty_resource = b"\n\0"

    with pytest.raises(LimitError, match="more than the limit"):
        otlp.decode_request(empty_resource * MAX_VALUES, "application/x-protobuf")
