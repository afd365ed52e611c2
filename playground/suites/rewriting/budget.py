"""Plans an attempt so that it cannot send more requests than its budget."""

from collections.abc import Sequence
from dataclasses import dataclass

from playground.core.errors import InputError
from playground.core.text import pluralize
from playground.suites.cases import CaseRun

from .split import Split

MIN_FIXED = 6  # With fewer, the sign test cannot rule out chance even if no case breaks.
MIN_CASES_A_SIDE = 10  # This leaves room for that.
MAX_CANDIDATES = 5
MAX_BUDGET = 2000
_USUAL_CANDIDATES = 3
_LARGEST_DEFAULT = 500


def _requests(working: int, held_out: int, candidates: int) -> int:
    """The working cases run for a baseline and for each candidate, and the held-out ones run twice."""
    return working + candidates * (1 + working) + 2 * held_out


MIN_BUDGET = _requests(MIN_CASES_A_SIDE, MIN_CASES_A_SIDE, 1)


@dataclass(frozen=True)
class Plan:
    """The cases that an attempt uses, and how many times it may ask for a rewrite."""

    split: Split
    candidates: int

    @property
    def requests(self) -> int:
        return _requests(len(self.split.working), len(self.split.held_out), self.candidates)


def check_enough_cases(split: Split) -> None:
    if min(len(split.working), len(split.held_out)) < MIN_CASES_A_SIDE:
        raise InputError(
            "There are too few cases to tell a gain from chance: "
            f"{pluralize(len(split.working), 'case')} to work from, and {len(split.held_out)} to hold out. "
            f"Each part needs at least {MIN_CASES_A_SIDE} different prompts. Add or draft more cases."
        )


def is_gain_out_of_reach(plan: Plan, earlier_runs: Sequence[CaseRun]) -> bool:
    """Whether so many held-out cases pass already that no rewrite could be proved. It is only a warning."""
    passing = {run.case.key for run in earlier_runs}
    passing -= {run.case.key for run in earlier_runs if run.verdict.outcome != "passed"}
    return sum(case.key not in passing for case in plan.split.held_out) < MIN_FIXED


def default_budget(split: Split) -> int:
    return min(Plan(split, _USUAL_CANDIDATES).requests, _LARGEST_DEFAULT)


def plan_within(split: Split, budget: int) -> Plan:
    """Uses every case if the budget allows that for one candidate, and otherwise a sample of each side."""
    check_enough_cases(split)
    if not MIN_BUDGET <= budget <= MAX_BUDGET:
        raise InputError(f"Give a budget of {MIN_BUDGET} to {MAX_BUDGET:,} requests.")
    for candidates in range(MAX_CANDIDATES, 0, -1):
        if Plan(split, candidates).requests <= budget:
            return Plan(split, candidates)
    size = max(len(split.working), len(split.held_out))
    while True:
        size -= 1
        sample = Plan(Split(split.working[:size], split.held_out[:size]), 1)
        if sample.requests <= budget:
            return sample
