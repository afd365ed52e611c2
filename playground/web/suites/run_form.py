"""The form that runs a suite. The page posts all of it with every change."""

import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponse, QueryDict

from playground.core.errors import InputError
from playground.models import Branch, Membership, Trial
from playground.services.suites import cases, forecast, starting
from playground.services.suites.results import runnable_cases
from playground.services.suites.runs import suite_trials
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.trials.limits import DEFAULT_CONCURRENCY
from playground.web.guards import Need, branch_view
from playground.web.responses import int_param, render
from playground.web.trials.lineup import LineupForm, VariantRow, lineup_json, posted_variants, stored_ticket


@dataclass
class RunForm(LineupForm):
    scope: str = Trial.Scope.TURN

    @staticmethod
    def from_last_run(actor: Membership, branch: Branch) -> "RunForm":
        """The form is as it was for the branch's last run, so that running again gives a fair comparison."""
        last = suite_trials(branch.session_id).filter(branch=branch).exclude(lineup={}).first()
        if last is None:
            return RunForm(actor, branch, [VariantRow(branch.pk)], 1, DEFAULT_CONCURRENCY)
        variants = [VariantRow(**row) for row in last.lineup["variants"]]
        repeat = last.lineup["repeat"]
        return RunForm(actor, branch, variants, repeat, last.concurrency, last.scope)

    @staticmethod
    def from_post(actor: Membership, branch: Branch, data: QueryDict) -> "RunForm":
        return RunForm(
            actor=actor,
            branch=branch,
            variants=posted_variants(data),
            repeat=int_param(data, "repeat"),
            concurrency=int_param(data, "concurrency"),
            scope=data.get("scope", ""),
        )

    @cached_property
    def chosen_cases(self) -> list[Case]:
        return runnable_cases(self.branch)

    @property
    def faulty_count(self) -> int:
        return len(cases.cases_of(self.branch.session_id)) - len(self.chosen_cases)

    @property
    def draft_count(self) -> int:
        return sum(bool(case.drafted_by) for case in self.chosen_cases)

    def _resolved_variants(self) -> list[Variant]:
        return [self.resolve_variant(row) for row in self.variants]

    def forecast(self) -> forecast.SuiteForecast:
        """Raises InputError for a suite that cannot start."""
        chosen = self.chosen_cases
        starting.check_limits(len(chosen), len(self.variants), self.repeat, self.concurrency, self.scope)
        variants = self._resolved_variants()
        return forecast.forecast(self.actor, self.branch, chosen, variants, self.repeat, self.scope)

    def start(self, ticket: str) -> Trial:
        trial = starting.start_suite(
            self.actor,
            self.branch,
            self.chosen_cases,
            self._resolved_variants(),
            self.repeat,
            self.concurrency,
            self.scope,
            stored_ticket(ticket),
        )
        lineup = lineup_json(self.variants, self.repeat, self.concurrency)
        starting.save_lineup(trial, lineup)
        return trial


def _form_context(form: RunForm) -> dict[str, Any]:
    context = {"run_form": form, "assumed_reply_tokens": forecast.ASSUMED_REPLY_TOKENS}
    try:
        context["forecast"] = form.forecast()
    except InputError as error:
        context["forecast_error"] = str(error)
    return context


def page_context(actor: Membership, branch: Branch) -> dict[str, Any]:
    return _form_context(RunForm.from_last_run(actor, branch)) | {"run_ticket": secrets.token_hex(8)}


@branch_view(Need.WRITE, "POST")
def submit(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Starts the suite if asked. The response is the form as typed, with its forecast."""
    form = RunForm.from_post(actor, branch, request.POST)
    action = request.POST.get("action", "")
    form.apply_action(action)
    context: dict[str, Any] = {"sid": branch.session_id, "bid": branch.pk, "can_write": True}
    if action == "run":
        context["started"] = form.start(request.POST.get("ticket", ""))
    return render(request, "suites/run_form.html", context | _form_context(form))
