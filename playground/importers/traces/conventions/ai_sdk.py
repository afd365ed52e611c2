"""Reads the spans that the Vercel AI SDK writes when `experimental_telemetry` is on."""

from dataclasses import replace

from playground.core import jsontext
from playground.dialects.json_access import as_object, as_string, field_text
from playground.importers.dumps.located import LocatedPart, dumped_message
from playground.importers.dumps.values import DumpedMessage, DumpedTool, ToolRun
from playground.importers.dumps.vercel import messages, parts
from playground.importers.traces.values import AgentRun, ModelCall
from playground.transcript.messages import Reasoning, ServerStep, Text
from playground.transcript.requests import ToolChoice

from . import facts
from .reading import Activity, Convention, SpanReading
from .tools import read_tools

_LOOPS = ("ai.generateText", "ai.streamText", "ai.generateObject", "ai.streamObject")
_NOT_RECORDED = "The spans lack messages. Set {options} in experimental_telemetry to trace them."


def _read(reading: SpanReading) -> Activity | None:
    span = reading.span
    operation = span.text("ai.operationId") or span.name
    loop, _, step = operation.rpartition(".")
    if operation == "ai.toolCall":
        return _read_tool_run(reading)
    if operation in _LOOPS:
        return AgentRun(span.text("ai.telemetry.functionId"), facts.exception_of(span))
    if loop in _LOOPS and step in ("doGenerate", "doStream"):
        return _read_model_call(reading)
    return None


def _read_tool_run(reading: SpanReading) -> ToolRun:
    span = reading.span
    arguments = span.first("ai.toolCall.args", "ai.toolCall.input")
    result = span.first("ai.toolCall.result", "ai.toolCall.output")
    output = None
    if result and not reading.is_cut(result):
        # The result is always JSON, but the model gets a string without its quotes.
        text = field_text(result.value)
        output = as_string(jsontext.parse_or(text)) or text
    return facts.tool_run(
        span,
        name=span.text("ai.toolCall.name"),
        wire_id=span.text("ai.toolCall.id"),
        arguments=field_text(arguments.value) if arguments and not reading.is_cut(arguments) else None,
        output=output,
    )


def _read_model_call(reading: SpanReading) -> ModelCall:
    span = reading.span
    prompt = span.first("ai.prompt.messages")
    sent, is_whole = reading.elements(prompt) if prompt else ([], False)
    dump = messages.read_dump(sent)
    reading.notes += dump.notes
    has_output = span.has_key_under("ai.response.text", "ai.response.toolCalls", "ai.response.object")
    options = []
    if not prompt:
        options.append("recordInputs: true")
    if not (has_output or span.has_failed):
        options.append("recordOutputs: true")
    if options and not reading.has_lost_attributes:
        reading.content_switch = _NOT_RECORDED.format(options=" and ".join(options))
    known = facts.read_facts(span)
    return ModelCall(
        sent=dump.messages,
        tools=_read_tools(reading),
        settings=replace(facts.read_settings(span), tool_choice=_read_tool_choice(reading)),
        answer=_read_answer(reading) if has_output else None,
        facts=replace(known, vendor=known.vendor or span.text("ai.model.provider")),
        is_sent_partial=not is_whole,
    )


def _read_answer(reading: SpanReading) -> DumpedMessage | None:
    span = reading.span
    located = []
    for key, kind in (("reasoning", Reasoning), ("text", Text), ("object", Text)):
        attribute = span.first(f"ai.response.{key}")
        if attribute and attribute.value:
            reading.is_cut(attribute)  # Cut text is worth keeping, with a note.
            located.append(LocatedPart(kind(field_text(attribute.value)), attribute))
    attribute = span.first("ai.response.toolCalls")
    entries, is_whole = reading.elements(attribute) if attribute else ([], True)
    if not is_whole:
        return None
    for entry in entries:
        call = parts.read_call(entry)
        is_servers = as_object(entry.value).get("providerExecuted")
        located.append(LocatedPart(ServerStep(call.name, call.arguments) if is_servers else call, entry))
    return dumped_message("assistant", located, located[0].place if located else span.place)


def _read_tools(reading: SpanReading) -> tuple[DumpedTool, ...] | None:
    definitions = reading.structure("ai.prompt.tools")
    return read_tools(reading, reading.elements(definitions)[0]) if definitions else None


def _read_tool_choice(reading: SpanReading) -> ToolChoice | None:
    choice = as_object(jsontext.parse_or(reading.span.text("ai.prompt.toolChoice")))
    mode = choice.get("type")
    if mode == "tool":
        return ToolChoice("named", as_string(choice.get("toolName")))
    return ToolChoice(mode) if mode in ("none", "required") else None


CONVENTION = Convention("a Vercel AI SDK trace", _read)
