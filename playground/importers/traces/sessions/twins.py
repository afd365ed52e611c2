"""Finds the requests that two tracers have each given a span, with neither span below the other."""

from collections.abc import Hashable

from playground.importers.dumps.building.tool_runs import seconds_of
from playground.importers.traces.values import ModelCall, TraceSpan
from playground.matching import turns

from .span_tree import ModelSpans


def without_twins(calls: ModelSpans) -> tuple[ModelSpans, dict[str, str]]:
    """Return the outer span of each request, and for each inner twin's trace that of its outer one."""
    kept = []
    outer_trace_ids = {}
    latest: dict[Hashable, tuple[TraceSpan, ModelCall]] = {}
    for span, call in calls:
        outcome = _outcome_of(call)
        if outcome and span.ended:
            if outcome in latest and _is_twin(span, call, *latest[outcome]):
                outer_trace_ids[span.trace_id] = latest[outcome][0].trace_id
                continue
            latest[outcome] = (span, call)
        kept.append((span, call))
    return kept, outer_trace_ids


def _outcome_of(call: ModelCall) -> Hashable:
    """An error is the same for many requests, so the text and the ids of the last turn sent go with it."""
    if call.answer:
        return turns.turn_key(call.answer.message)
    if call.facts.error and call.sent:
        last = call.sent[-1].message
        return call.facts.error.message, last.text, *turns.wire_ids(last)
    return None


def _is_twin(span: TraceSpan, call: ModelCall, outer: TraceSpan, outer_call: ModelCall) -> bool:
    """Two models that are asked at once may give the same short answer. One tracer may add a model's date."""
    shorter, longer = sorted((call.settings.model, outer_call.settings.model), key=len)
    is_inside = seconds_of(span.ended) <= seconds_of(outer.ended)
    return is_inside and span.name != outer.name and shorter in longer
