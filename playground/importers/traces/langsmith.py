"""Reads LangSmith's runs as spans."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.dialects.json_access import as_list, as_object, as_string, field_text, int_or_none, value_at
from playground.importers.dumps.langchain.facts import read_usage
from playground.importers.dumps.located import read_time
from playground.importers.dumps.values import ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.requests import Usage

from . import payloads, records
from .values import AgentRun, ModelCall, TraceSpan

LABEL = "a LangSmith trace"
_CONTENT_SWITCH = (
    "To trace the messages, unset LANGSMITH_HIDE_INPUTS and LANGSMITH_HIDE_OUTPUTS, and the client's "
    "hide_inputs and hide_outputs."
)


def read_run(run: PastedValue, parent: TraceSpan | None = None) -> Iterator[TraceSpan]:
    """Yield the run, and all those in its `child_runs`."""
    run.paste.count_work()
    fields = run.value
    # The page's copy of a run has no ids, so its place stands in for them.
    span_id = as_string(fields.get("id") or fields.get("run_id")) or f"{run.place.offset}{run.pointer}"
    span = TraceSpan(
        trace_id=as_string(fields.get("trace_id")) or (parent.trace_id if parent else ""),
        span_id=span_id,
        parent_id=parent.span_id if parent else _parent_id_of(fields),
        name=as_string(fields.get("name")),
        place=run,
        label=LABEL,
        started=read_time(fields.get("start_time")),
        ended=read_time(fields.get("end_time")),
    )
    yield _with_activity(span)
    for index, child in enumerate(as_list(fields.get("child_runs"))):
        if isinstance(child, dict):
            yield from read_run(run.child("child_runs").child(index), span)


def _parent_id_of(fields: JsonObject) -> str:
    """The newer API gives only the list of ancestors, with the root first."""
    ancestors = as_list(fields.get("parent_run_ids"))
    return as_string(fields.get("parent_run_id") or (ancestors[-1] if ancestors else ""))


def _metadata_of(fields: JsonObject) -> JsonObject:
    return as_object(
        value_at(fields, "extra", "metadata") or fields.get("metadata") or fields.get("custom_metadata")
    )


def _with_activity(span: TraceSpan) -> TraceSpan:
    fields = span.place.value
    run_type = as_string(fields.get("run_type")).lower() or _type_of_copy(fields)
    if run_type == "llm":
        return _with_model_call(span)
    if run_type == "tool":
        return replace(span, activity=_read_tool_run(span))
    if not span.parent_id or records.is_agent(span.name, _metadata_of(fields)):
        return replace(span, activity=AgentRun(span.name, _exception_of(fields)))
    return span


def _exception_of(fields: JsonObject) -> str:
    """LangChain puts the traceback right after the exception's repr, on the same line."""
    error = field_text(fields.get("error"))
    return "" if records.is_control_flow(error) else error.replace(")Traceback (", ")\nTraceback (", 1)


def _type_of_copy(fields: JsonObject) -> str:
    metadata = _metadata_of(fields)
    return "chain" if metadata and "ls_model_type" not in metadata else "llm"


def _with_model_call(span: TraceSpan) -> TraceSpan:
    run = span.place
    inputs = run.get("inputs")
    outputs = run.get("outputs")
    call = (payloads.read_input(inputs) if inputs else None) or ModelCall()
    # LangChain keeps the tools and the settings apart from the messages.
    if parameters := run.get("extra", "invocation_params"):
        setup = payloads.read_setup(parameters)
        call = replace(call, tools=call.tools or setup.tools)
        if not call.settings.model:
            call = replace(call, settings=setup.settings)
    call = records.with_outcome(call, outputs, field_text(run.value.get("error")), _facts_of(span))
    is_hidden = not run.value.get("inputs") or (run.value.get("outputs") == {} and not call.facts.error)
    notes = records.notes_on_unread(span.name, call, inputs, outputs)
    return replace(span, activity=call, content_switch=_CONTENT_SWITCH if is_hidden else "", notes=notes)


def _facts_of(span: TraceSpan) -> ReplyFacts:
    fields = span.place.value
    metadata = _metadata_of(fields)
    usage = read_usage(metadata.get("usage_metadata")) or Usage(
        # The server writes 0 for a count that it was not told.
        input_tokens=int_or_none(fields.get("prompt_tokens")) or None,
        output_tokens=int_or_none(fields.get("completion_tokens")) or None,
    )
    return ReplyFacts(
        model=as_string(metadata.get("ls_model_name")),
        vendor=as_string(metadata.get("ls_provider")),
        usage=replace(usage, cost=records.read_cost(fields.get("total_cost"))),
        started=span.started,
        duration_ms=records.milliseconds_between(span.started, span.ended),
        first_byte_ms=records.milliseconds_between(span.started, read_time(fields.get("first_token_time"))),
    )


def _read_tool_run(span: TraceSpan) -> ToolRun:
    run = span.place
    tool_run = ToolRun(
        run,
        span.name,
        wire_id=records.call_id_in(as_object(run.value.get("extra")), _metadata_of(run.value)),
        arguments=_arguments_of(as_object(run.value.get("inputs"))),
        exception=_exception_of(run.value),
        started=span.started,
        duration_ms=records.milliseconds_between(span.started, span.ended),
    )
    outputs = run.get("outputs")
    if outputs is None or not outputs.value:
        return tool_run
    is_wrapped = as_object(outputs.value).keys() == {"output"}  # Only a dict is kept as it was returned.
    return records.with_output(tool_run, outputs.child("output") if is_wrapped else outputs)


def _arguments_of(inputs: JsonObject) -> str | None:
    """LangChain.js and older versions keep the arguments as one text, under "input"."""
    if inputs.keys() == {"input"} and (arguments := records.object_in(as_string(inputs["input"]))):
        return jsontext.inline(arguments)
    return jsontext.inline(inputs) if inputs else None
