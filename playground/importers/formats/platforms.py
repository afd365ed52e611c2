"""A trace or a run that was downloaded from LangSmith or Langfuse. Their readers are loaded on first use."""

from dataclasses import replace

from playground.core.jsontext import Json
from playground.dialects.json_access import as_list, as_object, as_string, value_at
from playground.importers import kinds
from playground.importers.dumps.langchain.states import find_pieces
from playground.importers.dumps.values import Dump
from playground.importers.text.values import PastedValue
from playground.importers.traces.values import AgentRun, ModelCall, TraceSpan

from .base import Format, Item, ReadNested

_ONLY_STATE = "The trace has no model call's messages, so the state of its outermost run was read."


def _is_run(value: Json) -> bool:
    fields = as_object(value)
    if isinstance(fields.get("run_type"), str):
        return bool(fields.keys() & {"inputs", "outputs", "child_runs", "trace_id", "start_time"})
    # The page copies a run with no type, and a person may copy only its inputs and outputs.
    outputs = as_object(fields.get("outputs"))
    is_answered = "generations" in outputs or kinds.is_reply(outputs)
    return "inputs" in fields and (is_answered or isinstance(fields.get("langsmith"), dict))


def _records_in(pasted: PastedValue, keys: tuple[str, ...]) -> list[PastedValue]:
    """Return the value itself, the members of a list, or those of the list under one of the keys."""
    lists = [found for key in keys if (found := pasted.get(*key.split("."))) and as_list(found.value)]
    if lists:
        return lists[0].elements()
    return [pasted]


def _read_langsmith(pasted: PastedValue, _: ReadNested) -> list[Item]:
    runs = [each for each in _records_in(pasted, ("runs", "items")) if _is_run(each.value)]
    if runs:
        from playground.importers.traces import langsmith

        return [span for run in runs for span in langsmith.read_run(run)]
    if as_list(pasted.value.get("generations")):
        return _read_copied_output(pasted)
    return []


def _read_copied_output(pasted: PastedValue) -> list[Item]:
    """Read an LLMResult, which is what the page copies as a model's output, as its one message."""
    generation = pasted.child("generations")
    while as_list(generation.value):
        generation = generation.child(0)
    message = generation.get("message")
    return list(find_pieces(message)) if message else []


def _is_observation(value: Json) -> bool:
    has_times = value_at(value, "startTime") is not None and value_at(value, "traceId") is not None
    return has_times and as_string(value.get("type")).isupper()


def _read_langfuse(pasted: PastedValue, _: ReadNested) -> list[Item]:
    listed = _records_in(pasted, ("observations", "trace.observations", "data"))
    observations = [each for each in listed if _is_observation(each.value)]
    if not observations:
        return []
    from playground.importers.traces import langfuse

    spans = [langfuse.read_observation(each) for each in observations]
    if any(map(_has_messages, spans)):
        return list(spans)
    trace = pasted.get("trace") or pasted
    return _state_of(trace) or list(spans)


def _read_copied_input(pasted: PastedValue, _: ReadNested) -> list[Item]:
    """Read a generation's input from LangChain's callback, which ends with the tools' definitions."""
    last = as_object(pasted.value[-1]) if pasted.value else {}
    if last.keys() != {"role", "content"} or last["role"] != "tool" or not kinds.has_schema(last["content"]):
        return []
    from playground.importers.traces import langfuse

    call = langfuse.read_input(pasted)
    return [Dump("the input of a Langfuse generation", call.sent, call.tools)] if call.sent else []


def _has_messages(span: TraceSpan) -> bool:
    return isinstance(span.activity, ModelCall) and bool(span.activity.sent or span.activity.answer)


def _state_of(record: PastedValue) -> list[Item]:
    """Return the messages that a graph ended with, or else those that it began with."""
    from playground.importers.traces import payloads

    for key in ("outputs", "output", "inputs", "input"):
        state = record.get(key)
        if state and (pieces := find_pieces(payloads.parsed(state))):
            return [replace(piece, notes=(*piece.notes, _ONLY_STATE)) for piece in pieces]
    return []


def _with_states_for_bare_runs(items: list[Item]) -> list[Item]:
    """A graph's run is often downloaded without the runs below it."""
    spans = [item for item in items if isinstance(item, TraceSpan)]
    readable = {span.trace_id for span in spans if _has_messages(span)}
    joined: list[Item] = []
    for item in items:
        is_bare = isinstance(item, TraceSpan) and item.trace_id not in readable
        if (
            isinstance(item, TraceSpan)
            and is_bare
            and not item.parent_id
            and isinstance(item.activity, AgentRun)
        ):
            joined += _state_of(item.place) or [item]
        else:
            joined.append(item)
    return joined


LANGSMITH = Format("LangSmith", read_object=_read_langsmith, join=_with_states_for_bare_runs)
LANGFUSE = Format("Langfuse", read_object=_read_langfuse, read_list=_read_copied_input)
