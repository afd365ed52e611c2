"""Real tracers watch a run that goes through the recorder. The trace must tell what the recording tells."""

import base64
import gzip
import re

import pytest
from google.protobuf import json_format
from opentelemetry.proto.trace.v1.trace_pb2 import TracesData

from playground.importers import reader
from playground.transcript.messages import Attachment, Call, Reasoning, Text
from tests.support.upstream import answers, calls, json_response, says
from tests.system.frameworks import test_history, test_sub_agents
from tests.system.frameworks.comparing import (
    ORPHAN_ID,
    assert_orphan_is_found,
    findings_in,
    read_session,
    request_of,
    steps_of,
)

CAPTURE = "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT"
AI_SDK = "ai-sdk"
TWO_CALLS = answers(
    Reasoning("There are two places."),
    Text("I will look."),
    Call("a", "get_weather", '{"city": "Oslo"}', "call_oslo"),
    Call("b", "get_weather", '{"city": "Atlantis"}', "call_atlantis"),
)
REFUSAL = json_response({"error": {"message": "The history is too long.", "type": "invalid_request"}}, 400)
# The tool does fail, and its parameter has no description.
TRUE_FINDINGS = {"result-is-error", "error-result-ignored", "parameter-description-missing"}
# A span may hold a result twice. Its id follows one of these words, and no call's id does.
OSLOS_RESULT = re.compile(
    r"((?:tool_call_id|function_call_output|tool_call_response|tool-result|Sunny in Oslo)"
    r"\W+(?:\w+\W+)?)call_oslo"
)
TRACERS_OF_TOOLS = {
    "genai-langchain",
    "openinference-langchain",
    "openinference-agents",
    "pydantic-ai",
    AI_SDK,
}


def traced_run(agents, tracer, api="chat-completions", *, last=None, **options):
    agents.upstream.script(TWO_CALLS, last or says("It is sunny in Oslo."))
    return trace_of(agents, tracer, api, **options)


def trace_of(agents, tracer, api, variables=None, **options):
    """Returns the trace in each encoding, by the encoding's name."""
    if tracer == AI_SDK:
        trace = agents.run("otel_traces.mjs", "traced_run", api=api, **options)
    else:
        variables = {CAPTURE: "SPAN_ONLY", **(variables or {})}
        trace = agents.run(
            "otel_traces.py", "traced_run", tracer=tracer, api=api, variables=variables, **options
        )
    protobuf = base64.b64decode(trace["protobuf"])
    as_json = json_format.MessageToJson(TracesData.FromString(protobuf), preserving_proto_field_name=True)
    return trace | {"protobuf": protobuf, "gzip": gzip.compress(protobuf), "protobuf's JSON": as_json}


def codes_in(text, folder):
    return {finding.code for finding in findings_in(text, folder)}


def notes_on(text):
    return " ".join(note for document in reader.read(text) for note in document.notes)


@pytest.mark.parametrize(
    ("tracer", "api", "has_reasoning"),
    [
        ("genai-openai", "chat-completions", False),
        ("genai-langchain", "anthropic", True),
        ("openinference-openai", "chat-completions", True),
        ("openinference-openai", "responses", True),
        ("openinference-langchain", "anthropic", True),
        ("openinference-agents", "chat-completions", True),
        ("pydantic-ai", "anthropic", True),
        (AI_SDK, "anthropic", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "reasoning" if value else "no-reasoning",
)
def test_a_trace_matches_its_recording_and_shows_an_orphan(agents, tmp_path, tracer, api, has_reasoning):
    trace = traced_run(agents, tracer, api)

    recorded = steps_of(agents.session())
    assert [step.arguments for step in recorded] == [{"city": "Oslo"}, {"city": "Atlantis"}]
    for encoding, text in trace.items():
        assert steps_of(read_session(text)) == recorded, encoding

    session = read_session(trace["console"])
    request = request_of(session)
    parts = [part for message in request.messages for part in message.parts]
    assert [part.media_type for part in parts if isinstance(part, Attachment)] == ["image/png"]
    assert any(isinstance(part, Reasoning) for part in parts) == has_reasoning
    assert request.messages[-1].text == "It is sunny in Oslo."
    assert len(session["branches"]) == 1
    assert [each["reply"]["usage"]["input_tokens"] for each in session["exchanges"]] == [12, 12]
    assert all(each["duration_ms"] > 0 for each in session["exchanges"])
    if tracer in TRACERS_OF_TOOLS:
        assert sorted(bool(run.get("exception")) for run in session["tool_runs"]) == [False, True]
    assert codes_in(trace["console"], tmp_path) <= TRUE_FINDINGS

    for encoding in ("console", "protobuf's JSON"):
        assert_orphan_is_found(OSLOS_RESULT.sub(rf"\1{ORPHAN_ID}", trace[encoding]), tmp_path)


@pytest.mark.parametrize(
    ("tracer", "api"),
    [
        ("genai-openai", "chat-completions"),
        ("openinference-langchain", "responses"),
        ("pydantic-ai", "anthropic"),
        (AI_SDK, "chat-completions"),
    ],
)
def test_a_refused_request_keeps_its_history_and_the_providers_words(agents, tmp_path, tracer, api):
    trace = traced_run(agents, tracer, api, last=REFUSAL)

    session = read_session(trace["protobuf"])
    assert steps_of(session) == steps_of(agents.session())
    assert session["exchanges"][-1]["failure"]["words"].startswith("The history is too long.")
    assert "provider-refused" in codes_in(trace["console"], tmp_path)


@pytest.mark.parametrize(
    ("tracer", "options", "setting"),
    [
        pytest.param("genai-langchain", {"variables": {CAPTURE: ""}}, f"{CAPTURE}=SPAN_ONLY", id="genai"),
        pytest.param("pydantic-ai", {"include_content": False}, "include_content=True", id="pydantic-ai"),
        pytest.param(AI_SDK, {"recordInputs": False}, "recordInputs: true", id="ai-sdk"),
        pytest.param(
            "openinference-openai",
            {"variables": {"OPENINFERENCE_HIDE_INPUTS": "true"}},
            "OPENINFERENCE_HIDE_INPUTS",
            id="openinference",
        ),
        pytest.param(
            "openinference-agents",
            {"variables": {"OPENAI_AGENTS_TRACE_INCLUDE_SENSITIVE_DATA": "false"}},
            "OPENAI_AGENTS_TRACE_INCLUDE_SENSITIVE_DATA=true",
            id="agents-sdk",
        ),
    ],
)
def test_a_trace_without_content_names_the_setting(agents, tmp_path, tracer, options, setting):
    trace = traced_run(agents, tracer, **options)

    assert setting in notes_on(trace["console"])
    assert setting in notes_on(trace["protobuf"])
    assert codes_in(trace["console"], tmp_path) - TRUE_FINDINGS == {"check-incomplete"}


@pytest.mark.parametrize(
    ("tracer", "variable", "limit"),
    [
        ("pydantic-ai", "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT", "400"),
        ("openinference-openai", "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT", "400"),
        ("openinference-langchain", "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT", "20"),
    ],
)
def test_a_limit_is_named_and_causes_no_finding(agents, tmp_path, tracer, variable, limit):
    trace = traced_run(agents, tracer, variables={variable: limit})

    for encoding in ("console", "protobuf's JSON"):
        assert variable in notes_on(trace[encoding])
        assert codes_in(trace[encoding], tmp_path) <= TRUE_FINDINGS
        assert steps_of(read_session(trace[encoding]))[0] == steps_of(agents.session())[0]


def test_nodes_console_is_said_to_cut_a_long_history(agents, tmp_path):
    trace = traced_run(agents, AI_SDK, system="Be brief. " * 1200, stream=True)

    assert "first 10,000 characters" in notes_on(trace["console"])
    assert "first 10,000 characters" not in notes_on(trace["json"])
    assert steps_of(read_session(trace["console"]))[0] == steps_of(agents.session())[0]
    assert codes_in(trace["console"], tmp_path) <= TRUE_FINDINGS | {"check-incomplete"}
    assert all(each["first_byte_ms"] > 0 for each in read_session(trace["json"])["exchanges"])


@pytest.mark.parametrize(
    ("tracer", "framework"),
    [
        ("openinference-langchain", "langgraph"),
        ("openinference-agents", "openai_agents"),
        ("pydantic-ai", "pydantic_ai"),
    ],
)
def test_agents_called_as_tools_are_sub_agents_as_in_the_recording(agents, tracer, framework):
    agents.upstream.script(test_sub_agents.model("What will the weather be in {}?"))

    trace = trace_of(agents, tracer, "responses", program=f"{framework}_sub_agent:agent_as_tool")

    session = read_session(trace["protobuf"])
    assert steps_of(session) == steps_of(agents.session())
    assert len(session["sub_agents"]) == len(test_sub_agents.CITIES)


def test_a_summariser_inside_a_requests_span_takes_no_requests_place(agents):
    test_history.script_forecasts(agents)
    options = {"questions": test_history.QUESTIONS}

    trace = trace_of(
        agents, "pydantic-ai", "responses", program="pydantic_ai_history:summarises", options=options
    )

    session = read_session(trace["protobuf"])
    assert test_history.conversation_of(session) == test_history.conversation_of(agents.session())
    assert len(session["exchanges"]) == len(agents.upstream.requests)


def test_the_agents_sdks_streamed_replies_are_read(agents):
    agents.upstream.script(calls(("get_weather", {"city": "Oslo"})), says("It is sunny."))
    scenario = {"program": "openai_agents_loop:tool_loop", "options": {"stream": True}}

    trace = trace_of(agents, "openinference-agents", "chat-completions", **scenario)

    assert request_of(read_session(trace["console"])).messages[-1].text == "It is sunny."
