"""Works out what a suite would send and what that is likely to cost, before anything is paid for."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone

from playground import dialects
from playground.core.text import join_words, pluralize
from playground.models import Branch, Membership, Provider, Trial
from playground.presets import prices
from playground.presets.prices import Cost
from playground.schemas.tokens import estimate_text_tokens, estimate_tokens
from playground.services.runs import outgoing
from playground.services.tools import references, session_tools
from playground.services.trials import results, starting
from playground.services.trials.starting import Variant
from playground.suites.cases import NO_CALL, Case
from playground.suites.expecting import messages_of
from playground.transcript.messages import Message
from playground.transcript.requests import Settings, Tool, Usage

ASSUMED_REPLY_TOKENS = 100
_MAX_LISTED_TOOLS = 5


@dataclass(frozen=True)
class VariantForecast:
    description: str
    likely_requests: int
    max_requests: int
    cost: Cost | None  # It is None if the model's price is not known.
    is_free: bool  # The simulated provider answers.
    warnings: list[str]


@dataclass(frozen=True)
class SuiteForecast:
    case_count: int
    variants: list[VariantForecast]

    @property
    def likely_requests(self) -> int:
        return sum(variant.likely_requests for variant in self.variants)

    @property
    def max_requests(self) -> int:
        """Retries are not counted."""
        return sum(variant.max_requests for variant in self.variants)

    @property
    def cost(self) -> float | None:
        """The dollars for the variants whose price is known, or None if there is no such variant."""
        known = [variant.cost.dollars for variant in self.variants if variant.cost]
        return sum(known) if known else None

    @property
    def cost_sources(self) -> list[str]:
        return list(dict.fromkeys(variant.cost.source for variant in self.variants if variant.cost))

    @property
    def unpriced(self) -> int:
        """The likely requests of the other variants, but for the simulated ones."""
        return sum(each.likely_requests for each in self.variants if not each.cost and not each.is_free)


def _message_tokens(message: Message) -> int:
    texts = [message.text]
    texts += [call.arguments for call in message.calls]
    texts += [result.content for result in message.results]
    return sum(map(estimate_text_tokens, texts))


def _request_cost(branch: Branch, provider: Provider, tools: Sequence[Tool], case_tokens: int) -> Cost | None:
    settings = branch.settings
    setup_tokens = estimate_text_tokens(settings.system) + sum(
        estimate_tokens(tool.definition) for tool in tools
    )
    usage = Usage(setup_tokens + case_tokens, ASSUMED_REPLY_TOKENS)
    return likely_cost(provider, branch.dialect, settings, usage)


def likely_cost(provider: Provider, dialect: str, settings: Settings, usage: Usage) -> Cost | None:
    """Prices one request that is yet to be sent."""
    if settings.model in provider.prices:
        return prices.typed_cost(usage, provider.prices[settings.model])
    if provider.is_simulated:
        return None
    url = dialects.join_url(provider.base_url, dialects.profile_of(dialect).path)
    return prices.list_cost(usage, url, settings.model, settings.extra, timezone.now())


def _warnings(branch: Branch, tools: Sequence[Tool], expected_names: set[str]) -> list[str]:
    """Returns what would keep the results from showing how good the descriptions are."""
    warnings = []
    missing = sorted(expected_names - {tool.name for tool in tools})
    if missing:
        names = join_words(missing[:_MAX_LISTED_TOOLS])
        more = ", among others" if len(missing) > _MAX_LISTED_TOOLS else ""
        warnings.append(f"Branch {branch.name} does not send {names}{more}, so those cases will fail.")
    if guessed := sum(tool.guessed for tool in tools):
        warnings.append(
            f"Branch {branch.name} has {pluralize(guessed, 'guessed tool')}, so the results will not show "
            "how your program's own tools do."
        )
    choice = branch.settings.first_tool_choice or branch.settings.tool_choice
    if choice and choice.mode != "auto":
        warnings.append(
            f"The tool choice of branch {branch.name} is {choice.name or choice.mode}, "
            "so the model cannot choose freely."
        )
    return warnings


def forecast(
    actor: Membership,
    branch: Branch,
    cases: Sequence[Case],
    variants: Sequence[Variant],
    repeat: int,
    scope: str,
) -> SuiteForecast:
    """Raises InputError for a variant that cannot run. There must be at least one case."""
    case_tokens = sum(_message_tokens(message) for case in cases for message in messages_of(case))
    expected = [case.tool for case in cases if case.tool != NO_CALL]
    # In the whole loop, a call is followed by a request that brings its result.
    likely_per_repeat = len(cases) + (len(expected) if scope == Trial.Scope.LOOP else 0)
    forecasts = []
    for variant in variants:
        tried = starting.variant_branch(variant, None)
        provider = starting.ready_provider(actor, tried)
        tools = outgoing.tools_of(list(session_tools.enabled_uses_of(tried)))
        renames = references.renames_on(tried, branch)
        expected_names = {renames[name].name if name in renames else name for name in expected}
        max_requests = len(cases) * repeat * results.max_requests_per_run(tried, scope)
        likely_requests = min(likely_per_repeat * repeat, max_requests)
        cost = _request_cost(tried, provider, tools, case_tokens // len(cases))
        forecasts.append(
            VariantForecast(
                description=f"{tried.name} on {results.describe_target(tried, provider.name)}",
                likely_requests=likely_requests,
                max_requests=max_requests,
                cost=Cost(cost.dollars * likely_requests, cost.source) if cost else None,
                is_free=provider.is_simulated,
                warnings=_warnings(tried, tools, expected_names),
            )
        )
    return SuiteForecast(len(cases), forecasts)
