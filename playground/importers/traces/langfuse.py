"""Reads Langfuse's observations as spans. Its API has keys in camelCase, and its SDK in snake_case."""

from dataclasses import replace

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import actual_key, as_object, as_string, int_or_none, value_at
from playground.importers import kinds
from playground.importers.dumps.located import read_time
from playground.importers.dumps.values import ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.requests import Usage

from . import payloads, records
from .values import AgentRun, ModelCall, TraceSpan

LABEL = "a Langfuse trace"
_CONTENT_SWITCH = (
    "To trace the messages, set LANGFUSE_OBSERVE_DECORATOR_IO_CAPTURE_ENABLED=true, and see that neither "
    "capture_input, capture_output nor the client's mask removes them."
)
_NOT_DOWNLOADED = (
    "This download leaves out the observations' input and output. Get them from "
    "/api/public/v2/observations, with io among the fields."
)
_MEDIA_TOKEN = "@@@langfuseMedia:"
_MEDIA_NOTE = "Langfuse stores images and files apart from the trace, so a run from here goes without them."


def read_observation(observation: PastedValue) -> TraceSpan:
    observation.paste.count_work()
    fields = observation.value
    span = TraceSpan(
        trace_id=as_string(value_at(fields, "traceId")),
        span_id=as_string(fields.get("id")),
        parent_id=as_string(value_at(fields, "parentObservationId")),
        name=as_string(fields.get("name")),
        place=observation,
        label=LABEL,
        started=read_time(value_at(fields, "startTime")),
        ended=read_time(value_at(fields, "endTime")),
    )
    kind = as_string(fields.get("type")).upper()
    metadata = _object_at(fields, "metadata")
    if kind == "GENERATION":
        return _with_model_call(span)
    # Before Langfuse had a type for tools, a tool's run was a plain span.
    if kind == "TOOL" or (kind == "SPAN" and "tool_call_id" in _object_at(fields, "output")):
        return replace(span, activity=_read_tool_run(span))
    if not span.parent_id or records.is_agent(span.name, metadata, is_marked=kind == "AGENT"):
        return replace(span, activity=AgentRun(span.name, _error_of(fields)))
    return span


def _object_at(fields: JsonObject, key: str) -> JsonObject:
    """The page's download has most objects as JSON in a string."""
    value = value_at(fields, key)
    return as_object(jsontext.parse_or(value) if isinstance(value, str) else value)


def _error_of(fields: JsonObject) -> str:
    if as_string(fields.get("level")).upper() != "ERROR":
        return ""
    return as_string(value_at(fields, "statusMessage")) or "The observation has the level ERROR."


def _with_model_call(span: TraceSpan) -> TraceSpan:
    observation = span.place
    fields = observation.value
    sent = observation.get("input")
    output = observation.get("output")
    call = read_input(sent) if sent else ModelCall()
    parameters = observation.get(actual_key(fields, "modelParameters"))
    if parameters and not call.settings.model:
        stated = payloads.read_setup(payloads.parsed(parameters)).settings
        settings = replace(call.settings, temperature=stated.temperature, max_tokens=stated.max_tokens)
        call = replace(call, settings=settings)
    # The observation's own model is the one that answered, which a failed request does not have.
    asked = call.settings.model or as_string(_object_at(fields, "metadata").get("ls_model_name"))
    call = replace(call, settings=replace(call.settings, model=asked))
    call = records.with_outcome(call, output, _error_of(fields), _facts_of(span))
    notes = records.notes_on_unread(span.name, call, sent, output)
    if _MEDIA_TOKEN in jsontext.as_text(fields.get("input")):
        notes += (_MEDIA_NOTE,)
    switch = ""
    if not fields.get("input"):
        switch = _CONTENT_SWITCH if sent else _NOT_DOWNLOADED
    return replace(span, activity=call, content_switch=switch, notes=notes)


def read_input(pasted: PastedValue) -> ModelCall:
    """LangChain's callback puts each tool's definition after the messages, as if it were a tool's message."""
    pasted = payloads.parsed(pasted)
    if not (isinstance(pasted.value, list) and any(map(is_tool_definition, pasted.value))):
        return payloads.read_input(pasted) or ModelCall()
    definitions = [each.child("content") for each in pasted.elements() if is_tool_definition(each.value)]
    messages = [each for each in pasted.elements() if not is_tool_definition(each.value)]
    tools = tuple(tool for each in definitions for tool in payloads.read_tools(each))
    return ModelCall(payloads.read_messages(messages), tools)


def is_tool_definition(message: Json) -> bool:
    fields = as_object(message)
    content = as_object(fields.get("content"))
    is_definition = kinds.has_schema(content) or ("type" in content and "text" not in content)
    return fields.keys() == {"role", "content"} and fields["role"] == "tool" and is_definition


def _facts_of(span: TraceSpan) -> ReplyFacts:
    fields = span.place.value
    first_token = read_time(value_at(fields, "completionStartTime"))
    cost = value_at(fields, "totalCost") or value_at(fields, "calculatedTotalCost")
    return ReplyFacts(
        model=as_string(fields.get("model") or value_at(fields, "providedModelName")),
        vendor=as_string(_object_at(fields, "metadata").get("ls_provider")),
        usage=replace(_read_usage(fields), cost=records.read_cost(cost)),
        started=span.started,
        duration_ms=records.milliseconds_between(span.started, span.ended),
        first_byte_ms=records.milliseconds_between(span.started, first_token),
    )


def _read_usage(fields: JsonObject) -> Usage:
    """Langfuse's counts do not overlap: "input" leaves out the tokens of "input_cache_read"."""
    stated = _object_at(fields, "usageDetails") or _object_at(fields, "usage")
    counts = {
        key: count
        for key, value in stated.items()
        if (count := int_or_none(value)) and "cost" not in key.lower()
    }

    def total(*words: str) -> int | None:
        return sum(count for key, count in counts.items() if any(word in key for word in words)) or None

    return Usage(
        input_tokens=total("input", "prompt"),
        output_tokens=total("output", "completion"),
        cached_tokens=total("cache_read", "cached"),
        reasoning_tokens=total("reasoning"),
        cache_write_tokens=total("cache_creation"),
    )


def _read_tool_run(span: TraceSpan) -> ToolRun:
    fields = span.place.value
    tool_run = ToolRun(
        span.place,
        span.name,
        wire_id=records.call_id_in(_object_at(fields, "metadata")),
        arguments=_arguments_of(fields.get("input")),
        exception=_error_of(fields),
        started=span.started,
        duration_ms=records.milliseconds_between(span.started, span.ended),
    )
    return records.with_output(tool_run, span.place.get("output"))


def _arguments_of(value: Json) -> str | None:
    arguments = records.object_in(value) if isinstance(value, str) else value
    if not isinstance(arguments, dict):
        return None
    # This is how @observe keeps them. Positional ones have no names.
    if arguments.keys() == {"args", "kwargs"}:
        return None if arguments["args"] else jsontext.inline(arguments["kwargs"])
    return jsontext.inline(arguments)
