"""The Timeline's lanes: one for the branch and one for each of its sub-agents, on one axis of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from playground.models import Branch, Exchange
from playground.services.runs import timeline
from playground.services.runs.timeline import ExchangeMetrics, Totals
from playground.services.sub_agents.tree import Node, walk_with_names
from playground.web.responses import branch_url

from .tool_times import ToolTime

_MAX_INDENT = 4
_MIN_WIDTH = 0.5  # As a percentage, so that the shortest request can still be seen.


@dataclass(frozen=True)
class Period:
    """A request or a tool's run, whose start is known."""

    sub_agent_id: int | None
    title: str
    kind: str  # The class of its bar: "flow", "tool" or "failed".
    started: datetime
    duration_ms: float


@dataclass(frozen=True)
class Span:
    """A period in its lane. Its start and its width are percentages of the whole axis."""

    period: Period
    start: float
    width: float


@dataclass(frozen=True)
class Lane:
    sub_agent_id: int | None
    name: str
    url: str  # It is empty for the page's own branch.
    indent: range
    spans: list[Span]
    totals: Totals


def _periods(metrics: Sequence[ExchangeMetrics], tools: Sequence[ToolTime]) -> list[Period]:
    periods = []
    for each in metrics:
        if each.is_start_known:
            kind = "flow" if each.state in (Exchange.State.OPEN, Exchange.State.ANSWERED) else "failed"
            title = f"Request {each.number}"
            periods.append(Period(each.sub_agent_id, title, kind, each.started, each.duration_ms))
    for tool in tools:
        if tool.started:
            kind = "failed" if tool.has_failed else "tool"
            title = f"Step {tool.step}: {tool.name}"
            periods.append(Period(tool.sub_agent_id, title, kind, tool.started, tool.duration_ms))
    return periods


def _spans(periods: Sequence[Period]) -> list[Span]:
    """Place the periods in time. A pause with none under way is cut to the length of the longest."""
    in_order = sorted(periods, key=lambda each: each.started)
    longest = max((each.duration_ms for each in periods), default=0) or 1
    starts = []
    skipped = 0.0
    end = 0.0
    for each in in_order:
        start = (each.started - in_order[0].started) / timedelta(milliseconds=1) - skipped
        excess = max(0, start - end - longest)
        skipped += excess
        starts.append(start - excess)
        end = max(end, start - excess + each.duration_ms)
    scale = (100 - _MIN_WIDTH) / (end or 1)
    spans = [
        Span(each, start * scale, max(each.duration_ms * scale, _MIN_WIDTH))
        for each, start in zip(in_order, starts, strict=True)
    ]
    # Parallel calls overlap, so the shorter ones are drawn last.
    return sorted(spans, key=lambda span: -span.width)


def lanes_of(
    branch: Branch, nodes: Sequence[Node], metrics: Sequence[ExchangeMetrics], tools: Sequence[ToolTime] = ()
) -> list[Lane]:
    """Return no lanes for a branch that has neither sub-agents nor timed tools."""
    if not (nodes or any(tool.started for tool in tools)) or not metrics:
        return []
    spans = _spans(_periods(metrics, tools))

    def lane(sub_agent_id: int | None, name: str, url: str, level: int) -> Lane:
        own_metrics = [each for each in metrics if each.sub_agent_id == sub_agent_id]
        own_spans = [span for span in spans if span.period.sub_agent_id == sub_agent_id]
        indent = range(min(level, _MAX_INDENT))
        return Lane(sub_agent_id, name, url, indent, own_spans, timeline.total(own_metrics))

    lanes = [lane(branch.sub_agent_id, branch.name, "", 0)]
    for node, level, name in walk_with_names(nodes):
        lanes.append(lane(node.sub_agent.pk, name, branch_url(node.branch), level))
    return lanes
