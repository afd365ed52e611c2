"""Measures the time, tokens, context size and cost of each exchange, and adds them up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from django.db.models import QuerySet

from playground.models import Exchange, Membership, SentSetup
from playground.models.exchanges import REPLAYED_HEADER
from playground.presets import prices
from playground.presets.prices import Cost
from playground.services.providers.endpoints import usable_providers
from playground.transcript.requests import Usage


@dataclass(frozen=True)
class ExchangeMetrics:
    number: int
    sub_agent_id: int | None  # The sub-agent that sent it, if one did.
    depth: int
    started: datetime
    is_start_known: bool
    is_reported: bool  # Only a dump or a trace tells of it, so its size is not known.
    state: str
    status: int | None
    is_replayed: bool  # A recording answered it, and not the provider.
    wait_ms: float | None  # The time until the first byte. It is unknown for an imported exchange.
    streaming_ms: float | None
    request_size: int
    usage: Usage
    cost: Cost | None
    previous: int  # The number of the exchange before it in its conversation, if both have bytes. Else 0.
    token_growth: int | None  # The change in input tokens since the last request that reported them.
    size_growth: int | None  # The change in bytes since the request before it.

    @property
    def duration_ms(self) -> float:
        return (self.wait_ms or 0) + (self.streaming_ms or 0)


@dataclass(frozen=True)
class Totals:
    requests: int
    duration_ms: float
    input_tokens: int
    output_tokens: int
    credits: float
    cost: float | None
    cost_is_estimate: bool
    cost_sources: list[str]
    unpriced: int  # How many requests used tokens at a cost that is not known.


class _Pricer:
    """Finds each exchange's cost. The provider's own figure comes first, then the user's prices."""

    def __init__(self, actor: Membership, setup_ids: Iterable[int]) -> None:
        self._providers = list(usable_providers(actor))
        self._setups = {setup.pk: setup for setup in SentSetup.objects.filter(pk__in=set(setup_ids))}

    def cost(self, usage: Usage, setup_id: int, url: str, sent: datetime) -> Cost | None:
        if reported := prices.reported_cost(usage):
            return reported
        setup = self._setups[setup_id]
        model = setup.settings_data.get("model", "")
        provider = setup.find_provider(self._providers)
        if provider and model in provider.prices:
            return prices.typed_cost(usage, provider.prices[model])
        if setup.preset == "simulated":
            return None
        return prices.list_cost(usage, url, model, setup.settings_data.get("extra", {}), sent)


def _split_duration(
    first_byte_ms: float | None, duration_ms: float | None
) -> tuple[float | None, float | None]:
    """Returns the time spent waiting for the first byte, and the time spent streaming after it."""
    if first_byte_ms is None:
        return duration_ms, None
    if duration_ms is None:
        return first_byte_ms, None
    return first_byte_ms, max(0, duration_ms - first_byte_ms)


def measure(actor: Membership, exchanges: QuerySet[Exchange]) -> list[ExchangeMetrics]:
    """Returns the metrics of these exchanges in order. Typed prices come from the actor's providers."""
    columns = (
        "number",
        "state",
        "status",
        "first_byte_ms",
        "duration_ms",
        "request_size",
        "usage",
        "reply_headers",
        "depth",
        "reported",
        "is_start_known",
    )
    rows = list(exchanges.order_by("number").values(*columns, "setup", "url", "started", "branch__sub_agent"))
    pricer = _Pricer(actor, (row["setup"] for row in rows))
    metrics: list[ExchangeMetrics] = []
    # Each conversation grows by itself, so these are kept by the id of its sub-agent.
    last_metrics: dict[int | None, ExchangeMetrics] = {}
    last_input_tokens: dict[int | None, int] = {}
    for row in rows:
        usage = Usage(**row["usage"])
        sub_agent_id = row["branch__sub_agent"]
        previous = last_metrics.get(sub_agent_id)
        is_reported = row["reported"] is not None
        if is_reported or (previous and previous.is_reported):
            previous = None
        cost = pricer.cost(usage, row["setup"], row["url"], row["started"])
        if cost and is_reported and usage.cost is not None:
            cost = replace(cost, source=f"the {row['reported']['by']}")
        wait_ms, streaming_ms = _split_duration(row["first_byte_ms"], row["duration_ms"])
        token_growth = None
        if usage.input_tokens is not None:
            if sub_agent_id in last_input_tokens:
                token_growth = usage.input_tokens - last_input_tokens[sub_agent_id]
            last_input_tokens[sub_agent_id] = usage.input_tokens
        metrics.append(
            ExchangeMetrics(
                number=row["number"],
                sub_agent_id=sub_agent_id,
                depth=row["depth"],
                started=row["started"],
                is_start_known=row["is_start_known"],
                is_reported=is_reported,
                state=row["state"],
                status=row["status"],
                is_replayed=REPLAYED_HEADER in row["reply_headers"],
                wait_ms=wait_ms,
                streaming_ms=streaming_ms,
                request_size=row["request_size"],
                usage=usage,
                cost=cost,
                previous=previous.number if previous else 0,
                token_growth=token_growth,
                size_growth=row["request_size"] - previous.request_size if previous else None,
            )
        )
        last_metrics[sub_agent_id] = metrics[-1]
    return metrics


def total(metrics: Sequence[ExchangeMetrics]) -> Totals:
    costs = [each.cost for each in metrics if each.cost]
    return Totals(
        requests=len(metrics),
        duration_ms=sum(each.duration_ms for each in metrics),
        input_tokens=sum(each.usage.input_tokens or 0 for each in metrics),
        output_tokens=sum(each.usage.output_tokens or 0 for each in metrics),
        credits=sum(each.usage.credits or 0 for each in metrics),
        cost=sum(cost.dollars for cost in costs) if costs else None,
        cost_is_estimate=any(cost.is_estimate for cost in costs),
        cost_sources=list(dict.fromkeys(cost.source for cost in costs)),
        unpriced=sum(1 for each in metrics if each.cost is None and each.usage.input_tokens),
    )
