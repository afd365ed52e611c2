"""Works out what the results show, from a trial and from what the address selects."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.http import HttpRequest

from playground.models import BranchTool, Trial, TrialVariant
from playground.services.suites import results
from playground.services.suites.cases import last_event, rows_of
from playground.services.suites.descriptions import description_of
from playground.services.suites.results import ScoredVariant
from playground.services.suites.runs import suite_trials
from playground.services.tools import session_tools
from playground.suites.cases import Case, CaseRun
from playground.suites.comparison import Comparison, compare, is_same_test
from playground.suites.scores import ConfusedPair, ToolScore, is_judged
from playground.trials.stats import RunStats
from playground.web.responses import int_param
from playground.web.trials.results_view import progress_mark

from .matrix import Matrix
from .prompts import PromptRow, prompt_rows

# The parameters of the address that say what is shown of a trial.
_SELECTORS = ("variant", "against", "expected", "chosen", "all")
_MAX_PAIRS = 30


def results_mark(trial: Trial) -> str:
    """Returns a text that changes whenever the results, or the tools and cases behind them, may have."""
    return f"{trial.number}-{progress_mark(trial)}-{last_event(trial.session_id)}"


@dataclass(frozen=True)
class Description:
    """One side of a confused pair."""

    name: str
    sent: str
    use: BranchTool | None  # None if the branch has no such function now.

    @property
    def text(self) -> str:
        return description_of(session_tools.last_valid_tool(self.use)) if self.use else self.sent


@dataclass(frozen=True)
class Change:
    """How one variant did against another."""

    before: ScoredVariant
    after: ScoredVariant

    @cached_property
    def comparison(self) -> Comparison:
        return self.after.compared_with(self.before)

    @property
    def is_within_trial(self) -> bool:
        return self.before.row.trial_id == self.after.row.trial_id

    @property
    def before_name(self) -> str:
        return f"variant {self.before.letter}" if self.is_within_trial else self.before.row.trial.name

    @cached_property
    def differences(self) -> list[str]:
        return self.after.differences_from(self.before)

    @property
    def is_other_model(self) -> bool:
        return self.before.target != self.after.target

    @property
    def fixed(self) -> list[PromptRow]:
        return [PromptRow(pair.after, pair.before) for pair in self.comparison.fixed]

    @property
    def broken(self) -> list[PromptRow]:
        return [PromptRow(pair.after, pair.before) for pair in self.comparison.broken]


class ResultsLayout:
    def __init__(self, trial: Trial, query: Mapping[str, str]) -> None:
        self.trial = trial
        # These are read first, so that the page is never behind them.
        self.mark = results_mark(trial)
        self.event_number = last_event(trial.session_id)
        self._selection = {name: query[name] for name in _SELECTORS if query.get(name)}
        self.variants = results.scored_variants(trial)
        by_letter = {variant.letter: variant for variant in self.variants}
        self.variant = by_letter.get(query.get("variant", ""), self.variants[0])
        self.scores = self.variant.scores
        self.matrix = Matrix(self.scores, shows_all="all" in self._selection)

    @property
    def query(self) -> str:
        """What is selected. A link adds its own parameters after these, and the later ones win."""
        return urlencode({"trial": self.trial.number, **self._selection})

    @cached_property
    def overall(self) -> RunStats:
        return RunStats([run.verdict for variant in self.variants for run in variant.runs])

    @cached_property
    def run_count(self) -> int:
        return self.trial.cells.count()

    @cached_property
    def repeat(self) -> int:
        return results.repeat_of(self.trial)

    @cached_property
    def case_count(self) -> int:
        return self.run_count // self.repeat // len(self.variants)

    @cached_property
    def trials(self) -> QuerySet[Trial]:
        trials = suite_trials(self.trial.session_id).select_related("branch")
        return trials[: results.MAX_EARLIER_TRIALS]

    @cached_property
    def _cases_now(self) -> dict[str, Case]:
        return {case.key: case for case in results.runnable_cases(self.trial.branch)}

    @property
    def faulty_count(self) -> int:
        """How many cases Run again would leave out."""
        return rows_of(self.trial.session_id).count() - len(self._cases_now)

    @property
    def next_run_count(self) -> int:
        """How many runs Run again would make."""
        return len(self._cases_now) * self.repeat * len(self.variants)

    @cached_property
    def edits_since(self) -> list[str]:
        edits = self.variant.edits_since()
        ran = {run.case.key: run.case for run in self.variant.runs}
        now = self._cases_now
        is_edited = any(key not in now or not is_same_test(case, now[key]) for key, case in ran.items())
        if is_edited or len(now) != self.case_count:
            edits.append("the cases")
        return edits

    @property
    def pairs(self) -> list[ConfusedPair]:
        return self.scores.confused_pairs[:_MAX_PAIRS]

    @cached_property
    def pair(self) -> ConfusedPair | None:
        """The pair whose descriptions are open. While runs come in, the worst one would keep changing."""
        selected = (self._selection.get("expected"), self._selection.get("chosen"))
        pairs = self.scores.confused_pairs
        worst = pairs[0] if pairs and self.trial.ended else None
        return next((pair for pair in pairs if (pair.expected, pair.chosen) == selected), worst)

    @cached_property
    def pair_prompts(self) -> list[PromptRow]:
        return prompt_rows(self.scores.cells[self.pair.expected, self.pair.chosen]) if self.pair else []

    @cached_property
    def descriptions(self) -> list[Description]:
        if self.pair is None:
            return []
        sent = {tool.name: description_of(tool) for tool in self.variant.tools_in_cases}
        names = [name for name in (self.pair.expected, self.pair.chosen) if name in sent]
        return [Description(name, sent[name], self.variant.use_now(name)) for name in names]

    @cached_property
    def other_failures(self) -> list[PromptRow]:
        return prompt_rows(failed_with_right_tool(self.variant))

    @cached_property
    def earlier_variants(self) -> list[TrialVariant]:
        return results.earlier_variants(self.trial)

    @cached_property
    def change(self) -> Change | None:
        """The comparison that was asked for, or else that with the most alike variant of an earlier trial."""
        against = int_param(self._selection, "against")
        for variant in self.variants:
            if variant.row.pk == against and variant is not self.variant:
                return Change(variant, self.variant)
        asked = [row for row in self.earlier_variants if row.pk == against]
        for row in asked or results.most_alike_first(self.variant.row, self.earlier_variants):
            before = next(other for other in results.scored_variants(row.trial) if other.row.pk == row.pk)
            if asked or before.scores.judged:
                return Change(before, self.variant)
        first = self.variants[0]
        return None if self.variant is first else Change(first, self.variant)

    @property
    def variant_changes(self) -> list[tuple[ScoredVariant, Comparison | None]]:
        """Each variant, with how it did against the first."""
        first, *others = self.variants
        return [(first, None), *((other, compare(first.runs, other.runs)) for other in others)]

    @property
    def tool_rows(self) -> list[tuple[ToolScore, list[ToolScore | None]]]:
        """Each tool's figures, the worst first, with those that it has in every other variant."""
        others = [variant.scores.tool_scores for variant in self.variants if variant is not self.variant]
        invented = set(self.scores.invented)
        worst_first = sorted(self.scores.tool_scores.values(), key=lambda score: -score.wrong_choices)
        return [
            (score, [scores.get(score.name) for scores in others])
            for score in worst_first
            if score.name not in invented or score.expected
        ]

    @cached_property
    def has_wrong_arguments(self) -> bool:
        return any(score.wrong_arguments for score in self.scores.tool_scores.values())

    @property
    def tool_tokens(self) -> int:
        return sum(score.tokens or 0 for score in self.scores.tool_scores.values())


def failed_with_right_tool(variant: ScoredVariant) -> list[CaseRun]:
    """The matrix counts these as right, so they are listed apart."""
    return [run for run in variant.runs if run.verdict.outcome == "failed" and run.chosen == run.case.tool]


def unjudged_runs(variant: ScoredVariant) -> list[CaseRun]:
    return [run for run in variant.runs if not is_judged(run) and run.verdict.outcome != "cancelled"]


def asked_trial(request: HttpRequest, session_id: str) -> Trial | None:
    """Returns the trial that the address names, or else the latest."""
    if number := int_param(request.GET, "trial"):
        return results.get_trial(session_id, number)
    return suite_trials(session_id).first()


def results_context(request: HttpRequest, session_id: str) -> dict[str, Any]:
    trial = asked_trial(request, session_id)
    layout = ResultsLayout(trial, request.GET.dict()) if trial else None
    return {"results": layout, "again_ticket": secrets.token_hex(8)}
