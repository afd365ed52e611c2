"""Lays out lists of prompts, each with links to its runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from playground.suites.cases import Case, CaseRun
from playground.suites.scores import count_passes, group_by_case


@dataclass(frozen=True)
class PromptRow:
    runs: Sequence[CaseRun]
    earlier_runs: Sequence[CaseRun] = ()  # In a comparison, those of the other side.

    @property
    def case(self) -> Case:
        return self.runs[0].case

    @property
    def telling_run(self) -> CaseRun:
        """The run that the prompt opens: the first that did not pass, since that has the most to show."""
        return _telling_run(self.runs)

    @property
    def passes(self) -> int:
        return count_passes(self.runs)

    @property
    def earlier_passes(self) -> int:
        return count_passes(self.earlier_runs)

    @property
    def earlier_run(self) -> CaseRun:
        return _telling_run(self.earlier_runs)


def _telling_run(runs: Sequence[CaseRun]) -> CaseRun:
    return min(runs, key=lambda run: run.verdict.outcome == "passed")


def prompt_rows(runs: Iterable[CaseRun]) -> list[PromptRow]:
    """Returns a row for each case, those with a failure first."""
    rows = [PromptRow(case_runs) for case_runs in group_by_case(runs).values()]
    return sorted(rows, key=lambda row: row.telling_run.verdict.outcome == "passed")
