"""Advances and cancels trials.

Any process may advance a trial at any time. A cell gets its run and its verdict under the session's lock, so
it gets each only once.
"""

import logging
from dataclasses import asdict

from django.db import Error, transaction
from django.db.models import QuerySet
from django.utils import timezone

from playground.core.errors import InputError
from playground.models import Membership, Run, Trial, TrialCell
from playground.models.runs import BUSY_STATES
from playground.services.access import Need, require
from playground.services.events import locked, record
from playground.services.runs import runs
from playground.services.sessions import branches
from playground.suites.expecting import for_branch, messages_of
from playground.trials.stats import RunStats, Verdict

from .verdicts import judge_cell

logger = logging.getLogger(__name__)


def unfinished() -> list[int]:
    """Returns the ids of the trials that have not ended, the oldest first."""
    return list(Trial.objects.filter(ended=None).order_by("id").values_list("pk", flat=True))


def _open_cells(trial: Trial) -> QuerySet[TrialCell]:
    """Returns the cells that have no verdict yet."""
    return trial.cells.filter(verdict__isnull=True)


def _waiting_cells(trial: Trial) -> QuerySet[TrialCell]:
    return _open_cells(trial).filter(run=None)


def _started_cells(trial: Trial) -> QuerySet[TrialCell]:
    return _open_cells(trial).filter(run__isnull=False)


def _set_verdict(cells: QuerySet[TrialCell], verdict: Verdict) -> int:
    return cells.update(verdict=asdict(verdict))


def _judge_ended_runs(actor: Membership | None, trial: Trial) -> None:
    ended = _started_cells(trial).exclude(run__state__in=BUSY_STATES)
    for cell in ended.select_related("run__branch", "variant__pattern", "case"):
        assert cell.run is not None
        try:
            verdict = judge_cell(actor, cell)
        except Error:
            raise  # The run is judged again once the database is back.
        except Exception:
            logger.exception("A run of a trial could not be judged")
            verdict = Verdict("aborted", ["Toolstep met a fault of its own. Its log has the details."])
        with locked(trial.session_id):
            if _set_verdict(_open_cells(trial).filter(pk=cell.pk), verdict):
                record(cell.run.branch, "trial", verdict.describe(cell.number))


def _start_run(actor: Membership, trial: Trial, cell: TrialCell) -> None:
    pattern = cell.variant.pattern
    name = f"{trial.name}, run {cell.number}"
    messages = messages_of(cell.case.value) if cell.case else ()
    branch = branches.fork(actor, pattern, pattern.fork_depth, name, messages, hidden=True)
    if cell.case:
        # With these, a run that is saved as a file can be tried again by itself.
        branch.trial_plan = {"start": branch.head_depth, "scope": trial.scope}
        branch.expectations = for_branch(cell.expectations)
    # The run's parent is the branch that a person knows, and not the hidden pattern.
    branch.parent_id = pattern.parent_id
    branch.beginning = pattern.beginning
    branch.save(update_fields=["parent", "beginning", "trial_plan", "expectations"])
    mode = Run.Mode.STEP if trial.scope == Trial.Scope.TURN else Run.Mode.CONTINUE
    cell.run = runs.queue(actor, branch, mode, as_is=True, unattended=True)
    if trial.kind == Trial.Kind.REWRITE:
        Run.objects.filter(pk=cell.run.pk).update(may_retry=False)
    cell.save(update_fields=["run"])


def _start_next_run(actor: Membership, trial: Trial) -> bool:
    """Returns False if no cell is waiting, or if as many runs are going as the trial allows."""
    waiting = _waiting_cells(trial)
    started = _started_cells(trial)
    if started.count() >= trial.concurrency or not waiting.exists():
        return False
    with locked(trial.session_id):
        cell = waiting.select_related("variant__pattern", "case").first()
        if cell is None or started.count() >= trial.concurrency:  # Another process was quicker.
            return False
        try:
            with transaction.atomic():
                _start_run(actor, trial, cell)
        except InputError as error:  # The variant's other runs would fail to start for the same reason.
            _set_verdict(waiting.filter(variant=cell.variant), Verdict("aborted", [str(error)]))
    return True


def _end_trial(trial: Trial) -> None:
    stored_verdicts = trial.cells.filter(verdict__isnull=False).values_list("verdict", flat=True)
    stats = RunStats([Verdict(**data) for data in stored_verdicts])
    with locked(trial.session_id):
        if Trial.objects.filter(pk=trial.pk, ended=None).update(ended=timezone.now()):
            record(trial.branch, "trial", f"{trial.name.capitalize()} ended: {stats.summary}")


def advance(trial_id: int) -> None:
    """Judges the runs that have ended, and starts as many more as there is room for."""
    trial = Trial.objects.select_related("session").filter(pk=trial_id, ended=None).first()
    if trial is None:
        return
    members = Membership.objects.filter(workspace=trial.session.workspace_id, user__is_active=True)
    actor = members.select_related("user").filter(user=trial.user_id or 0).first()
    _judge_ended_runs(actor, trial)
    if actor is None or not actor.can_write or trial.session.deleted:
        _set_verdict(_waiting_cells(trial), Verdict("cancelled"))
    else:
        while _start_next_run(actor, trial):
            continue
    # A cell goes from waiting to started, so in this order none can slip between the two questions.
    if not _waiting_cells(trial).exists() and not _started_cells(trial).exists():
        _end_trial(trial)


def cancel(actor: Membership, trial: Trial) -> None:
    """Closes the requests in flight and starts no more runs. The verdicts so far are kept."""
    require(actor, Need.WRITE)
    with locked(trial.session_id):
        if not Trial.objects.filter(pk=trial.pk, ended=None, cancelled=False).update(cancelled=True):
            return
        _set_verdict(_waiting_cells(trial), Verdict("cancelled"))
        busy_runs = Run.objects.filter(cell__in=_open_cells(trial), state__in=BUSY_STATES)
        for run in busy_runs.select_related("branch"):
            runs.stop(actor, run.branch)
        record(trial.branch, "trial", f"Cancelled {trial.name}", actor)
