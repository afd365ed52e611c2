"""Starts an attempt at better descriptions, runs its trials, and applies what it suggests."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.errors import Conflict, InputError
from playground.core.text import join_words, pluralize
from playground.models import Branch, BranchTool, Membership, Provider, SuiteJob, Trial, TrialCase
from playground.services.access import Need, require
from playground.services.events import changing
from playground.services.runs import outgoing
from playground.services.tools import session_tools
from playground.services.trials import starting as trials
from playground.services.trials.starting import Variant
from playground.suites.cases import Case, CaseRun
from playground.suites.checking import CaseChecker
from playground.suites.rewriting.budget import Plan, plan_within
from playground.suites.rewriting.descriptions import Rewrite, rewritten
from playground.suites.rewriting.outcome import Outcome
from playground.suites.rewriting.split import Split, marks_of, split_cases
from playground.transcript import codec
from playground.transcript.requests import Tool

from . import jobs
from .cases import cases_of
from .drafting import sent_tools
from .runs import case_runs
from .starting import RewrittenVariant, start_suite


@dataclass(frozen=True)
class Material:
    """What an attempt on a branch would work with."""

    tools: Sequence[Tool]
    split: Split
    left_out: str  # Which cases are in neither part, in words.


def gather(branch: Branch) -> Material:
    tools = sent_tools(branch)
    [(name, count)] = Counter(tool.name for tool in tools).most_common(1)
    if count > 1:
        raise InputError(f"Several tools are named {name}. Rename one, or switch it off.")
    checker = CaseChecker(tools)
    cases = cases_of(branch.session_id)
    sound = [case for case in cases if not checker.problems(case)]
    was_working: set[str] = set()
    was_held_out: set[str] = set()
    for sides in jobs.of_session(branch.session_id).values_list("sides", flat=True):
        was_working.update(sides.get("working", ()))
        was_held_out.update(sides.get("held_out", ()))
    split = split_cases(sound, was_working, was_held_out)
    counts = {"faulty case": len(cases) - len(sound), "repeated case": len(sound) - split.size}
    left_out = [pluralize(count, noun) for noun, count in counts.items() if count]
    return Material(tools, split, f"Left out: {join_words(left_out)}." if left_out else "")


def held_out_uses(session_id: str) -> int:
    """Returns how many attempts have run the held-out cases."""
    return jobs.of_session(session_id).filter(used_held_out=True).count()


def subject_of(actor: Membership, variant: Variant) -> tuple[Branch, Provider]:
    """Returns an unsaved branch with the provider and model that the cases would run on."""
    branch = trials.variant_branch(variant, None)
    provider = trials.ready_provider(actor, branch)
    if provider.is_simulated:
        raise InputError(
            "The simulated provider is not a model, so a gain on it would prove nothing. "
            "Run the cases on a provider with a real model."
        )
    return branch, provider


def start(
    actor: Membership, variant: Variant, provider: Provider, model: str, budget: int, seen_id: int
) -> SuiteJob:
    """Queues an attempt. The cases run on `variant`, and the model at `provider` writes the descriptions."""
    require(actor, Need.WRITE)
    branch = variant.branch
    with changing(branch):
        split = gather(branch).split
        plan = plan_within(split, budget)
        subject_of(actor, variant)
        pattern = trials.fork_pattern(actor, branch, 0)
        trials.apply_variant(pattern, variant)
        pattern.save()
        return jobs.queue(
            actor,
            branch,
            SuiteJob.Kind.REWRITE,
            provider,
            model,
            seen_id,
            pattern=pattern,
            inputs={
                "working": [codec.to_json(case) for case in plan.split.working],
                "held_out": [codec.to_json(case) for case in plan.split.held_out],
                "candidates": plan.candidates,
            },
            sides={"working": sorted(marks_of(split.working)), "held_out": sorted(marks_of(split.held_out))},
            max_requests=plan.requests,
        )


def original_uses(job: SuiteJob) -> list[BranchTool]:
    """Returns the tools as they were when the attempt started."""
    assert job.pattern is not None
    return list(session_tools.enabled_uses_of(job.pattern))


def load(job_id: int) -> tuple[Sequence[Tool], Plan]:
    """Returns the tools as the model gets them, and the plan."""
    job = SuiteJob.objects.get(pk=job_id)
    working = [TrialCase(data=data).value for data in job.inputs["working"]]
    held_out = [TrialCase(data=data).value for data in job.inputs["held_out"]]
    return outgoing.tools_of(original_uses(job)), Plan(Split(working, held_out), job.inputs["candidates"])


def _variant(job: SuiteJob, rewrite: Rewrite) -> RewrittenVariant:
    assert job.pattern is not None
    definitions = {
        use.name: rewritten(use.version.value, rewrite[use.name]).definition
        for use in original_uses(job)
        if use.name in rewrite
    }
    return RewrittenVariant(job.pattern, definitions=definitions, name="suggested" if rewrite else "baseline")


def start_trial(
    job_id: int, cases: Sequence[Case], rewrites: Sequence[Rewrite], activity: str, is_held_out: bool
) -> int:
    """Starts a suite with a variant for each rewrite, and returns its id."""
    with jobs.next_step(job_id) as (actor, job):
        jobs.check_budget(job, len(cases) * len(rewrites))
        variants = [_variant(job, rewrite) for rewrite in rewrites]
        trial = start_suite(actor, job.branch, cases, variants, kind=Trial.Kind.REWRITE)
        # A run's page leads back to its pattern's parent, which must be a branch that a person knows.
        Branch.objects.filter(pk__in=trial.variants.values("pattern")).update(parent=job.branch)
        job.trials.add(trial)
        job.activity = activity
        job.used_held_out |= is_held_out
        job.save(update_fields=["activity", "used_held_out"])
    return trial.pk


def runs_if_ended(trial_id: int) -> list[list[CaseRun]] | None:
    """Returns the runs of each variant, or None while the trial goes on."""
    trial = Trial.objects.filter(pk=trial_id).first()
    if trial is None or trial.cancelled:
        raise jobs.Stopped
    return list(case_runs(trial).values()) if trial.ended else None


def changed_tools(job: SuiteJob) -> list[str]:
    """Returns the names of the rewritten tools that were edited or removed since the attempt started."""
    rewrite = Outcome.from_json(job.outcome).rewrite
    current = _uses_by_tool(job.branch)
    changed = []
    for original in original_uses(job):
        use = current.get(original.version.tool_id)
        if original.name in rewrite and not (use and _is_same(use, original)):
            changed.append(original.name)
    return changed


def _uses_by_tool(branch: Branch) -> dict[int, BranchTool]:
    return {use.version.tool_id: use for use in session_tools.uses_of(branch)}


def _is_same(use: BranchTool, original: BranchTool) -> bool:
    if use.draft_error:
        return False
    definition = session_tools.current_tool(use).definition
    return jsontext.dump(definition) == jsontext.dump(original.version.value.definition)


def apply(actor: Membership, job: SuiteJob) -> None:
    """Saves each rewritten tool as a new version. They were tested together, so it is all or none."""
    require(actor, Need.WRITE)
    branch = job.branch
    with changing(branch):
        job.refresh_from_db(fields=["outcome", "applied"])
        if job.applied:
            return
        if not job.outcome.get("rewrite"):
            raise InputError("There is no suggestion to apply.")
        if changed := changed_tools(job):
            raise Conflict(
                f"{join_words(changed)} changed after this attempt started, so nothing was applied."
            )
        current = _uses_by_tool(branch)
        for original in original_uses(job):
            if texts := job.outcome["rewrite"].get(original.name):
                use = current[original.version.tool_id]
                text = jsontext.pretty(rewritten(original.version.value, texts).definition)
                session_tools.save_draft(actor, branch, use.pk, text, use.revision)
                session_tools.commit_draft(actor, branch, use.pk)
        job.applied = True
        job.save(update_fields=["applied"])
