"""The two dialogs' forms: what they offer at first, what was typed, and what that would send."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from playground.core.errors import InputError
from playground.models import Branch, Membership, Provider, SuiteJob, TrialVariant
from playground.services.providers.endpoints import usable_providers
from playground.services.suites import asking, drafting, improving, job_costs, jobs
from playground.services.suites.runs import case_runs, suite_trials
from playground.services.trials.starting import Variant
from playground.suites import drafting as drafts
from playground.suites.cases import CaseRun
from playground.suites.rewriting import budget
from playground.web.responses import int_param


@dataclass
class JobForm:
    """`values` has the fields as they were typed, or as `first_values` gives them."""

    actor: Membership
    branch: Branch
    values: Mapping[str, Any]

    @cached_property
    def providers(self) -> list[Provider]:
        return sorted(usable_providers(self.actor), key=lambda provider: provider.is_simulated)

    def _provider(self, field: str) -> Provider:
        return asking.choose_provider(self.actor, int_param(self.values, field))

    def _text(self, field: str) -> str:
        return str(self.values.get(field, ""))

    def _writer(self) -> tuple[Provider, str]:
        provider = self._provider("provider")
        return provider, asking.writer_for(provider, self._text("model")).model

    def _first_choice(self, *choices: tuple[int | None, str] | None) -> tuple[int, str]:
        """Returns the first of these providers and models that is real and usable, or else any provider."""
        real_ids = [provider.pk for provider in self.providers if not provider.is_simulated]
        for provider_id, model in filter(None, choices):
            if provider_id is not None and provider_id in real_ids:
                return provider_id, model
        first = next(iter(self.providers), None)
        return (first.pk, next(iter(first.model_names), "")) if first else (0, "")

    @cached_property
    def _last_variant(self) -> TrialVariant | None:
        """This branch's variant in the latest run of the suite."""
        trial = suite_trials(self.branch.session_id).first()
        return trial.variants.filter(pattern__parent=self.branch).first() if trial else None

    def _first_subject(self) -> tuple[int, str]:
        """The cases run where they last ran, or else where the branch does."""
        last_run = None
        if variant := self._last_variant:
            last_run = (variant.pattern.provider_id, variant.pattern.settings.model)
        return self._first_choice(last_run, (self.branch.provider_id, self.branch.settings.model))

    def _first_values(self, kind: str) -> dict[str, Any]:
        last_writer = jobs.of_session(self.branch.session_id).values_list("provider", "model").first()
        provider_id, model = self._first_choice(last_writer, self._first_subject())
        return {"provider": provider_id, "model": model, "seen": jobs.latest_id(self.branch.session_id, kind)}


class DraftForm(JobForm):
    template = "suites/improve/draft_form.html"
    max_count = drafts.MAX_COUNT
    max_wish = drafts.MAX_WISH

    def first_values(self) -> dict[str, Any]:
        drafting.sent_tools(self.branch)
        return self._first_values(SuiteJob.Kind.DRAFT) | {"count": drafts.DEFAULT_COUNT}

    def forecast(self) -> dict[str, Any]:
        count = int_param(self.values, "count")
        question = drafting.question_for(self.branch, count, self._text("wish"))
        return {"expenses": [job_costs.of_drafting(*self._writer(), question, count)]}

    def start(self) -> None:
        count = int_param(self.values, "count")
        seen_id = int_param(self.values, "seen")
        drafting.start(self.actor, self.branch, *self._writer(), count, self._text("wish"), seen_id)


class RewriteForm(JobForm):
    template = "suites/improve/rewrite_form.html"
    min_fixed = budget.MIN_FIXED
    min_budget = budget.MIN_BUDGET
    max_budget = budget.MAX_BUDGET

    @cached_property
    def material(self) -> improving.Material:
        return improving.gather(self.branch)

    @property
    def held_out_uses(self) -> int:
        return improving.held_out_uses(self.branch.session_id)

    def first_values(self) -> dict[str, Any]:
        try:
            budget.check_enough_cases(self.material.split)
        except InputError as error:
            raise InputError(f"{error} {self.material.left_out}".strip()) from None
        provider_id, model = self._first_subject()
        return self._first_values(SuiteJob.Kind.REWRITE) | {
            "subject_provider": provider_id,
            "subject_model": model,
            "budget": budget.default_budget(self.material.split),
        }

    def _variant(self) -> Variant:
        return Variant(self.branch, self._provider("subject_provider"), self._text("subject_model"))

    def _last_runs(self) -> list[CaseRun]:
        """Returns those of the suite's latest run, if that was on the model to be tested."""
        last = self._last_variant
        subject, provider = improving.subject_of(self.actor, self._variant())
        if last and (last.pattern.provider, last.pattern.settings.model) == (
            provider,
            subject.settings.model,
        ):
            return case_runs(last.trial)[last]
        return []

    def forecast(self) -> dict[str, Any]:
        split = self.material.split
        tools = self.material.tools
        plan = budget.plan_within(split, int_param(self.values, "budget"))
        rewriting = job_costs.of_rewriting(*self._writer(), tools, plan)
        return {
            "plan": plan,
            "unused_count": split.size - plan.split.size,
            "drafted_count": sum(bool(case.drafted_by) for case in plan.split.working + plan.split.held_out),
            "is_out_of_reach": budget.is_gain_out_of_reach(plan, self._last_runs()),
            "expenses": [rewriting, job_costs.of_trials(self.actor, self._variant(), plan)],
        }

    def start(self) -> None:
        max_requests = int_param(self.values, "budget")
        seen_id = int_param(self.values, "seen")
        improving.start(self.actor, self._variant(), *self._writer(), max_requests, seen_id)
