"""Checks and starts a trial. That only creates its rows: `progress` then starts the runs, a few at a time."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import asdict, dataclass, replace

from django.db import transaction
from django.db.models import Max

from playground import presets
from playground.core.errors import Conflict, InputError, LimitError
from playground.core.jsontext import JsonObject
from playground.core.text import pluralize
from playground.dialects import spoken_by
from playground.models import Branch, Membership, Provider, Trial, TrialCell, TrialVariant
from playground.services import hub
from playground.services.access import Need, require
from playground.services.events import changing, record
from playground.services.providers.endpoints import endpoint_for
from playground.services.runs import runs
from playground.services.sessions import branches, setup, step_setups
from playground.services.sessions.branch_origin import BranchOrigin
from playground.services.sessions.step_setups import StepSetup
from playground.services.tools import references, session_tools
from playground.transcript import codec
from playground.trials.limits import MAX_CONCURRENCY, MAX_RUNS, MAX_TRIALS_AT_ONCE, MAX_VARIANTS

from . import hand_offs
from .hand_offs import HandOff
from .plans import TrialPlan


@dataclass(frozen=True)
class Variant:
    """A branch to try, with the provider and the model to try it on."""

    branch: Branch
    provider: Provider | None = None  # By default the branch's own.
    model: str = ""  # By default the branch's own, if that suits the provider.


def _switch_provider(branch: Branch, provider: Provider) -> str:
    """Moves the branch to another provider, without saving it. Returns the model to use there."""
    old_model = branch.settings.model
    old_dialect = branch.dialect
    preset = presets.get(provider.preset)
    same_vendor = branch.preset == preset.name or (not branch.preset and preset.name != "custom")
    keeps_dialect = same_vendor and old_dialect in spoken_by(preset)
    if preset.name == "custom" and branch.provider and branch.provider.dialect != provider.dialect:
        keeps_dialect = False  # Two custom servers need not speak each other's dialects.
    setup.assign_provider(branch, provider)
    branch.dialect = old_dialect if keeps_dialect else provider.dialect
    # If a person has listed models for the provider, the branch's model is kept only if it is among them.
    takes_any_model = (
        same_vendor and not provider.is_simulated and provider.model_names == list(preset.models)
    )
    if old_model and (takes_any_model or old_model in provider.model_names):
        return old_model
    return provider.model_names[0] if provider.model_names else old_model


def apply_variant(branch: Branch, variant: Variant) -> None:
    """Gives a copy of the variant's branch the variant's provider and model, without saving it."""
    model = branch.settings.model
    if variant.provider and variant.provider.pk != branch.provider_id:
        model = _switch_provider(branch, variant.provider)
    branch.settings_data = codec.to_json(replace(branch.settings, model=variant.model.strip() or model))


def variant_branch(variant: Variant, step_setup: StepSetup | None) -> Branch:
    """Returns an unsaved copy of the variant's branch, with the provider and settings of one step's runs."""
    branch = copy(variant.branch)
    if step_setup:
        branch.settings_data = codec.to_json(step_setup.settings)
    apply_variant(branch, variant)
    return branch


def variant_start(variant_plan: TrialPlan, trial_plan: TrialPlan, start: int) -> int:
    """Returns the trial's start if the variant's branch has the same messages up to it, and else its own."""
    is_shared = start in variant_plan.possible_starts and variant_plan.rows[:start] == trial_plan.rows[:start]
    if not is_shared:
        start = variant_plan.start
    if not start:
        raise InputError(f"Branch {variant_plan.branch.name} has no message to send.")
    return start


def ready_provider(actor: Membership, branch: Branch) -> Provider:
    """Returns the branch's provider. Raises InputError for what would stop every run, like a missing key."""
    try:
        runs.check_ready(actor, branch)
        assert branch.provider is not None
        endpoint_for(branch.provider, branch.dialect)
    except InputError as error:
        raise type(error)(f"Branch {branch.name}: {error}") from None
    return branch.provider


def check_limits(variant_count: int, repeat: int, concurrency: int, max_runs: int = MAX_RUNS) -> None:
    """`repeat` is the number of runs of each variant."""
    if not 1 <= variant_count <= MAX_VARIANTS:
        raise LimitError(f"A trial has from 1 to {MAX_VARIANTS} variants.")
    if not 1 <= repeat * variant_count <= max_runs:
        raise LimitError(f"A trial has from 1 to {max_runs:,} runs in all.")
    if not 1 <= concurrency <= MAX_CONCURRENCY:
        raise LimitError(f"From 1 to {MAX_CONCURRENCY} runs can go at once.")


def _hand_offs(actor: Membership, variant: Variant, plan: TrialPlan, start: int) -> list[JsonObject]:
    """Returns the hand-offs that the variant's runs follow. Each agent gets its provider and model."""
    branch = variant.branch
    planned = []
    for depth, names in hand_offs.depths_after(plan, start).items():
        step_setup = plan.setups.at(depth)
        agent = variant_branch(variant, step_setup)
        version_ids = session_tools.enabled_version_ids(branch)
        if step_setup:
            version_ids = step_setups.version_ids(actor, branch, step_setup)
        change = hand_offs.context_change(branch, start, depth)
        frees_choice = bool(step_setup and step_setup.frees_tool_choice)
        hand_off = HandOff(names, agent.settings_data, version_ids, depth, change.to_json(), frees_choice)
        planned.append(asdict(hand_off))
    return planned


def fork_pattern(actor: Membership, branch: Branch, depth: int) -> Branch:
    """Returns a hidden fork, which keeps the branch's setup as it is now."""
    # Tool drafts are committed first, or each run would save a version of its own. A draft that does not
    # parse is refused by `ready_provider`.
    with suppress(InputError):
        session_tools.commit_drafts(actor, branch)
    return branches.fork(actor, branch, depth, branch.name, hidden=True)


def _add_variant(actor: Membership, trial: Trial, variant: Variant, start: int) -> TrialVariant:
    pattern = fork_pattern(actor, variant.branch, start)
    plan = TrialPlan(variant.branch)
    step_setup = plan.setups.at(start)
    if step_setup:
        version_ids = step_setups.version_ids(actor, variant.branch, step_setup)
        step_setups.assign(actor, pattern, step_setup.settings, version_ids)
    apply_variant(pattern, variant)
    provider = ready_provider(actor, pattern)
    pattern.expectations = references.expectations_for(pattern, trial.branch)
    pattern.trial_plan = {"start": start, "scope": trial.scope}
    origin = BranchOrigin()
    if step_setup:
        origin = BranchOrigin(setup_note=step_setup.note, frees_tool_choice=step_setup.frees_tool_choice)
    if trial.scope == Trial.Scope.LOOP:
        origin = replace(origin, hand_offs=_hand_offs(actor, variant, plan, start))
    pattern.beginning = asdict(origin)
    pattern.save()
    return TrialVariant.objects.create(trial=trial, pattern=pattern, provider_name=provider.name)


def started_with(branch: Branch, ticket: str) -> Trial | None:
    """Returns the session's trial that has this ticket, if there is one. Call it inside `changing`."""
    return Trial.objects.filter(session=branch.session_id, ticket=ticket).first() if ticket else None


def create_trial(
    actor: Membership, branch: Branch, kind: str, scope: str, concurrency: int, ticket: str
) -> Trial:
    """Stores a trial that has no variants or cells yet. Call it inside `changing`."""
    running = Trial.objects.filter(session__workspace=actor.workspace_id, ended=None)
    if running.count() >= MAX_TRIALS_AT_ONCE:
        raise Conflict(f"{MAX_TRIALS_AT_ONCE} trials are running already. Wait for one, or cancel it.")
    session_trials = Trial.objects.filter(session=branch.session_id)
    return Trial.objects.create(
        session_id=branch.session_id,
        branch=branch,
        user_id=actor.user_id,
        number=session_trials.aggregate(last=Max("number", default=0))["last"] + 1,
        ticket=ticket,
        kind=kind,
        scope=scope,
        expectations=branch.expectations if kind == Trial.Kind.PLAIN else [],
        concurrency=concurrency,
    )


def announce(actor: Membership, trial: Trial, run_count: int) -> None:
    """Logs the trial's start, and wakes the runner once it is committed."""
    record(trial.branch, "trial", f"Started {trial.name}, of {pluralize(run_count, 'run')}", actor)
    transaction.on_commit(hub.wake_runner)


def start_trial(
    actor: Membership,
    branch: Branch,
    variants: Sequence[Variant],
    repeat: int,
    concurrency: int,
    ticket: str = "",
) -> Trial:
    """Starts a trial that checks every variant against this branch's plan and expectations.

    `ticket` is an idempotency key: if a trial was started with it already, that trial is returned.
    """
    require(actor, Need.WRITE)
    check_limits(len(variants), repeat, concurrency)
    plan = TrialPlan(branch)
    starts = [variant_start(TrialPlan(variant.branch), plan, plan.start) for variant in variants]
    with changing(branch):
        if existing := started_with(branch, ticket):
            return existing
        trial = create_trial(actor, branch, Trial.Kind.PLAIN, plan.scope, concurrency, ticket)
        stored_variants = [
            _add_variant(actor, trial, variant, start)
            for variant, start in zip(variants, starts, strict=True)
        ]
        # Variants take turns, so they meet the same conditions and a cancelled trial still compares them.
        cells = TrialCell.objects.bulk_create(
            TrialCell(trial=trial, variant=variant, number=number)
            for number in range(1, repeat + 1)
            for variant in stored_variants
        )
        announce(actor, trial, len(cells))
    return trial
