"""The views of the Timeline pane, and of the diff of two requests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.http import HttpRequest, HttpResponse

from playground.core import jsontext
from playground.core.errors import NotFound
from playground.models import Branch, Exchange, Membership
from playground.services.runs import timeline, wire
from playground.services.runs.timeline import ExchangeMetrics
from playground.services.sub_agents import tree
from playground.web import diffs
from playground.web.guards import Need, branch_view
from playground.web.responses import int_param, render
from playground.web.sessions.workbench.branch_view import BranchView
from playground.web.sub_agents.folds import exchanges_with_sub_agents

from .lanes import lanes_of
from .tool_times import ToolTime, tool_times

_EXCHANGES_PER_PAGE = 50


@dataclass(frozen=True)
class Bars:
    """The widths of one exchange's bars, as percentages of the widest on the page."""

    metrics: ExchangeMetrics
    wait: float
    streaming: float
    context: float
    tools: list[tuple[ToolTime, float]]  # The runs of the calls in its reply, each with its width.


def _tools_by_request(
    metrics: Sequence[ExchangeMetrics], tools: Sequence[ToolTime]
) -> dict[int, list[ToolTime]]:
    """Groups the runs by the number of the request that their turn answers."""
    numbers = {(each.sub_agent_id, each.depth + 1): each.number for each in metrics}
    grouped = defaultdict(list)
    for tool in tools:
        own_number = numbers.get((tool.sub_agent_id, tool.depth))
        if number := own_number or numbers.get((tool.sub_agent_id, tool.turn_depth)):
            grouped[number].append(tool)
    return grouped


def _bars(metrics: list[ExchangeMetrics], tools: Sequence[ToolTime]) -> list[Bars]:
    tools_by_request = _tools_by_request(metrics, tools)
    durations = [each.duration_ms for each in metrics]
    durations += [tool.duration_ms for group in tools_by_request.values() for tool in group]
    longest = max(durations, default=0) or 1
    # The context is measured in tokens only if every exchange reported them, so that the bars compare.
    if all(each.usage.input_tokens is not None or each.is_reported for each in metrics):
        sizes = [each.usage.input_tokens or 0 for each in metrics]
    else:
        sizes = [each.request_size for each in metrics]
    largest = max(sizes, default=0) or 1
    return [
        Bars(
            metrics=each,
            wait=100 * (each.wait_ms or 0) / longest,
            streaming=100 * (each.streaming_ms or 0) / longest,
            context=100 * size / largest,
            tools=[
                (tool, 100 * tool.duration_ms / longest) for tool in tools_by_request.get(each.number, ())
            ],
        )
        for each, size in zip(metrics, sizes, strict=True)
    ]


@branch_view(Need.READ)
def pane(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Shows the latest exchanges, after leaving out the last `skip` of them. The totals cover them all."""
    nodes = tree.of_branch(branch)
    metrics = timeline.measure(actor, exchanges_with_sub_agents(branch, nodes))
    if nodes:  # The requests of an attached session are numbered after those that came later.
        metrics.sort(key=lambda each: each.started)
    tools = tool_times(branch, nodes)
    lanes = lanes_of(branch, nodes, metrics, tools)
    skipped = min(int_param(request.GET, "skip"), max(0, len(metrics) - 1))
    end = len(metrics) - skipped
    start = max(0, end - _EXCHANGES_PER_PAGE)
    context = {
        "totals": timeline.total(metrics),
        "lanes": lanes,
        "lanes_by_sub_agent": {lane.sub_agent_id: lane for lane in lanes[1:]},
        "bars": _bars(metrics[start:end], tools),
        "has_tools": bool(tools),
        "has_bytes": not all(each.is_reported for each in metrics),
        "skip": skipped,
        "earlier": skipped + _EXCHANGES_PER_PAGE if start else 0,
        "later": max(0, skipped - _EXCHANGES_PER_PAGE),
    }
    return render(request, "runs/timeline/pane.html", BranchView(actor, branch).context | context)


def _request_text(exchange: Exchange) -> str:
    wire.require_bytes(exchange)
    text = wire.request_body(exchange).decode(errors="replace")
    value = jsontext.parse_or(text)
    body = text if value is None else jsontext.pretty(value)
    return f"POST {exchange.url}\n{body}"


@branch_view(Need.READ)
def request_diff(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Diffs any two requests of the session. By default they are the last one and the one before it."""
    exchanges = branch.session.exchanges.filter(reported=None).order_by("number")
    listed = list(exchanges.values_list("number", "branch__name", "branch__sub_agent", "status"))
    numbers = [number for number, _, sub_agent_id, _ in listed if sub_agent_id == branch.sub_agent_id]
    later = int_param(request.GET, "later", max(numbers, default=0))
    before_later = max((each for each in numbers if each < later), default=later)
    earlier = int_param(request.GET, "earlier", before_later)
    chosen = branch.session.exchanges.filter(number__in=[earlier, later]).defer("reply_packed")
    found = {exchange.number: exchange for exchange in chosen}
    if earlier not in found or later not in found:
        raise NotFound("This session has no such request.")
    context = {
        "listed": listed,
        "chosen": {"earlier": earlier, "later": later},
        "rows": diffs.compare_texts(_request_text(found[earlier]), _request_text(found[later])),
    }
    template = "parts/diff.html" if "rows" in request.GET else "runs/timeline/request_diff.html"
    return render(request, template, BranchView(actor, branch).context | context)
