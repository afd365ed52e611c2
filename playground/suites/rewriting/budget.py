"""Plans an attempt so that it cannot send more requests than its budget."""

from dataclasses import dataclass

from playground.core.errors import InputError
from playground.core.text import pluralize

from .split import Split

# Even with none broken, six cases must be fixed to rule out chance. Ten is about the least that allows it.
MIN_CASES_A_SIDE = 10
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
