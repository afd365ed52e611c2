"""Works out what a span says about an agent's run. Each tracer names its attributes by some convention.

To add one, write a module that defines a `Convention`, and put it in the list below.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from playground.importers.traces.raw_spans import LoggedEvent, RawSpan
from playground.importers.traces.values import ModelCall, TraceSpan

from . import ai_sdk, facts, genai, langfuse, openinference
from .messages import without_calls_at_cut
from .reading import SpanReading

# GenAI comes last, since the others' spans often have a few of its attributes as well.
_CONVENTIONS = (ai_sdk.CONVENTION, openinference.CONVENTION, langfuse.CONVENTION, genai.CONVENTION)


def interpret_all(spans: Iterable[RawSpan], logged: Iterable[LoggedEvent] = ()) -> list[TraceSpan]:
    """Each log record counts as an event of the span that it names."""
    events = defaultdict(list)
    for record in logged:
        events[record.trace_id, record.span_id].append(record.event)
    return [
        interpret(replace(span, events=(*span.events, *events[span.trace_id, span.span_id])))
        for span in spans
    ]


def interpret(span: RawSpan) -> TraceSpan:
    plain = TraceSpan(
        trace_id=span.trace_id,
        span_id=span.span_id,
        parent_id=span.parent_id,
        name=span.name,
        place=span.name_place,
        label="an OpenTelemetry trace",
        started=span.started,
        ended=span.ended,
    )
    for convention in _CONVENTIONS:
        reading = SpanReading(span)
        activity = convention.read(reading)
        if isinstance(activity, ModelCall) and activity.is_sent_partial:
            activity = replace(activity, sent=without_calls_at_cut(activity.sent))
        if activity:
            return replace(
                plain,
                label=convention.label,
                activity=activity,
                content_switch=reading.content_switch,
                notes=reading.all_notes(),
            )
    # A root that is only marked as failed, as after any HTTP 500, says nothing about the agent.
    has_exception = any(event.name == "exception" for event in span.events)
    if openinference.is_step(span) or (has_exception and not span.parent_id):
        return replace(plain, step_exception=facts.exception_of(span))
    return plain
