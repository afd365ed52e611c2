"""What a job that drafts cases or rewrites descriptions is likely to cost, before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone

from playground.models import Branch, Provider
from playground.presets import prices
from playground.schemas.tokens import estimate_text_tokens, estimate_tokens
from playground.suites.rewriting.budget import Plan
from playground.suites.rewriting.question import MAX_TOOLS_REWRITTEN
from playground.transcript import codec
from playground.transcript.requests import Tool, Usage

# These are rough lengths in tokens. A model that reasons writes more.
_CALL_TOKENS = 50
_CASE_TOKENS = 60
_TASK_TOKENS = 1500  # The instructions for a rewrite, with its examples.


@dataclass(frozen=True)
class Expense:
    """The requests that one model gets at most."""

    provider: Provider
    model: str
    requests: int
    usage: Usage  # For all of them together.

    @property
    def tokens(self) -> int:
        return (self.usage.input_tokens or 0) + (self.usage.output_tokens or 0)

    @property
    def cost(self) -> prices.Cost | None:
        """It is priced as one average request, since some vendors charge more for a very long one."""
        each = Usage(
            (self.usage.input_tokens or 0) // self.requests, (self.usage.output_tokens or 0) // self.requests
        )
        if self.model in self.provider.prices:
            cost = prices.typed_cost(each, self.provider.prices[self.model])
        else:
            cost = prices.list_cost(each, self.provider.base_url, self.model, {}, timezone.now())
        return prices.Cost(cost.dollars * self.requests, cost.source) if cost else None


def of_drafting(provider: Provider, model: str, question: str, count: int) -> Expense:
    return Expense(provider, model, 1, Usage(estimate_text_tokens(question), count * _CASE_TOKENS))


def of_rewriting(provider: Provider, model: str, tools: Sequence[Tool], plan: Plan) -> Expense:
    rewritten = estimate_tokens([tool.definition for tool in tools[:MAX_TOOLS_REWRITTEN]])
    usage = Usage((_TASK_TOKENS + rewritten) * plan.candidates, rewritten * plan.candidates)
    return Expense(provider, model, plan.candidates, usage)


def of_trials(provider: Provider, subject: Branch, tools: Sequence[Tool], plan: Plan) -> Expense:
    cases = [*plan.split.working, *plan.split.held_out]
    setup = estimate_tokens([subject.settings.system, *(tool.definition for tool in tools)])
    prompts = estimate_tokens([[case.prompt, codec.to_json(case.history)] for case in cases])
    requests = plan.requests - plan.candidates
    usage = Usage((setup + prompts // len(cases)) * requests, _CALL_TOKENS * requests)
    return Expense(provider, subject.settings.model, requests, usage)
