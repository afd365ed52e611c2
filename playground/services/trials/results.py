"""Reads a trial's results so far, for the page and for the command line."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import QuerySet

from playground.core.jsontext import JsonObject
from playground.models import Branch, Trial, TrialCell
from playground.trials.expectations import DEFAULT_EXPECTATIONS, describe
from playground.trials.stats import RunStats, Verdict


@dataclass(frozen=True)
class RunResult:
    number: int
    branch_id: int | None  # None until the run has started.
    verdict: Verdict | None  # None until the run has ended.

    @property
    def outcome(self) -> str:
        if self.verdict:
            return self.verdict.outcome
        return "running" if self.branch_id else "waiting"

    @property
    def summary(self) -> str:
        if self.verdict:
            return self.verdict.describe(self.number)
        return f"Run {self.number} is {self.outcome}."


@dataclass(frozen=True)
class VariantResult:
    pattern: Branch  # The hidden branch that each run is a copy of.
    provider_name: str
    runs: list[RunResult]

    @property
    def target(self) -> str:
        return describe_target(self.pattern, self.provider_name)

    @cached_property
    def stats(self) -> RunStats:
        return RunStats([run.verdict for run in self.runs if run.verdict])

    def times_met(self, index: int) -> int:
        """Returns how many of the judged runs met the expectation at this index."""
        return self.times_decided(index) - sum(index in verdict.unmet for verdict in self.stats.judged)

    def times_decided(self, index: int) -> int:
        """Returns how many of the judged runs went far enough to meet or break that expectation."""
        return sum(index not in verdict.undecided for verdict in self.stats.judged)


def plain_trials(session_id: str) -> QuerySet[Trial]:
    """Selects the session's trials that have no cases, the latest first."""
    return Trial.objects.filter(session=session_id, kind=Trial.Kind.PLAIN).order_by("-number")


def variant_results(trial: Trial) -> list[VariantResult]:
    variants = trial.variants.select_related("pattern__parent")
    results = {variant.pk: VariantResult(variant.pattern, variant.provider_name, []) for variant in variants}
    cells = trial.cells.values_list("variant", "number", "run__branch", "verdict")
    for variant_id, number, branch_id, verdict_data in cells:
        verdict = Verdict(**verdict_data) if verdict_data else None
        results[variant_id].runs.append(RunResult(number, branch_id, verdict))
    return list(results.values())


def verdicts_from(trial: Trial, first_number: int) -> list[tuple[int, Verdict]]:
    """Returns the number and verdict of each run that has ended, from this number on."""
    cells = trial.cells.filter(verdict__isnull=False, number__gte=first_number)
    return [(number, Verdict(**data)) for number, data in cells.values_list("number", "verdict")]


def cell_of(branch: Branch) -> TrialCell | None:
    """Returns the cell whose run this branch is, or None if the branch is no run of a trial."""
    if not branch.hidden:
        return None
    return TrialCell.objects.select_related("trial", "case").filter(run__branch=branch).first()


def describe_target(branch: Branch, provider_name: str) -> str:
    """Returns what answers the branch's requests, as "model @ provider"."""
    if branch.preset == "simulated":
        return f"{provider_name}, not a model"
    return f"{branch.settings.model} @ {provider_name}" if branch.settings.model else provider_name


def describe_expectations(trial: Trial) -> list[str]:
    expectations: list[JsonObject] = trial.expectations or DEFAULT_EXPECTATIONS
    return [describe(expectation) for expectation in expectations]


def max_requests_per_run(branch: Branch, scope: str) -> int:
    """Retries are not counted."""
    return 1 if scope == Trial.Scope.TURN else branch.controls.turn_cap
