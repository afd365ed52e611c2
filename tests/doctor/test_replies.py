"""Findings about a reply, and about a refusal."""

import pytest

from playground import doctor
from playground.transcript.messages import Call, Message, Origin, Text
from playground.transcript.requests import (
    OutputFormat,
    ProviderError,
    Reply,
    Request,
    Settings,
    Tool,
    ToolChoice,
)
from tests.doctor.bodies import (
    ANTHROPIC,
    CHAT,
    FLAT,
    GEMINI,
    GONE,
    RESPONSES,
    SCHEMA,
    USER,
    loop,
    turn,
    where,
)

GOOD = '{"port": "Brest"}'


def call(arguments=GOOD, name="tide"):
    return Call("c", name, arguments, "wire")


def codes(*parts, dialect=CHAT, ending="complete", **settings):
    reply = Reply(Message("assistant", parts, Origin(dialect, [])), ending)
    return [f.code for f in doctor.diagnose_reply(reply, Request((), (Tool(FLAT),), Settings(**settings)))]


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (call(), []),
        (call(name="moon"), ["unknown-tool"]),
        (call(""), ["arguments-empty"]),
        (call('{"po'), ["arguments-truncated"]),
        (call("{'port': 1}"), ["arguments-not-json"]),
        (call('"{}"'), ["arguments-double-encoded"]),
        (call('{"port": 1}'), ["arguments-violate-schema"]),
        (Text("<tool_call>tide"), ["call-in-text"]),
    ],
)
def test_one_part(part, expected):
    assert codes(part) == expected


def test_how_a_reply_ended():
    assert codes(call(""), ending="length") == ["reply-incomplete", "arguments-truncated"]
    assert codes(Text("So"), ending="cut", tool_choice=ToolChoice("required")) == ["reply-incomplete"]


def test_only_incredible_and_gemini_may_share_an_id():
    assert codes(call(), call()) == ["call-id-duplicate"]
    assert codes(call(), call(), dialect="incredible") == []


def test_the_choice_is_held_against_the_reply():
    assert codes(Text("Soon."), tool_choice=ToolChoice("required")) == ["tool-choice-ignored"]
    assert codes(call(), tool_choice=ToolChoice("named", "moon")) == ["tool-choice-ignored"]
    assert codes(call(), tool_choice=ToolChoice("named", "tide")) == []


@pytest.mark.parametrize(
    ("part", "wanted", "expected"),
    [
        (Text(GOOD), OutputFormat("json_schema", SCHEMA), []),
        (Text('{"port": 1}'), OutputFormat("json_schema", SCHEMA, strict=True), ["output-violates-schema"]),
        (Text("[]"), OutputFormat("json_object"), ["output-violates-schema"]),
        (Text(f"```json\n{GOOD}\n```"), OutputFormat("json_object"), ["output-not-json"]),
        (call(), OutputFormat("json_object"), []),
    ],
)
def test_the_answer_is_held_against_the_response_format(part, wanted, expected):
    assert codes(part, output_format=wanted) == expected


def test_a_reply_without_its_request():
    reply = Reply(Message("assistant", (Text('<tool_call>{"name": "any"}'),)))
    assert [f.code for f in doctor.diagnose_reply(reply)] == ["call-in-text"]
    assert doctor.diagnose_reply(Reply(Message("assistant", (call("{}", "any"),)))) == []


TWO_ARRAYS = {"{schema}/properties/a": {"type": "array"}, "{schema}/properties/b": {"type": "array"}}


@pytest.mark.parametrize(
    ("dialect", "preset", "edits", "error", "code", "pointer"),
    [
        (
            CHAT,
            "openai",
            {"/messages/2": turn(CHAT, "call_2"), "{definition}/name": "a.b"},
            ProviderError(
                "An assistant message with 'tool_calls' must be followed by tool messages responding to "
                "each 'tool_call_id'. These did not have response messages: call_2",
                param="messages",
            ),
            "call-without-result",
            "/messages/2/tool_calls/0",
        ),
        (
            CHAT,
            "openai",
            {"{definition}/name": "a.b", "/messages/2": GONE},
            ProviderError("Invalid 'tools[0].function.name': string does not match pattern."),
            "tool-name-invalid",
            "{definition}/name",
        ),
        (
            RESPONSES,
            "openai",
            TWO_ARRAYS,
            ProviderError(
                "Invalid schema for function 'tide': In context=('properties', 'b'), "
                "array schema missing items."
            ),
            "schema-array-without-items",
            "{schema}/properties/b",
        ),
        (
            RESPONSES,
            "openai",
            {"/input/2": GONE},
            ProviderError("No tool output found for function call abcdefgh1."),
            "call-without-result",
            "{call}",
        ),
        (
            ANTHROPIC,
            None,
            {"/messages/2+": USER},
            ProviderError(
                "messages.1: `tool_use` ids were found without `tool_result` blocks immediately after"
            ),
            "result-out-of-place",
            "/messages/3/content/0",
        ),
        (
            ANTHROPIC,
            None,
            {"{schema}": GONE},
            ProviderError("tools.0.custom.input_schema: Field required"),
            "schema-missing",
            "{definition}",
        ),
        (
            GEMINI,
            None,
            TWO_ARRAYS,
            ProviderError(
                "* GenerateContentRequest.tools[0].function_declarations[0]"
                ".parameters.properties[b].items: missing field."
            ),
            "schema-array-without-items",
            "{schema}/properties/b",
        ),
        (
            CHAT,
            "mistral",
            {"{call_id}": "call_1", "{result_id}": "call_1"},
            ProviderError("Tool call id was call_1 but must be a-z, A-Z, 0-9, with a length of 9."),
            "call-id-invalid",
            "{call_id}",
        ),
        (
            CHAT,
            None,
            {"{payload}": {}},
            ProviderError("Never heard before.", param="messages.[2].content"),
            "result-wrong-type",
            "{payload}",
        ),
        (
            CHAT,
            None,
            {"{definition}/name": "a.b"},
            ProviderError("Invalid 'messages[2]'. No audio."),
            None,
            "/messages/2",
        ),
        (CHAT, None, {"/messages/2": GONE}, ProviderError("Incorrect API key provided."), None, ""),
    ],
)
def test_a_refusal_is_tied_to_its_finding_and_place(dialect, preset, edits, error, code, pointer):
    body = loop(dialect, edits)
    refusal = doctor.explain_refusal(error, doctor.diagnose_request(body, dialect, preset), body)
    assert (refusal.finding and refusal.finding.code, refusal.pointer) == (
        code,
        pointer.format(**where(dialect)),
    )
