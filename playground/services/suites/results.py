"""Reads the results of a suite's trials for the page, and runs one of them again."""

from dataclasses import dataclass, replace
from functools import cached_property

from playground.core.errors import InputError, NotFound
from playground.models import Branch, BranchTool, Membership, Trial, TrialVariant
from playground.services.tools import references, session_tools
from playground.services.trials.results import describe_target
from playground.services.trials.starting import Variant
from playground.suites.cases import Case, CaseRun
from playground.suites.checking import CaseChecker
from playground.suites.comparison import Comparison, compare, is_same_test
from playground.suites.scores import SuiteScores
from playground.suites.setup_changes import setting_changes, tool_changes
from playground.transcript.requests import Tool

from .cases import cases_of, tools_of
from .runs import case_runs, suite_trials
from .starting import start_suite

# How far back the page looks for a trial to compare with, and how many it lists.
MAX_EARLIER_TRIALS = 30


@dataclass(frozen=True)
class ScoredVariant:
    """One variant of a trial, with its finished runs."""

    row: TrialVariant
    letter: str
    runs: list[CaseRun]

    @property
    def branch(self) -> Branch:
        """The branch that it was made from, as that is now."""
        assert self.row.pattern.parent is not None
        return self.row.pattern.parent

    @property
    def target(self) -> str:
        return describe_target(self.row.pattern, self.row.provider_name)

    @cached_property
    def tools(self) -> list[Tool]:
        """The tools as they were sent."""
        return tools_of(self.row.pattern)

    @property
    def guessed_count(self) -> int:
        return sum(tool.guessed for tool in self.tools)

    @cached_property
    def tools_in_cases(self) -> list[Tool]:
        """The same under the names that the cases use, which differ if this variant has renamed any."""
        names = self.row.names_in_cases
        return [
            replace(tool, definition=tool.definition | {"name": names[tool.name]})
            if tool.name in names
            else tool
            for tool in self.tools
        ]

    def use_now(self, name_in_cases: str) -> BranchTool | None:
        """Returns the function that was sent under this name as its branch has it now, even if renamed."""
        names = self.row.names_in_cases
        for sent in session_tools.enabled_uses_of(self.row.pattern):
            if names.get(sent.name, sent.name) == name_in_cases and not sent.version.value.builtin_of:
                return session_tools.uses_of(self.branch).filter(version__tool=sent.version.tool_id).first()
        return None

    @cached_property
    def scores(self) -> SuiteScores:
        return SuiteScores(self.runs, self.tools_in_cases)

    def compared_with(self, before: "ScoredVariant") -> Comparison:
        """A case that has only followed a renamed tool or parameter is still the same test."""
        old_names = before.row.names_in_cases
        new_names = self.row.names_in_cases
        renames = {
            old_names.get(name, name): replace(rename, name=new_names.get(rename.name, rename.name))
            for name, rename in references.renames_on(self.row.pattern, before.row.pattern).items()
        }
        cases_now = {run.case.key: run.case for run in self.runs}
        earlier_runs = []
        for run in before.runs:
            now = cases_now.get(run.case.key, run.case)
            has_followed = now != run.case and is_same_test(references.renamed_case(run.case, renames), now)
            earlier_runs.append(replace(run, case=now) if has_followed else run)
        return compare(earlier_runs, self.runs)

    def differences_from(self, other: "ScoredVariant") -> list[str]:
        """Returns what its requests had that the other's had not, each as a phrase."""
        differences = []
        if self.target != other.target:
            differences.append(f"the model (it was {other.target})")
        if self.row.trial.scope != other.row.trial.scope:
            differences.append("how many turns a case has")
        differences += setting_changes(other.row.pattern.settings, self.row.pattern.settings)
        return differences + tool_changes(other.tools, self.tools)

    def edits_since(self) -> list[str]:
        """Returns what has been edited on its branch since it ran, each as a phrase."""
        settings = setting_changes(self.row.pattern.settings, self.branch.settings)
        return settings + tool_changes(self.tools, tools_of(self.branch))


def get_trial(session_id: str, number: int) -> Trial:
    trial = suite_trials(session_id).filter(number=number).first()
    if trial is None:
        raise NotFound("This session's suite has no such run.")
    return trial


def scored_variants(trial: Trial) -> list[ScoredVariant]:
    runs_by_variant = case_runs(trial).items()
    return [
        ScoredVariant(row, chr(ord("A") + index), runs) for index, (row, runs) in enumerate(runs_by_variant)
    ]


def earlier_variants(trial: Trial) -> list[TrialVariant]:
    """Returns the variants of the trials before this one, the latest trial first."""
    earlier = suite_trials(trial.session_id).filter(number__lt=trial.number)
    trial_ids = list(earlier.values_list("pk", flat=True)[:MAX_EARLIER_TRIALS])
    variants = TrialVariant.objects.filter(trial__in=trial_ids).select_related("trial", "pattern")
    return list(variants.order_by("-trial__number", "id"))


def most_alike_first(variant: TrialVariant, others: list[TrialVariant]) -> list[TrialVariant]:
    """Sorts the others by how well each serves as "before": the same model counts most, then the branch.

    A cancelled trial comes after a whole one, since its few cases would hide what changed in the rest.
    """

    def unlikeness(other: TrialVariant) -> tuple[bool, bool, bool]:
        is_other_model = _model_of(other) != _model_of(variant)
        return is_other_model, other.pattern.parent_id != variant.pattern.parent_id, other.trial.cancelled

    return sorted(others, key=unlikeness)


def _model_of(variant: TrialVariant) -> tuple[int | None, str]:
    return variant.pattern.provider_id, variant.pattern.settings.model


def repeat_of(trial: Trial) -> int:
    return trial.cells.count() // (trial.cases.count() * trial.variants.count())


def runnable_cases(branch: Branch) -> list[Case]:
    """Returns the session's cases, less those that are faulty on this branch."""
    checker = CaseChecker(tools_of(branch))
    return [case for case in cases_of(branch.session_id) if not checker.problems(case)]


def run_again(actor: Membership, trial: Trial, ticket: str) -> Trial:
    """Runs today's cases and tools on the trial's branches, providers and models, as many times each."""
    variants = []
    for row in trial.variants.select_related("pattern__parent", "pattern__provider"):
        pattern = row.pattern
        if pattern.parent is None or pattern.provider is None:
            raise InputError(f"The provider {row.provider_name} is gone. Choose another in the form below.")
        variants.append(Variant(pattern.parent, pattern.provider, pattern.settings.model))
    cases = runnable_cases(trial.branch)
    return start_suite(
        actor, trial.branch, cases, variants, repeat_of(trial), trial.concurrency, trial.scope, ticket
    )
