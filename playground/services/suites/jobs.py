"""The life of a job that drafts cases or rewrites descriptions: queued, claimed, cancelled and ended.

A request is counted before it is sent. A job whose process is gone is never taken up again unasked, since
its requests may be billed.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.db.models import F, QuerySet

from playground.core.errors import Conflict, Forbidden, InputError, NotFound
from playground.core.jsontext import Json, JsonObject
from playground.models import Branch, Membership, Provider, SuiteJob
from playground.models.runs import BUSY_STATES
from playground.services import hub
from playground.services.access import Need, require
from playground.services.events import changing, locked, record
from playground.services.runs import leases
from playground.services.trials import progress as trials

from .asking import Writer, writer_for

INTERRUPTION = (
    "It was interrupted: its server stopped, or lost its database. "
    "Nothing is sent again unasked, since it may be billed."
)
_WORK = {SuiteJob.Kind.DRAFT: "drafting cases", SuiteJob.Kind.REWRITE: "rewriting descriptions"}


def of_session(session_id: str) -> QuerySet[SuiteJob]:
    """Selects the session's jobs, the latest first."""
    return SuiteJob.objects.filter(branch__session=session_id).defer("inputs", "sides").order_by("-id")


def get(session_id: str, job_id: int) -> SuiteJob:
    job = of_session(session_id).filter(pk=job_id).first()
    if job is None:
        raise NotFound("This session has no such job.")
    return job


def latest_id(session_id: str, kind: str) -> int:
    return of_session(session_id).filter(kind=kind).values_list("pk", flat=True).first() or 0


def queue(
    actor: Membership,
    branch: Branch,
    kind: SuiteJob.Kind,
    provider: Provider,
    model: str,
    seen_id: int,
    **fields: Json,
) -> SuiteJob:
    """Queues a job, unless the session has a busy one of this kind.

    A double click or a second tab can give the command twice. `seen_id` is the `latest_id` that the form saw.
    It is compared under the lock, so only the first of the two is carried out.
    """
    require(actor, Need.WRITE)
    writer = writer_for(provider, model)
    with changing(branch):
        is_busy = of_session(branch.session_id).filter(kind=kind, state__in=BUSY_STATES).exists()
        if is_busy or seen_id != latest_id(branch.session_id, kind):
            raise Conflict(f"Someone has just started {_WORK[kind]} here. Nothing was sent twice.")
        job = SuiteJob.objects.create(
            branch=branch,
            user_id=actor.user_id,
            kind=kind,
            provider=provider,
            provider_name=provider.name,
            model=writer.model,
            **fields,
        )
        record(branch, "trial", f"Started {_WORK[kind]} with {writer}", actor)
        transaction.on_commit(hub.wake_runner)
    return job


def cancel(actor: Membership, job: SuiteJob) -> None:
    """Cancels a queued job at once, and asks the runner to stop a running one."""
    require(actor, Need.WRITE)
    with changing(job.branch):
        busy = SuiteJob.objects.filter(pk=job.pk, state__in=BUSY_STATES, stop_requested=False)
        # A runner claims a job without the lock, so each of these updates checks the state itself.
        was_queued = busy.filter(state=SuiteJob.State.QUEUED).update(state=SuiteJob.State.CANCELLED)
        if was_queued or busy.update(stop_requested=True):
            _cancel_trials(actor, job)
            record(job.branch, "trial", f"Cancelled {_WORK[SuiteJob.Kind(job.kind)]}", actor)
            transaction.on_commit(hub.wake_all_runners)


def dismiss(actor: Membership, job: SuiteJob) -> None:
    require(actor, Need.WRITE)
    SuiteJob.objects.filter(pk=job.pk).exclude(state__in=BUSY_STATES).update(dismissed=True)


def requests_sent(job: SuiteJob) -> int:
    """Each run of its trials sends one request, and is counted once it has started."""
    return job.questions + job.trials.filter(cells__run__isnull=False).count()


def _cancel_trials(actor: Membership, job: SuiteJob) -> None:
    for trial in job.trials.filter(ended=None):
        trials.cancel(actor, trial)


# The runner's side


class Stopped(Exception):
    """A person has cancelled the job, or one of its trials."""


def _owned(job_id: int) -> QuerySet[SuiteJob]:
    return leases.owned_among(SuiteJob.objects.filter(pk=job_id))


def _starter(job: SuiteJob) -> Membership | None:
    """Returns whoever started the job, if they may still change the session."""
    actor = Membership.of_user(job.user_id or 0).filter(workspace=job.branch.session.workspace_id).first()
    return actor if actor and actor.can_write else None


@contextmanager
def next_step(job_id: int) -> Iterator[tuple[Membership, SuiteJob]]:
    """Locks the session for a step of a job that this process owns. Each step checks its access anew."""
    session_id = _owned(job_id).values_list("branch__session", flat=True).first()
    if session_id is None:
        raise Conflict(INTERRUPTION)
    with locked(session_id):
        job = _owned(job_id).select_related("branch__session", "provider").defer("inputs", "sides").first()
        if job is None:
            raise Conflict(INTERRUPTION)
        if job.stop_requested:
            raise Stopped
        actor = _starter(job)
        if actor is None:
            raise Forbidden("Whoever started it may no longer change the session.")
        if job.branch.session.deleted:
            raise InputError("The session was deleted meanwhile.")
        yield actor, job


def count_question(job_id: int, activity: str) -> Writer:
    """Counts a request to the writer, and returns where it goes."""
    with next_step(job_id) as (actor, job):
        if job.provider is None or not job.provider.is_usable_by(actor.user_id):
            raise InputError(f"Provider {job.provider_name} was removed, or is no longer shared.")
        check_budget(job, 1)
        _owned(job_id).update(questions=F("questions") + 1, activity=activity)
        return writer_for(job.provider, job.model)


def check_budget(job: SuiteJob, more_requests: int) -> None:
    """The plan already fits the budget. This makes sure of it at the two places that send."""
    if requests_sent(job) + more_requests > job.max_requests:
        raise InputError("The next step would pass the budget, so it was not taken.")


def release(job_id: int, state: SuiteJob.State, outcome: JsonObject | None = None, failure: str = "") -> None:
    """Ends the job. It does nothing if this process no longer owns it."""
    _finish(_owned(job_id), state, outcome or {}, failure)


def interrupt_abandoned() -> None:
    abandoned = leases.abandoned_among(SuiteJob.objects.filter(state=SuiteJob.State.RUNNING))
    _finish(abandoned, SuiteJob.State.INTERRUPTED, {}, INTERRUPTION)


def _finish(selected: QuerySet[SuiteJob], state: SuiteJob.State, outcome: JsonObject, failure: str) -> None:
    for job in selected.defer("inputs", "sides"):
        with changing(job.branch):
            # Another process may have renewed or ended it since the query, so check again under the lock.
            still_selected = selected.filter(pk=job.pk)
            ended = still_selected.update(
                state=state, outcome=outcome, failure=failure, owner="", lease_until=None
            )
            # Nobody would read its trial now. One whose starter has lost access ends by itself.
            if ended and (actor := _starter(job)):
                _cancel_trials(actor, job)
