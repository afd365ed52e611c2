"""What a job that drafts cases or rewrites descriptions is likely to cost, before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from playground.models import Membership, Provider, Trial
from playground.presets.prices import Cost
from playground.schemas.tokens import estimate_text_tokens, estimate_tokens
from playground.services.trials.results import describe_target
from playground.services.trials.starting import Variant
from playground.suites.rewriting.budget import Plan
from playground.suites.rewriting.question import MAX_TOOLS_REWRITTEN
from playground.transcript.requests import Settings, Tool, Usage

from .forecast import forecast, likely_cost
from .improving import subject_of

# These are rough lengths in tokens. A model that reasons writes more.
_CASE_TOKENS = 60
_TASK_TOKENS = 1500  # The instructions for a rewrite, with its examples.


@dataclass(frozen=True)
class Expense:
    """The requests that one model gets at most."""

    target: str  # The model and its provider.
    requests: int
    cost_of_each: Cost | None
    warnings: list[str] = field(default_factory=list)

    @property
    def dollars(self) -> float | None:
        return self.cost_of_each.dollars * self.requests if self.cost_of_each else None


def _of_writer(provider: Provider, model: str, requests: int, usage: Usage) -> Expense:
    cost = likely_cost(provider, provider.dialect, Settings(model), usage)
    return Expense(f"{model} @ {provider.name}", requests, cost)


def of_drafting(provider: Provider, model: str, question: str, count: int) -> Expense:
    return _of_writer(provider, model, 1, Usage(estimate_text_tokens(question), count * _CASE_TOKENS))


def of_rewriting(provider: Provider, model: str, tools: Sequence[Tool], plan: Plan) -> Expense:
    rewritten = estimate_tokens([tool.definition for tool in tools[:MAX_TOOLS_REWRITTEN]])
    return _of_writer(provider, model, plan.candidates, Usage(_TASK_TOKENS + rewritten, rewritten))


def of_trials(actor: Membership, variant: Variant, plan: Plan) -> Expense:
    subject, provider = subject_of(actor, variant)
    cases = [*plan.split.working, *plan.split.held_out]
    [once] = forecast(actor, variant.branch, cases, [variant], 1, Trial.Scope.TURN).variants
    cost = Cost(once.cost.dollars / len(cases), once.cost.source) if once.cost else None
    return Expense(
        describe_target(subject, provider.name), plan.requests - plan.candidates, cost, once.warnings
    )
