"""Compares two sets of runs of a suite case by case: two trials, or two variants of one."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from playground.core.text import join_words, pluralize

from .cases import Case, CaseRun
from .repeats import repeat_key
from .scores import count_passes, group_by_case, is_judged

SIGNIFICANCE = 0.05  # A difference that chance gives more often than this could be chance.


def sign_test(ups: int, downs: int) -> float:
    """Returns how often a fair coin splits at least this unevenly, in either direction.

    With one run of each case, this is McNemar's exact test.
    """
    tosses = ups + downs
    tail = sum(math.comb(tosses, heads) for heads in range(min(ups, downs) + 1))
    return min(1.0, 2 * tail / (1 << tosses))


def format_p_value(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}".rstrip("0").removesuffix(".")


@dataclass(frozen=True)
class PairedCase:
    """A case with as many judged runs before as after."""

    before: Sequence[CaseRun]
    after: Sequence[CaseRun]

    @property
    def case(self) -> Case:
        return self.after[0].case

    @property
    def change(self) -> int:
        """How many more of its runs pass than did before."""
        return count_passes(self.after) - count_passes(self.before)


@dataclass(frozen=True)
class Comparison:
    paired: list[PairedCase]
    # The cases that could not be compared, by the reason.
    edited: list[Case]
    added: list[Case]
    removed: list[Case]
    unjudged: list[Case]  # One side has no judged run.
    uneven: int = 0  # How many of the paired cases had further runs on one side, which were left out.

    @cached_property
    def fixed(self) -> list[PairedCase]:
        """The cases that pass more often than before."""
        return [pair for pair in self.paired if pair.change > 0]

    @cached_property
    def broken(self) -> list[PairedCase]:
        """The cases that pass less often than before."""
        return [pair for pair in self.paired if pair.change < 0]

    @property
    def rate_before(self) -> float | None:
        return _pass_rate([run for pair in self.paired for run in pair.before])

    @property
    def rate_after(self) -> float | None:
        return _pass_rate([run for pair in self.paired for run in pair.after])

    @property
    def gain(self) -> float | None:
        """By how much the pass rate of the paired cases rose. It is negative for a loss."""
        run_count = sum(len(pair.after) for pair in self.paired)
        return sum(pair.change for pair in self.paired) / run_count if run_count else None

    @cached_property
    def _votes(self) -> tuple[int, int]:
        """The votes for a gain and for a loss. A case has one, however many runs or rows repeat it."""
        changes: Counter[tuple[str, str, str]] = Counter()
        for pair in (*self.fixed, *self.broken):
            changes[repeat_key(pair.case)] += pair.change
        return sum(change > 0 for change in changes.values()), sum(change < 0 for change in changes.values())

    @cached_property
    def p_value(self) -> float:
        return sign_test(*self._votes)

    @property
    def could_be_chance(self) -> bool:
        return self.p_value > SIGNIFICANCE

    @property
    def is_real_gain(self) -> bool:
        """Many small gains can go with a few large losses, so the rate must have risen too."""
        ups, downs = self._votes
        return not self.could_be_chance and ups > downs and (self.gain or 0) > 0

    @property
    def summary(self) -> str:
        """The changes in words, as in "6 cases fixed, 1 broken"."""
        if not self.paired:
            return "No case can be compared"
        if not self.fixed and not self.broken:
            return "No case changed"
        return f"{pluralize(len(self.fixed), 'case')} fixed, {len(self.broken):,} broken"

    @property
    def chance_sentence(self) -> str:
        """Whether the changes could be chance. It is empty if there are none."""
        if not self.fixed and not self.broken:
            return ""
        verdict = "could be chance" if self.could_be_chance else "is unlikely to be chance"
        return f"That {verdict} ({format_p_value(self.p_value)})."

    @property
    def caveats(self) -> list[str]:
        """A sentence for each thing that was not compared."""
        reasons = {
            "edited": self.edited,
            "added": self.added,
            "removed": self.removed,
            "that one side did not judge": self.unjudged,
        }
        left_out = [f"{pluralize(len(cases), 'case')} {reason}" for reason, cases in reasons.items() if cases]
        sentences = []
        if left_out:
            sentences.append(f"Not compared: {join_words(left_out)}.")
        if self.uneven:
            cases = pluralize(self.uneven, "case")
            sentences.append(f"One side has more judged runs of {cases}. The further runs are left out.")
        ups, downs = self._votes
        if (ups, downs) != (len(self.fixed), len(self.broken)):
            sentences.append(
                f"Some rows repeat others, so the test counts {ups:,} fixed and {downs:,} broken."
            )
        return sentences


def compare(before: Sequence[CaseRun], after: Sequence[CaseRun]) -> Comparison:
    """Pairs the cases by their keys.

    A case is compared on equally many runs from each side. Otherwise a case that mostly passes would mostly
    look broken on the side with more repeats, and the test would take that for a real loss.
    """
    earlier = group_by_case(before)
    later = group_by_case(after)
    paired, edited, added, unjudged = [], [], [], []
    uneven = 0
    for key, runs in later.items():
        case = runs[0].case
        judged_before = [run for run in earlier.get(key, ()) if is_judged(run)]
        judged_after = [run for run in runs if is_judged(run)]
        count = min(len(judged_before), len(judged_after))
        if key not in earlier:
            added.append(case)
        elif not is_same_test(earlier[key][0].case, case):
            edited.append(case)
        elif count == 0:
            unjudged.append(case)
        else:
            paired.append(PairedCase(judged_before[:count], judged_after[:count]))
            uneven += len(judged_before) != len(judged_after)
    removed = [runs[0].case for key, runs in earlier.items() if key not in later]
    return Comparison(paired, edited, added, removed, unjudged, uneven)


def is_same_test(one: Case, other: Case) -> bool:
    """Naming a case, or accepting a drafted one, changes neither what is sent nor what passes."""
    return replace(one, name=other.name, drafted_by=other.drafted_by) == other


def _pass_rate(runs: Sequence[CaseRun]) -> float | None:
    return count_passes(runs) / len(runs) if runs else None
