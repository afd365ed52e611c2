"""Reads OpenInference's conventions, which Arize Phoenix uses.

A model's span has each side twice: as the traced code had it, in input.value and output.value, and flattened
into many attributes. The first is fuller, and escapes the limit on attributes, so it is read if it is whole.
"""

from dataclasses import replace

from playground.core import jsontext
from playground.dialects.json_access import as_object, field_text
from playground.importers.dumps.values import DumpedMessage, DumpedTool, ToolRun
from playground.importers.traces import payloads, records
from playground.importers.traces.raw_spans import RawSpan
from playground.importers.traces.values import AgentRun, ModelCall
from playground.transcript.messages import Unknown
from playground.transcript.requests import Usage

from . import facts
from .flattened import Layout, read_flattened
from .messages import as_one_message
from .reading import Activity, Convention, SpanReading, indexed
from .tools import read_tools

_REDACTED = "__REDACTED__"
_LAYOUT = Layout(
    message={
        "message.role": "role",
        "message.content": "content",
        "message.name": "name",
        "message.tool_call_id": "tool_call_id",
    },
    calls_key="message.tool_calls",
    call={
        "tool_call.id": "id",
        "tool_call.function.name": "name",
        "tool_call.function.arguments": "arguments",
    },
    parts_key="message.contents",
    part={
        "message_content.type": "type",
        "message_content.text": "text",
        "message_content.image.image.url": "url",
    },
)
_HIDDEN = "The tracer hid the messages. Unset {variables}, and any such option of TraceConfig, to trace them."
_HIDING_VARIABLES = {"input.value": "OPENINFERENCE_HIDE_INPUTS", "output.value": "OPENINFERENCE_HIDE_OUTPUTS"}
_NOT_TRACED = (
    "The spans hold no messages. With the OpenAI Agents SDK, set "
    "OPENAI_AGENTS_TRACE_INCLUDE_SENSITIVE_DATA=true, and do not pass trace_include_sensitive_data=False."
)
_PARTLY_HIDDEN = (
    f"Some text or images read {_REDACTED}. See OPENINFERENCE_HIDE_INPUT_TEXT, "
    "OPENINFERENCE_HIDE_OUTPUT_TEXT and OPENINFERENCE_BASE64_IMAGE_MAX_LENGTH."
)


def _read(reading: SpanReading) -> Activity | None:
    span = reading.span
    kind = span.text("openinference.span.kind").upper()
    has_messages = span.has_key_under("llm.input_messages.", "llm.output_messages.")
    if span.first("gen_ai.input.messages") and not has_messages:
        return None  # It was told to follow the GenAI conventions.
    if kind == "LLM" or (not kind and has_messages):
        return _read_model_call(reading)
    # A hand-off's span names two agents, and not the tool that the model called.
    if kind == "TOOL" and not span.name.startswith("handoff to "):
        return _read_tool_run(reading)
    metadata = as_object(jsontext.parse_or(span.text("metadata")))
    if kind in ("AGENT", "CHAIN") and records.is_agent(span.name, metadata, is_marked=kind == "AGENT"):
        return AgentRun(span.text("agent.name") or span.name, facts.exception_of(span))
    return None


def is_step(span: RawSpan) -> bool:
    """The Agents SDK puts the error that ends a run on its turn's span, and not on the agent's."""
    return span.text("openinference.span.kind").upper() in ("CHAIN", "GUARDRAIL")


def _read_tool_run(reading: SpanReading) -> ToolRun:
    span = reading.span
    given = span.first("input.value")
    # LangChain's instrumentation writes a lone argument as its bare value, which names no parameter.
    arguments = records.object_in(field_text(given.value)) if given and not reading.is_cut(given) else None
    metadata = as_object(jsontext.parse_or(span.text("metadata")))
    run = facts.tool_run(
        span,
        name=span.text("tool.name") or span.name,
        wire_id=span.text("tool.id", "tool_call.id") or records.call_id_in(metadata) or "",
        arguments=None if arguments is None else jsontext.inline(arguments),
        output=None,
    )
    output = span.first("output.value")
    if output is None or output.value == _REDACTED or reading.is_cut(output):
        return run
    return records.with_output(run, output)


def _read_model_call(reading: SpanReading) -> ModelCall:
    call = _with_answer(reading, _read_request(reading))
    span = reading.span
    hidden = [variable for key, variable in _HIDING_VARIABLES.items() if span.value(key) == _REDACTED]
    if hidden and not (call.sent and (call.answer or span.has_failed)):
        reading.content_switch = _HIDDEN.format(variables=" and ".join(hidden))
    elif not (call.sent or span.first("input.value") or span.has_failed or reading.has_lost_attributes):
        reading.content_switch = _NOT_TRACED
    return call


def _read_request(reading: SpanReading) -> ModelCall:
    value = reading.structure("input.value")
    request = (payloads.read_input(value) if value else None) or ModelCall()
    parameters = reading.structure("llm.invocation_parameters")
    stated = payloads.read_setup(parameters) if parameters else ModelCall()
    setup = request if request.settings.model else stated
    call = replace(setup, sent=request.sent, tools=request.tools or stated.tools or _read_tools(reading))
    if _is_understood(request.sent):
        return _with_instructions(reading.span, call)
    flattened = read_flattened(reading, "llm.input_messages", _LAYOUT, "user")
    if not flattened.messages:
        return replace(call, is_sent_partial=call.is_sent_partial or not call.sent)
    _note_hidden_parts(reading, "llm.input_messages.")
    return replace(
        call,
        sent=flattened.messages,
        settings=replace(call.settings, system=""),  # It is the first of the flattened messages.
        is_sent_partial=call.is_sent_partial or flattened.is_partial,
    )


def _is_understood(messages: tuple[DumpedMessage, ...]) -> bool:
    """A framework that Toolstep does not know has objects of its own in input.value."""
    parts = [part for each in messages for part in each.message.parts]
    return bool(parts) and not any(isinstance(part, Unknown) for part in parts)


def _with_instructions(span: RawSpan, call: ModelCall) -> ModelCall:
    """The Agents SDK has only the request's items in input.value, so its instructions stand elsewhere."""
    if call.settings.system or call.sent[0].message.role == "system":
        return call
    if span.text("llm.input_messages.0.message.role") != "system":
        return call
    instructions = span.text("llm.input_messages.0.message.content")
    return replace(call, settings=replace(call.settings, system=instructions))


def _read_tools(reading: SpanReading) -> tuple[DumpedTool, ...] | None:
    if reading.has_lost_attributes:
        return None
    tools = indexed(reading.span.attributes, "llm.tools").values()
    return read_tools(reading, [each["tool.json_schema"] for each in tools if "tool.json_schema" in each])


def _with_answer(reading: SpanReading, call: ModelCall) -> ModelCall:
    known = facts.read_facts(reading.span)
    call = replace(
        call, facts=known, settings=replace(call.settings, model=call.settings.model or known.model)
    )
    if reading.span.has_failed:
        return call
    value = reading.structure("output.value")
    if value and isinstance(value.value, list) and len(value.value) == 1:
        value = value.child(0)  # The Agents SDK has a streamed reply in a list.
    answer = payloads.read_output(value) if value else None
    if answer and answer.message and _is_understood((answer.message,)):
        stated = answer.facts if answer.facts.stop_reason else known
        known = replace(
            known,
            id=answer.facts.id,
            usage=answer.facts.usage if known.usage == Usage() else known.usage,
            stop_reason=stated.stop_reason,
            ending=stated.ending,
            error=stated.error,
        )
        return replace(call, answer=answer.message, facts=known)
    pieces = read_flattened(reading, "llm.output_messages", _LAYOUT, "assistant").messages
    _note_hidden_parts(reading, "llm.output_messages.")
    if pieces:
        return replace(call, answer=as_one_message(list(pieces)))
    return replace(call, answer=answer.message if answer else None)


def _note_hidden_parts(reading: SpanReading, prefix: str) -> None:
    attributes = reading.span.attributes
    if any(key.startswith(prefix) and each.value == _REDACTED for key, each in attributes.items()):
        reading.notes.append(_PARTLY_HIDDEN)


CONVENTION = Convention("an OpenInference trace", _read)
