"""One attempt at better descriptions: a baseline, some candidates, and one test of the best of them.

`_choose` reads only the working cases, and `_prove` runs after it has returned. That order is what keeps the
held-out cases from the rewriting model, and out of every choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from playground.core.errors import InputError
from playground.suites.answers import NoAnswer, UnusableAnswer
from playground.suites.cases import Case, CaseRun
from playground.suites.comparison import compare
from playground.suites.scores import is_judged
from playground.transcript.requests import Tool

from .budget import MIN_CASES_A_SIDE, Plan
from .descriptions import Rewrite, apply_rewrite, read_rewrite
from .outcome import Conclusion, Outcome, Proof
from .question import confused_tools, write_question


class Models(Protocol):
    """How a search reaches the two models. `activity` tells the user what is going on."""

    async def ask(self, question: str, activity: str) -> str:
        """Sends one request to the rewriting model. Raises NoAnswer."""

    async def run(
        self, cases: Sequence[Case], rewrites: Sequence[Rewrite], activity: str, *, is_held_out: bool = False
    ) -> list[list[CaseRun]]:
        """Returns the runs of the cases with each rewrite. An empty rewrite is the baseline."""


@dataclass(frozen=True)
class _Candidate:
    rewrite: Rewrite
    runs: list[CaseRun]


class Search:
    def __init__(self, tools: Sequence[Tool], plan: Plan, models: Models) -> None:
        """`tools` are as the model gets them, without their bound parameters."""
        self._tools = tools
        self._plan = plan
        self._models = models
        self._notes: list[str] = []

    async def run(self) -> Outcome:
        baseline = await self._try({}, "Running the working cases with today's descriptions")
        names = [tool.name for tool in confused_tools(self._tools, baseline.runs)]
        if not names:
            _check_judged(baseline.runs, len(baseline.runs))  # The confusion may be in the other cases.
            return Outcome("not-confused")
        best = await self._choose(baseline, names)
        if best is baseline:
            return Outcome("no-gain", self._notes)
        return await self._prove(best.rewrite)

    async def _try(self, rewrite: Rewrite, activity: str) -> _Candidate:
        [runs] = await self._models.run(self._plan.split.working, [rewrite], activity)
        _check_judged(runs, len(runs) // 2)
        return _Candidate(rewrite, runs)

    async def _choose(self, baseline: _Candidate, names: list[str]) -> _Candidate:
        """Each candidate builds on the best one so far. Returns the baseline if none is better."""
        best = baseline
        rejected: list[Rewrite] = []
        last_error: InputError | None = None
        for number in range(1, self._plan.candidates + 1):
            title = f"candidate {number} of at most {self._plan.candidates}"
            try:
                changes = await self._ask(best, names, rejected, f"Waiting for {title}")
                if changes in rejected:
                    self._notes.append("The same as an earlier one, so it was not run.")
                    continue
                candidate = await self._try(_merged(best.rewrite, changes), f"Trying {title}")
            except (UnusableAnswer, NoAnswer) as error:
                self._notes.append(str(error))
                last_error = error
                if isinstance(error, NoAnswer):
                    break  # A provider that fails would most likely fail again.
                continue
            comparison = compare(best.runs, candidate.runs)
            is_better = len(comparison.fixed) > len(comparison.broken)
            fate = "It was kept." if is_better else "It was dropped."
            self._notes.append(" ".join([f"{comparison.summary}.", *comparison.caveats, fate]))
            if is_better:
                best = candidate
            else:
                rejected.append(changes)
            if not any(tool.name in names for tool in confused_tools(self._tools, best.runs)):
                break
        if last_error and best is baseline and not rejected:
            raise last_error  # Nothing was tried, so "no gain" would claim too much.
        return best

    async def _ask(
        self, best: _Candidate, names: list[str], rejected: list[Rewrite], activity: str
    ) -> Rewrite:
        tools = apply_rewrite(self._tools, best.rewrite)
        answer = await self._models.ask(write_question(tools, names, best.runs, rejected), activity)
        return read_rewrite(answer, [tool for tool in tools if tool.name in names])

    async def _prove(self, rewrite: Rewrite) -> Outcome:
        activity = "Testing the best candidate on the held-out cases"
        cases = self._plan.split.held_out
        before, after = await self._models.run(cases, [{}, rewrite], activity, is_held_out=True)
        comparison = compare(before, after)
        conclusion: Conclusion = "no-gain"
        if comparison.is_real_gain:
            conclusion = "gain"
        elif len(comparison.paired) < MIN_CASES_A_SIDE:
            conclusion = "too-few"
        return Outcome(conclusion, self._notes, rewrite, Proof.of(comparison))


def _check_judged(runs: Sequence[CaseRun], needed: int) -> None:
    unjudged = [run for run in runs if not is_judged(run)]
    if len(runs) - len(unjudged) < needed:
        reason = next((reason for run in unjudged for reason in run.verdict.reasons), "")
        raise NoAnswer(
            f"{len(unjudged)} of the {len(runs)} working cases could not be judged. {reason}".strip()
        )


def _merged(earlier: Rewrite, later: Rewrite) -> Rewrite:
    return {name: earlier.get(name, {}) | later.get(name, {}) for name in earlier | later}
