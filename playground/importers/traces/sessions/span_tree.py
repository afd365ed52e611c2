"""Puts spans in order, and sorts out those that say again what another one says."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from playground.importers.dumps.building.tool_runs import seconds_of
from playground.importers.dumps.values import ToolRun
from playground.importers.traces.values import AgentRun, ModelCall, TraceSpan

SpanKey = tuple[str, str]  # The trace's id, and the span's.
Scope = SpanKey | None  # The tool's span that a span stands below, if there is one.
ModelSpans = list[tuple[TraceSpan, ModelCall]]

_MAX_ANCESTORS = 256  # Broken spans may name each other as parents.


def key_of(span: TraceSpan) -> SpanKey:
    return span.trace_id, span.span_id


def _order(span: TraceSpan) -> tuple[float, int, float, SpanKey]:
    """Clocks are coarse, and times may be missing. Then the request with the shorter history came first."""
    sent_count = len(span.activity.sent) if isinstance(span.activity, ModelCall) else 0
    return seconds_of(span.started), sent_count, -seconds_of(span.ended), key_of(span)


def _fullness(span: TraceSpan) -> tuple[bool, float, bool]:
    """A tracer may send a span when it begins, and again when it has ended."""
    has_answer = isinstance(span.activity, ModelCall) and span.activity.answer is not None
    return span.activity is not None, seconds_of(span.ended), has_answer


def _has_content(span: TraceSpan) -> bool:
    return isinstance(span.activity, ModelCall) and bool(span.activity.sent) and not span.content_switch


def _started_after(span: TraceSpan, agent: TraceSpan) -> TraceSpan:
    """An agent that runs inside a request's span prepares that request, which is sent only afterwards."""
    call = span.activity
    if not (isinstance(call, ModelCall) and span.started and span.ended and agent.ended):
        return span
    if not span.started < agent.ended <= span.ended:
        return span
    duration_ms = (span.ended - agent.ended).total_seconds() * 1000
    facts = replace(call.facts, started=agent.ended, duration_ms=duration_ms, first_byte_ms=None)
    return replace(span, started=agent.ended, activity=replace(call, facts=facts))


class SpanTree:
    """The spans of any number of traces. Any of them may be missing, so a parent may be unknown."""

    def __init__(self, spans: Iterable[TraceSpan]) -> None:
        self._by_key = {key_of(span): span for span in sorted(spans, key=_fullness)}
        for agent in [span for span in self._by_key.values() if isinstance(span.activity, AgentRun)]:
            if parent := self._by_key.get((agent.trace_id, agent.parent_id)):
                self._by_key[key_of(parent)] = _started_after(parent, agent)
        self.spans = sorted(self._by_key.values(), key=_order)

    def ancestors(self, span: TraceSpan) -> Iterator[TraceSpan]:
        first = span
        for _ in range(_MAX_ANCESTORS):
            parent = self._by_key.get((span.trace_id, span.parent_id)) if span.parent_id else None
            if parent is None or key_of(parent) == key_of(first):
                return
            yield parent
            span = parent

    def tool_above(self, span: TraceSpan) -> TraceSpan | None:
        return next((each for each in self.ancestors(span) if isinstance(each.activity, ToolRun)), None)

    def scope_of(self, span: TraceSpan) -> Scope:
        above = self.tool_above(span)
        return key_of(above) if above else None

    def ancestors_below_tool(self, span: TraceSpan) -> Iterator[TraceSpan]:
        for each in self.ancestors(span):
            if isinstance(each.activity, ToolRun):
                return
            yield each

    def agent_above(self, span: TraceSpan) -> TraceSpan | None:
        above = self.ancestors_below_tool(span)
        return next((each for each in above if isinstance(each.activity, AgentRun)), None)

    def tool_spans(self) -> list[tuple[TraceSpan, ToolRun]]:
        runs = [(span, span.activity) for span in self.spans if isinstance(span.activity, ToolRun)]
        return [(span, replace(run, started=run.started or span.started)) for span, run in runs]

    def model_spans(self) -> ModelSpans:
        """Return one span for each request, although a framework and its client may both have traced it."""
        calls = {key_of(span): span.activity for span in self.spans if isinstance(span.activity, ModelCall)}
        wrapped: dict[SpanKey, list[TraceSpan]] = defaultdict(list)
        for span in self.spans:
            if key_of(span) in calls:
                for above in self.ancestors_below_tool(span):
                    if isinstance(above.activity, AgentRun):
                        break  # A summariser may run inside the span of the request that it prepares.
                    if key_of(above) in calls:
                        wrapped[key_of(above)].append(span)

        left_out: set[SpanKey] = set()
        for key, inner in wrapped.items():
            if _has_content(self._by_key[key]) and not any(map(_has_content, inner)):
                left_out.update(map(key_of, inner))
                continue
            left_out.add(key)
            for span in inner:
                if calls[key_of(span)].tools is None:
                    calls[key_of(span)] = replace(calls[key_of(span)], tools=calls[key].tools)
        return [(self._by_key[key], call) for key, call in calls.items() if key not in left_out]
