"""The spellings and the damage that the real tracers in tests/system/frameworks/ do not produce."""

import json
import re
from dataclasses import replace

import pytest

from playground.transcript.messages import Attachment, Call, Result, ServerStep, Text, Unknown
from playground.transcript.requests import Usage
from tests.support.otlp_spans import read_span, request, span
from tests.system.frameworks.comparing import (
    ORPHAN_ID,
    Step,
    assert_orphan_is_found,
    findings_in,
    read_session,
    steps_of,
)

CHAT = {"gen_ai.operation.name": "chat"}
ARGUMENTS = '{"port":"Brest"}'
SCHEMA = {"type": "object", "properties": {"port": {"type": "string"}}}
TOOL_CALLS = [{"id": "c1", "type": "function", "function": {"name": "tide", "arguments": ARGUMENTS}}]
WIRE_HISTORY = [
    {"role": "user", "content": "When?"},
    {"role": "assistant", "tool_calls": TOOL_CALLS},
    {"role": "tool", "tool_call_id": "c1", "content": "14:05"},
]
WIRE_ANSWER = {"role": "assistant", "content": "At 14:05."}
EVENTS = [
    ("gen_ai.user.message", {"content": "When?"}),
    ("gen_ai.assistant.message", {"tool_calls": TOOL_CALLS}),
    ("gen_ai.tool.message", {"id": "c1", "content": "14:05"}),
    ("gen_ai.choice", {"finish_reason": "stop", "message": WIRE_ANSWER}),
]
INDEXED = {
    "llm.request.type": "chat",
    "gen_ai.prompt.0.role": "user",
    "gen_ai.prompt.0.content": "When?",
    "gen_ai.prompt.1.role": "assistant",
    "gen_ai.prompt.1.tool_calls.0.id": "c1",
    "gen_ai.prompt.1.tool_calls.0.name": "tide",
    "gen_ai.prompt.1.tool_calls.0.arguments": ARGUMENTS,
    "gen_ai.prompt.10.role": "tool",
    "gen_ai.prompt.10.content": "14:05",
    "gen_ai.prompt.10.tool_call_id": "c1",
    "gen_ai.completion.0.role": "assistant",
    "gen_ai.completion.0.content": "At 14:05.",
}


def message(role, *parts):
    return {"role": role, "parts": list(parts)}


def text(content):
    return {"type": "text", "content": content}


HISTORY = [
    message("user", text("When?")),
    message("assistant", {"type": "tool_call", "id": "c1", "name": "tide", "arguments": {"port": "Brest"}}),
    message("tool", {"type": "tool_call_response", "id": "c1", "response": "14:05"}),
]
CURRENT = {
    "gen_ai.input.messages": HISTORY,
    "gen_ai.output.messages": [message("assistant", text("At 14:05."))],
}


def as_text_fields(body):
    return {key: value if isinstance(value, str) else json.dumps(value) for key, value in body.items()}


SPELLINGS = {
    "details-event": (CHAT, [("gen_ai.client.inference.operation.details", CURRENT)]),
    "events-with-fields": (CHAT, [(name, as_text_fields(body)) for name, body in EVENTS]),
    "events-with-content": (
        CHAT,
        [(name, {"gen_ai.event.content": json.dumps(body)}) for name, body in EVENTS],
    ),
    "events-attribute": (
        CHAT | {"events": json.dumps([body | {"event.name": name} for name, body in EVENTS])},
        [],
    ),
    "indexed": (INDEXED, []),
    "prompt-and-completion": (
        {"gen_ai.request.model": "m"},
        [
            ("gen_ai.content.prompt", {"gen_ai.prompt": json.dumps(WIRE_HISTORY)}),
            ("gen_ai.content.completion", {"gen_ai.completion": json.dumps([WIRE_ANSWER])}),
        ],
    ),
    "langfuse": (
        {
            "langfuse.observation.type": "generation",
            "langfuse.observation.input": json.dumps(WIRE_HISTORY),
            "langfuse.observation.output": json.dumps(WIRE_ANSWER),
        },
        [],
    ),
}


def parts_of(dumped):
    return [replace(part, id="") if isinstance(part, Call) else part for part in dumped.message.parts]


def with_answer(*parts):
    output = [message("assistant", *parts)]
    return CHAT | {"gen_ai.input.messages": HISTORY[:1], "gen_ai.output.messages": output}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_gives_the_history_and_the_answer(spelling):
    read = read_span(*SPELLINGS[spelling])

    assert [(each.message.role, parts_of(each)) for each in (*read.activity.sent, read.activity.answer)] == [
        ("user", [Text("When?")]),
        ("assistant", [Call("", "tide", ARGUMENTS, "c1")]),
        ("tool", [Result(None, "14:05", wire_id="c1")]),
        ("assistant", [Text("At 14:05.")]),
    ]
    assert (read.content_switch, read.notes, read.activity.is_sent_partial) == ("", (), False)
    assert read.activity.facts.duration_ms == 250


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_orphaned_result_is_found_at_its_line(spelling, tmp_path):
    pasted = json.dumps(request(span(*SPELLINGS[spelling])), indent=1)
    *_, results_id = re.finditer(r"\bc1\b", pasted)
    planted = pasted[: results_id.start()] + ORPHAN_ID + pasted[results_id.end() :]

    assert_orphan_is_found(planted, tmp_path)


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        pytest.param(
            {"type": "uri", "modality": "image", "uri": "https://example.com/a.png"},
            Attachment("image", url="https://example.com/a.png"),
            id="uri",
        ),
        pytest.param(
            {"type": "file", "mime_type": "application/pdf", "file_id": "file-1"},
            Attachment("file", "application/pdf", url="file-1"),
            id="file-id",
        ),
        pytest.param(
            {"type": "tool_call", "id": "c1", "name": "tide", "arguments": '{"port": '},
            Call("", "tide", '{"port": ', "c1"),
            id="broken-arguments",
        ),
        pytest.param(
            {"type": "compaction", "id": "x"},
            Unknown("compaction", {"type": "compaction", "id": "x"}),
            id="unknown",
        ),
    ],
)
def test_a_part_is_read_as_it_is(part, expected):
    assert parts_of(read_span(with_answer(part)).activity.answer) == [expected]


def test_text_that_the_model_did_not_see_is_left_out_with_a_note():
    withdrawn = message("system", text("Answer in French.") | {"visible": False})

    read = read_span(CHAT | {"gen_ai.input.messages": [withdrawn, *HISTORY]})

    assert [each.message.role for each in read.activity.sent] == ["user", "assistant", "tool"]
    assert "did not see" in read.notes[0]


def test_a_providers_own_tool_is_one_step_that_waits_for_no_result():
    call = {
        "type": "server_tool_call",
        "id": "s1",
        "name": "web_search",
        "server_tool_call": {"query": "tide"},
    }
    result = {"type": "server_tool_call_response", "id": "s1", "server_tool_call_response": "14:05"}

    answer = read_span(with_answer(call, result)).activity.answer

    assert parts_of(answer) == [ServerStep("web_search", '{"query":"tide"}', "14:05")]


@pytest.mark.parametrize(
    "attributes",
    [
        pytest.param(
            {"gen_ai.tool.definitions": [{"type": "function", "name": "tide", "parameters": SCHEMA}]},
            id="flat",
        ),
        pytest.param(
            {
                "gen_ai.tool.definitions": json.dumps(
                    [{"type": "function", "function": {"name": "tide", "parameters": SCHEMA}}]
                )
            },
            id="wrapped",
        ),
        pytest.param(
            {"gen_ai.tool.definitions": [json.dumps({"name": "tide", "input_schema": SCHEMA})]}, id="texts"
        ),
        pytest.param(
            {
                "model_request_parameters": json.dumps(
                    {"function_tools": [{"name": "tide", "parameters_json_schema": SCHEMA}]}
                )
            },
            id="older-pydantic-ai",
        ),
        pytest.param(
            {
                "llm.request.functions.0.name": "tide",
                "llm.request.functions.0.parameters": json.dumps(SCHEMA),
            },
            id="openllmetry",
        ),
    ],
)
def test_tools_are_read_in_each_spelling(attributes):
    (tool,) = read_span(CHAT | attributes).activity.tools

    assert tool.tool.definition == {"name": "tide", "parameters": SCHEMA}


def test_tools_that_are_only_named_count_as_unknown():
    read = read_span(CHAT | CURRENT | {"gen_ai.tool.definitions": [{"type": "function", "name": "tide"}]})

    assert read.activity.tools is None
    assert read.notes == ("The trace names the tools, but does not hold their parameters.",)


def test_usage_settings_and_the_ending_are_read():
    call = read_span(
        CHAT
        | CURRENT
        | {
            "gen_ai.request.model": "m",
            "gen_ai.request.max_tokens": 5,
            "gen_ai.system_instructions": "Be brief.",
            "gen_ai.response.finish_reasons": ["length"],
            "gen_ai.response.time_to_first_chunk": 0.1,
            "gen_ai.usage.prompt_tokens": "30",
            "gen_ai.usage.completion_tokens": 5.0,
            "gen_ai.usage.cache_read.input_tokens": 20,
        }
    ).activity

    assert (call.settings.model, call.settings.max_tokens, call.settings.system) == ("m", 5, "Be brief.")
    assert (call.facts.usage, call.facts.ending, call.facts.first_byte_ms) == (
        Usage(30, 5, 20),
        "length",
        100,
    )


@pytest.mark.parametrize(
    ("attributes", "events", "words"),
    [
        pytest.param({"llm.request.type": "chat"}, [], "TRACELOOP_TRACE_CONTENT=true", id="openllmetry"),
        pytest.param(CHAT | {"gen_ai.system": "openai"}, [], "write to log records", id="older"),
        pytest.param(
            CHAT,
            [("gen_ai.user.message", {}), ("gen_ai.tool.message", {"id": "c1"})],
            "CONTENT=true",
            id="hollow-events",
        ),
    ],
)
def test_a_span_without_content_names_the_setting(attributes, events, words):
    read = read_span(attributes, events)

    assert words in read.content_switch
    assert (read.activity.sent, read.activity.answer) == ((), None)


def test_a_span_with_only_a_reply_is_not_said_to_have_its_content_off():
    read = read_span(CHAT | {"gen_ai.output.messages": CURRENT["gen_ai.output.messages"]})

    assert (read.content_switch, read.activity.answer.message.text) == ("", "At 14:05.")
    assert "not the messages of its request" in read.notes[0]


def test_a_tools_values_are_taken_out_of_openllmetrys_record_of_the_callback():
    result = {"type": "tool", "content": "14:05", "tool_call_id": "c1"}
    attributes = {
        "traceloop.span.kind": "tool",
        "traceloop.entity.name": "tide",
        "gen_ai.tool.call.arguments": json.dumps({"input_str": "{'port': 'Brest'}", "tags": []}),
        "gen_ai.tool.call.result": json.dumps({"output": result, "kwargs": {}}),
    }

    run = read_span(attributes).activity

    assert (run.name, run.wire_id, run.arguments, run.output) == ("tide", "c1", '{"port": "Brest"}', "14:05")


@pytest.mark.parametrize("name", ["embeddings", "retrieval"])
def test_another_operation_is_no_model_call(name):
    assert read_span({"gen_ai.operation.name": name, "gen_ai.request.model": "m"}).activity is None


@pytest.mark.parametrize("lost", range(1, 9), ids=lambda count: f"{count}-attributes")
@pytest.mark.parametrize("end", ["oldest", "newest"])
def test_dropped_attributes_are_said_and_cause_no_finding(end, lost, tmp_path):
    """Python's SDK drops a span's oldest attributes, and Node's the newest."""
    pairs = list(INDEXED.items())
    kept = dict(pairs[lost:] if end == "oldest" else pairs[:-lost])
    pasted = json.dumps(request(span(kept, droppedAttributesCount=lost)))

    assert "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT" in read_span(kept, droppedAttributesCount=lost).notes[0]
    assert {each.code for each in findings_in(pasted, tmp_path)} <= {"check-incomplete"}


@pytest.mark.parametrize(
    "key", ["gen_ai.prompt.1.tool_calls.0.arguments", "gen_ai.prompt.10.content"], ids=["arguments", "result"]
)
def test_json_that_a_length_limit_cut_is_said_and_causes_no_finding(key, tmp_path):
    attributes = INDEXED | {key: json.dumps({"ports": ["Brest"] * 200})[:1024]}

    assert "cut values at 1,024 characters" in read_span(attributes).notes[0]
    found = findings_in(json.dumps(request(span(attributes))), tmp_path)
    assert {each.code for each in found} <= {"check-incomplete"}


def test_arguments_that_the_model_cut_are_not_blamed_on_a_limit():
    read = read_span(INDEXED | {"gen_ai.prompt.1.tool_calls.0.arguments": '{"port": "Brest, in Finist'})

    assert read.notes == ()
    assert read.activity.sent[1].message.calls[0].arguments == '{"port": "Brest, in Finist'


def test_a_request_that_refers_to_a_stored_reply_continues_its_conversation():
    first = CHAT | {"gen_ai.input.messages": HISTORY[:1], "gen_ai.output.messages": HISTORY[1:2]}
    second = CHAT | CURRENT | {"gen_ai.input.messages": HISTORY[2:]}
    spans = request(
        span(first | {"gen_ai.response.id": "resp_1"}),
        span(second | {"gen_ai.request.previous_response.id": "resp_1"}, traceId="f" * 32),
    )

    assert steps_of(read_session(json.dumps(spans))) == [Step("c1", "tide", {"port": "Brest"}, "14:05")]


@pytest.mark.parametrize(
    ("kind", "is_failure"),
    [
        ("langgraph.errors.GraphInterrupt", False),
        ("langgraph.errors.ParentCommand", False),
        ("pydantic_ai.exceptions.ApprovalRequired", False),
        ("KeyboardInterrupt", True),
    ],
)
def test_a_pause_or_a_hand_off_is_no_exception_of_a_tool(kind, is_failure):
    read = read_span({"gen_ai.operation.name": "execute_tool"}, [("exception", {"exception.type": kind})])
    assert bool(read.activity.exception) == is_failure


def test_a_frameworks_step_keeps_its_error_and_a_query_does_not():
    status = {"code": 2, "message": "Tool not found"}
    assert read_span({"openinference.span.kind": "CHAIN"}, status=status).step_exception == "Tool not found"
    assert read_span({"db.system.name": "sqlite"}, status=status).step_exception == ""
