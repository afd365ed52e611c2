"""What the Suite page shows of a job, in templates/suites/improve/."""

from dataclasses import dataclass
from functools import cached_property

from playground.models import Branch, SuiteJob
from playground.schemas.tokens import estimate_tokens
from playground.services.suites import improving, jobs
from playground.suites.rewriting.descriptions import descriptions_of, parameter_name, rewritten
from playground.suites.rewriting.outcome import Outcome
from playground.trials.stats import format_percent
from playground.web.diffs import DiffRow, compare_words

_TITLES = {
    "gain": "A real gain",
    "no-gain": "No real gain",
    "too-few": "Too few cases to tell",
    "not-confused": "Nothing to rewrite",
}


@dataclass(frozen=True)
class ChangedDescription:
    tool: str
    parameter: str  # It is empty for the tool's own description.
    rows: list[DiffRow]


@dataclass
class JobCard:
    """Each value is fetched when a template first asks for it."""

    job: SuiteJob

    @cached_property
    def requests_sent(self) -> int:
        return jobs.requests_sent(self.job)

    @cached_property
    def outcome(self) -> Outcome | None:
        """That of a rewrite that ran to its end."""
        is_rewrite = self.job.kind == SuiteJob.Kind.REWRITE
        return Outcome.from_json(self.job.outcome) if is_rewrite and self.job.outcome else None

    @property
    def title(self) -> str:
        if self.outcome:
            return _TITLES[self.outcome.conclusion]
        if self.job.state == SuiteJob.State.DONE:
            return "Drafted cases"
        work = "Drafting cases" if self.job.kind == SuiteJob.Kind.DRAFT else "Suggesting descriptions"
        return work if self.job.is_busy else f"{work}: {self.job.state}"

    @property
    def rates(self) -> str:
        proof = self.outcome.proof if self.outcome else None
        if proof is None or proof.rate_before is None or proof.rate_after is None:
            return ""
        return f"{format_percent(proof.rate_before)}% before, {format_percent(proof.rate_after)}% after"

    @cached_property
    def changes(self) -> list[ChangedDescription]:
        assert self.outcome is not None
        changes = []
        for use in improving.original_uses(self.job):
            new_texts = self.outcome.rewrite.get(use.name, {})
            for pointer, old in descriptions_of(use.version.value).items():
                if new_texts.get(pointer, old) != old:
                    parameter = parameter_name(pointer) if pointer else ""
                    rows = compare_words(old, new_texts[pointer])
                    changes.append(ChangedDescription(use.name, parameter, rows))
        return changes

    @property
    def estimated_added_tokens(self) -> int:
        assert self.outcome is not None
        added = 0
        for use in improving.original_uses(self.job):
            before = use.version.value
            after = rewritten(before, self.outcome.rewrite.get(use.name, {}))
            added += estimate_tokens(after.definition) - estimate_tokens(before.definition)
        return added

    @cached_property
    def changed_tools(self) -> list[str]:
        return improving.changed_tools(self.job)

    @cached_property
    def earlier_tests(self) -> int:
        """How many attempts before this one ran the held-out cases."""
        earlier = jobs.of_session(self.job.branch.session_id).filter(pk__lt=self.job.pk)
        return earlier.filter(used_held_out=True).count()


def cards_of(branch: Branch) -> list[JobCard]:
    """Returns the branch's latest job of each kind, and any that is busy on another branch."""
    cards = []
    for kind in (SuiteJob.Kind.REWRITE, SuiteJob.Kind.DRAFT):
        of_kind = jobs.of_session(branch.session_id).filter(kind=kind)
        job = of_kind.first()
        if job and not job.is_busy:
            job = of_kind.filter(branch=branch).first()
        if job and not job.dismissed:
            cards.append(JobCard(job))
    return cards
