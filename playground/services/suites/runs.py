"""Reads the runs of a suite's trial."""

from django.db.models import QuerySet

from playground.models import Trial, TrialVariant
from playground.suites.cases import CaseRun
from playground.suites.expecting import chosen_tool
from playground.trials.stats import Verdict


def suite_trials(session_id: str) -> QuerySet[Trial]:
    """Selects the session's runs of its suite, the latest first. Those that try rewrites are left out."""
    return Trial.objects.filter(session=session_id, kind=Trial.Kind.SUITE).order_by("-number")


def case_runs(trial: Trial) -> dict[TrialVariant, list[CaseRun]]:
    """Returns the runs that have ended, in the order in which they were planned. It takes three queries."""
    variants = {variant.pk: variant for variant in trial.variants.select_related("pattern__parent")}
    cases = {copy.pk: copy.value for copy in trial.cases.all()}
    runs: dict[TrialVariant, list[CaseRun]] = {variant: [] for variant in variants.values()}
    ended = trial.cells.filter(verdict__isnull=False)
    for cell_id, variant_id, case_id, verdict_data in ended.values_list("pk", "variant", "case", "verdict"):
        variant = variants[variant_id]
        verdict = Verdict(**verdict_data)
        chosen = chosen_tool(verdict, variant.names_in_cases)
        runs[variant].append(
            CaseRun(cases[case_id], verdict, chosen, tuple(verdict.wrong_arguments), cell_id)
        )
    return runs
