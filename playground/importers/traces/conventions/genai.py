"""Reads OpenTelemetry's own conventions for generative AI, whose attributes begin with gen_ai."""

from dataclasses import replace

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.dialects.json_access import as_object, as_string, field_text, objects_in
from playground.importers.dumps.values import DumpedMessage, DumpedTool, ToolRun
from playground.importers.text.values import PastedValue, gather
from playground.importers.traces import payloads, records
from playground.importers.traces.raw_spans import RawSpan
from playground.importers.traces.values import AgentRun, ModelCall
from playground.transcript.messages import Text

from . import facts, genai_older, genai_switches
from .messages import as_one_message, has_content, read_history, read_message, read_part
from .reading import Activity, Convention, SpanReading, indexed
from .tools import read_tools

_MODEL_OPERATIONS = ("chat", "text_completion", "generate_content", "completion")
_CONTENT_PREFIXES = ("gen_ai.input.messages", "gen_ai.output.messages", "gen_ai.completion")
_DETAILS_EVENT = "gen_ai.client.inference.operation.details"


def _read(reading: SpanReading) -> Activity | None:
    span = reading.span
    operation = span.text("gen_ai.operation.name", "llm.request.type", "traceloop.span.kind")
    if operation in ("execute_tool", "tool") or (not operation and span.first("gen_ai.tool.name")):
        return _read_tool_run(reading)
    if operation in ("invoke_agent", "agent") or (not operation and span.first("agent_name")):
        return _read_agent_run(reading)
    if operation in _MODEL_OPERATIONS or (not operation and _looks_like_model_call(span)):
        return _read_model_call(reading)
    return None


def _looks_like_model_call(span: RawSpan) -> bool:
    """Early versions name no operation, and a limit may have dropped its attribute."""
    if span.has_key_under(*_CONTENT_PREFIXES):
        return True
    return "gen_ai.request.model" in span.attributes and "embed" not in span.name.lower()


def _read_tool_run(reading: SpanReading) -> ToolRun:
    span = reading.span
    arguments = span.first("gen_ai.tool.call.arguments", "tool_arguments")
    output = span.first("gen_ai.tool.call.result", "tool_response")
    if output:
        reading.is_cut(output)
    run = facts.tool_run(
        span,
        name=span.text("gen_ai.tool.name", "traceloop.entity.name")
        or span.name.removeprefix("execute_tool "),
        wire_id=span.text("gen_ai.tool.call.id"),
        arguments=field_text(arguments.value) if arguments and not reading.is_cut(arguments) else None,
        output=field_text(output.value) if output else None,
    )
    return _unwrap_callback(run, output) if span.has_key_under("traceloop.") else run


def _unwrap_callback(run: ToolRun, output: PastedValue | None) -> ToolRun:
    """OpenLLMetry writes all that LangChain gave its callbacks, of which the tool's own values are a part."""
    given = as_object(jsontext.parse_or(run.arguments or ""))
    if "input_str" not in given:
        return run
    arguments = records.object_in(as_string(given["input_str"]))
    run = replace(
        run,
        arguments=None if arguments is None else jsontext.inline(arguments),
        wire_id=run.wire_id
        or records.call_id_in(as_object(given.get("kwargs")), as_object(given.get("metadata"))),
        output=None,
    )
    return records.with_output(run, payloads.parsed(output).get("output") if output else None)


def _read_agent_run(reading: SpanReading) -> AgentRun:
    span = reading.span
    name = span.text("gen_ai.agent.name", "agent_name", "traceloop.entity.name")
    run = AgentRun(name, facts.exception_of(span))
    # pydantic-ai writes no messages on a request that failed, so the agent's are needed then.
    messages = reading.structure("pydantic_ai.all_messages") if span.has_failed else None
    if not messages:
        return run
    history = _read_seen(reading, reading.elements(messages)[0])
    if not has_content(history):
        reading.content_switch = genai_switches.content_switch(span)
        return run
    return replace(run, history=history)


def _read_model_call(reading: SpanReading) -> ModelCall:
    for event in reading.span.events:
        if event.name == _DETAILS_EVENT:
            reading.span = replace(reading.span, attributes=event.attributes | reading.span.attributes)
    span = reading.span
    is_current = span.first("gen_ai.input.messages", "gen_ai.output.messages")
    call = _read_messages(reading) if is_current else genai_older.read_messages(reading)
    settings = replace(facts.read_settings(span), system=_read_instructions(reading))
    call = replace(call, tools=_read_tools(reading), settings=settings)
    if earlier_reply := span.text("gen_ai.request.previous_response.id"):
        settings = replace(settings, extra={"previous_response_id": earlier_reply})
        call = replace(call, settings=settings, is_sent_partial=True)
    if has_content(call.sent):
        return call
    return replace(_explain_missing_history(reading, call), sent=(), is_sent_partial=True)


def _explain_missing_history(reading: SpanReading, call: ModelCall) -> ModelCall:
    span = reading.span
    if call.is_sent_partial or reading.has_lost_attributes:
        return call
    if span.has_failed and genai_switches.is_from_pydantic_ai(span):
        return call
    if call.answer and has_content([call.answer]):
        reading.notes.append("A span holds the model's reply, but not the messages of its request.")
        return call
    reading.content_switch = genai_switches.content_switch(span)
    return replace(call, answer=None)


def _read_messages(reading: SpanReading) -> ModelCall:
    span = reading.span
    inputs = span.first("gen_ai.input.messages")
    sent, is_whole = reading.elements(inputs) if inputs else ([], True)
    outputs = reading.structure("gen_ai.output.messages")
    choices = reading.elements(outputs)[0] if outputs else []
    if span.value("gen_ai.request.choice.count") not in (None, 1) and len(choices) > 1:
        reading.notes.append("A reply has several choices, and only the first was read.")
        choices = choices[:1]
    pieces = [read_message(each, "assistant") for each in choices]
    stop_reason = as_string(as_object(choices[-1].value).get("finish_reason")) if choices else ""
    return ModelCall(
        sent=_read_seen(reading, sent),
        answer=as_one_message(pieces) if pieces else None,
        facts=facts.read_facts(span, stop_reason),
        is_sent_partial=not is_whole,
    )


def _read_seen(reading: SpanReading, messages: list[PastedValue]) -> tuple[DumpedMessage, ...]:
    seen = [each for each in messages if not _was_unseen(each.value)]
    if len(seen) < len(messages):
        reading.notes.append("Messages were left out where the trace says that the model did not see them.")
    return read_history(seen)


def _was_unseen(message: Json) -> bool:
    """pydantic-ai also traces system prompts that have lapsed, and changes of its own state."""
    parts = objects_in(as_object(message).get("parts"))
    marks = [part.get("visible") is False or as_string(part.get("kind")).endswith("-delta") for part in parts]
    return bool(marks) and all(marks)


def _read_instructions(reading: SpanReading) -> str:
    attribute = reading.span.first("gen_ai.system_instructions")
    if attribute is None:
        return ""
    parts = reading.whole(attribute)
    if parts is None:
        is_plain_text = not as_string(attribute.value).startswith("[{")
        return as_string(attribute.value) if is_plain_text else ""
    read_parts = [read_part(each.value) for each in reading.elements(parts)[0]]
    return "\n\n".join(part.text for part in read_parts if isinstance(part, Text) and part.text)


def _read_tools(reading: SpanReading) -> tuple[DumpedTool, ...] | None:
    if definitions := reading.structure("gen_ai.tool.definitions"):
        return read_tools(reading, reading.elements(definitions)[0])
    # Older versions of pydantic-ai have the tools only here.
    if parameters := reading.structure("model_request_parameters"):
        keys = [key for key in ("function_tools", "output_tools") if as_object(parameters.value).get(key)]
        return read_tools(
            reading, [tool for key in keys for tool in reading.elements(parameters.child(key))[0]]
        )
    if reading.has_lost_attributes:
        return None
    flattened = indexed(reading.span.attributes, "llm.request.functions").values()
    if any(reading.is_cut(field) for fields in flattened for field in fields.values()):
        return None
    return read_tools(reading, [gather(next(iter(fields.values())), fields) for fields in flattened])


CONVENTION = Convention("an OpenTelemetry GenAI trace", _read)
