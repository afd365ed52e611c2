"""Leases, which say which process owns a running run, a search for a refusal's cause, or a suite's job.

A process claims a queued run, and renews its lease while it works. If the lease expires or the process dies,
the run is interrupted. Its request is never sent again automatically, since it may already have been billed.
Lease times come from the database's clock, which all processes share.
"""

import os
import secrets
import socket
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

from django.db.models import Q, QuerySet
from django.db.models.functions import Now

from playground.core.jsontext import JsonObject
from playground.core.text import pluralize
from playground.models import Exchange, LiveCall, RecordedRequest, Run, Shrink, SuiteJob
from playground.services.events import changing, record
from playground.services.sessions import history
from playground.transcript.turns import needs_reply, waiting_calls

from . import exchanges, wire

Leased = TypeVar("Leased", Run, Shrink, SuiteJob, RecordedRequest)
# These wait for a runner, and have the same names for their states.
Queued = TypeVar("Queued", Run, Shrink, SuiteJob)

LEASE = timedelta(seconds=15)


def _machine_id() -> str:
    """Includes the PID namespace, since containers can share a host name but not their process ids."""
    try:
        return f"{socket.gethostname()}/{os.stat('/proc/self/ns/pid').st_ino}"
    except OSError:
        return socket.gethostname()


# This names the process in a lease. The random part differs even when a restart gets the same process id.
OWNER = f"{_machine_id()} {os.getpid()} {secrets.token_hex(4)}"

INTERRUPTION = {
    "cause": "The run was interrupted: its server stopped, or lost its database.",
    "hint": "What had arrived is kept. Nothing is sent again unasked, since it may have been billed.",
}


@dataclass(frozen=True)
class ClaimedRuns:
    """The ids of the runs that a process has to act on."""

    claimed: list[int]  # It has just claimed these, and must start them.
    to_stop: list[int]  # It is running these, and a person has asked to stop them.
    unattended: set[int]  # These belong to trials.


def owned_among(rows: QuerySet[Queued]) -> QuerySet[Queued]:
    """Selects the rows that this process still owns. Under the session's lock, that cannot change."""
    return rows.filter(state=Run.State.RUNNING, owner=OWNER)


def owned_run(run_id: int) -> QuerySet[Run]:
    return owned_among(Run.objects.filter(pk=run_id))


def awaiting_action(rows: QuerySet[Queued]) -> QuerySet[Queued]:
    """Selects the rows that are queued, and those of this process that a person has asked to stop."""
    return rows.filter(
        Q(state=Run.State.QUEUED) | Q(state=Run.State.RUNNING, owner=OWNER, stop_requested=True)
    )


def claim(pk: int, model: type[Run | Shrink | SuiteJob] = Run) -> bool:
    """Several processes can try to claim one row. The update is conditional, so only one of them succeeds."""
    queued = model.objects.filter(pk=pk, state=Run.State.QUEUED)
    return bool(queued.update(state=Run.State.RUNNING, owner=OWNER, lease_until=Now() + LEASE))


def claim_runs(limit: int) -> ClaimedRuns:
    """Claims up to `limit` queued runs, people's before trials', and finds the runs that must be stopped."""
    runs = awaiting_action(Run.objects.order_by("unattended", "id"))
    rows = list(runs.values_list("pk", "state", "unattended"))
    queued = [pk for pk, state, _ in rows if state == Run.State.QUEUED]
    return ClaimedRuns(
        claimed=[pk for pk in queued[:limit] if claim(pk)],
        to_stop=[pk for pk, state, _ in rows if state == Run.State.RUNNING],
        unattended={pk for pk, _, unattended in rows if unattended},
    )


def claim_jobs(model: type[Queued], limit: int) -> tuple[list[int], list[int]]:
    """Claims up to `limit` queued rows. Returns their ids, and those of the rows that must stop."""
    rows = list(awaiting_action(model.objects.order_by("id")).values_list("pk", "state"))
    queued = [pk for pk, state in rows if state == Run.State.QUEUED]
    to_stop = [pk for pk, state in rows if state == Run.State.RUNNING]
    return [pk for pk in queued[:limit] if claim(pk, model)], to_stop


def renew(rows: QuerySet[Queued]) -> None:
    owned_among(rows).update(lease_until=Now() + LEASE)


def has_died(owner: str) -> bool:
    """Returns whether this owner's process is known to be gone, which only its own machine can tell.

    It lets a restarted server interrupt its old runs without waiting for their leases to expire.
    """
    host, pid, _ = owner.rsplit(" ", 2)
    if owner == OWNER or host != _machine_id() or os.name != "posix":
        return False
    try:
        os.kill(int(pid), 0)  # Signal 0 only checks that the process exists.
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def abandoned_among(leased: QuerySet[Leased]) -> QuerySet[Leased]:
    """Selects the rows whose lease has expired or whose process has died."""
    dead_owners = [owner for owner in leased.values_list("owner", flat=True).distinct() if has_died(owner)]
    return leased.filter(Q(lease_until__lt=Now()) | Q(owner__in=dead_owners))


def interrupt_abandoned() -> None:
    abandoned = abandoned_among(Run.objects.filter(state=Run.State.RUNNING))
    for run in abandoned.select_related("branch"):
        with changing(run.branch):
            # The owner may have renewed or ended the run since the query, so check again under the lock.
            if abandoned.filter(pk=run.pk).exists():
                finish(run, Run.State.INTERRUPTED, "Interrupted", failure=INTERRUPTION)


def _has_final_reply(run: Run) -> bool:
    """Returns whether the run had nothing left to do.

    The last reply and the end of its run are two commits, and a server can stop between them.
    """
    answered = Run.objects.filter(pk=run.pk, turns__gt=0).exclude(exchanges__state=Exchange.State.OPEN)
    turn = history.last_turn(run.branch)
    return not (waiting_calls(turn) or needs_reply(turn)) and answered.exists()


def _close_exchanges(run: Run, was_cancelled: bool, failure: JsonObject | None) -> None:
    state = Exchange.State.STOPPED if was_cancelled else Exchange.State.INTERRUPTED
    for exchange in run.exchanges.filter(state=Exchange.State.OPEN):
        exchanges.end(run.branch, exchange, state, wire.reply_chunks(exchange), failure=failure)


def _close_live_calls(run: Run, was_cancelled: bool) -> None:
    """Withdraws the approvals that were never sent, and marks the calls in flight as having no answer."""
    run.live_calls.filter(state=LiveCall.State.APPROVED).delete()
    state = LiveCall.State.STOPPED if was_cancelled else LiveCall.State.INTERRUPTED
    if count := run.live_calls.filter(state=LiveCall.State.OPEN).update(state=state):
        record(run.branch, "run", f"{pluralize(count, 'live call')} {state}, with no answer")


def finish(
    run: Run,
    state: Run.State,
    log_line: str,
    *,
    pause: JsonObject | None = None,
    failure: JsonObject | None = None,
) -> None:
    """Ends or pauses a run, drops its lease and closes whatever it left open. Call it inside `changing`."""
    if state == Run.State.INTERRUPTED and _has_final_reply(run):
        state = Run.State.DONE
        log_line = "Done"
        failure = None
    was_cancelled = state == Run.State.CANCELLED
    _close_exchanges(run, was_cancelled, failure)
    _close_live_calls(run, was_cancelled)
    Run.objects.filter(pk=run.pk).update(
        state=state,
        pause=pause or {},
        failure=failure or {},
        owner="",
        lease_until=None,
        stop_requested=False,
    )
    record(run.branch, "run", log_line)


def release(run_id: int, state: Run.State, log_line: str, failure: JsonObject | None = None) -> None:
    """Takes the lock and finishes the run. It does nothing if this process no longer owns the run."""
    if run := owned_run(run_id).select_related("branch").first():
        with changing(run.branch):
            if owned_run(run_id).exists():
                finish(run, state, log_line, failure=failure)
