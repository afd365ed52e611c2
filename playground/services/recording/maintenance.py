"""The recorder's periodic work: storing its errors, maintaining its leases, and deleting old recordings."""

import logging
import math
import time
from collections import deque
from datetime import timedelta

from django.db import transaction
from django.db.models.functions import Now
from django.utils import timezone

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.text import parse_whole_number
from playground.models import (
    Exchange,
    Hold,
    Membership,
    RecordedRequest,
    Recorder,
    Retention,
    Session,
    TraceReceiver,
)
from playground.services.events import changing
from playground.services.runs import exchanges, leases, wire

from . import call_queue
from .call_queue import QueuedCall
from .secret_urls import SecretUrl

logger = logging.getLogger(__name__)

MAX_RETENTION_DAYS = 36_500
INTERRUPTION = {
    "cause": "The recording was interrupted: Toolstep stopped, or lost its database.",
    "hint": "What had arrived is kept.",
}
_MAX_ERRORS_PER_RECORDER = 20
_MAX_SESSIONS_PER_PURGE = 500  # The rest wait for the next purge, since the leases need this thread too.
_REPEAT_SECONDS = 3600
_MAX_REMEMBERED_ERRORS = 1000

# Errors wait here with the model and the id of their URL's row, since the database may be what failed.
_unstored_errors: deque[tuple[type[SecretUrl], int, JsonObject]] = deque(maxlen=1000)
# When each error of a trace URL was last reported, by the member's id and the text.
_reported_at: dict[tuple[int, str], float] = {}


def _report(model: type[SecretUrl], row_id: int, subject: str, text: str) -> None:
    logger.warning("%s: %s", subject, text)
    _unstored_errors.append((model, row_id, {"at": timezone.now().isoformat(), "text": text}))


def report_error(recorder: Recorder, text: str) -> None:
    """Logs an error, and queues it for the Recorder page. Any thread may call this."""
    _report(Recorder, recorder.pk, f"Recorder of {recorder.provider.name}", text)


def report_trace_error(member_id: int, text: str) -> None:
    """An exporter repeats its mistake with every batch, so the same words are reported once an hour."""
    now = time.monotonic()
    if now - _reported_at.get((member_id, text), -math.inf) < _REPEAT_SECONDS:
        return
    if len(_reported_at) >= _MAX_REMEMBERED_ERRORS:
        _reported_at.clear()
    _reported_at[member_id, text] = now
    _report(TraceReceiver, member_id, "Traces", text)


def report_queued_error(call: QueuedCall, text: str) -> None:
    """This is for a queued call, whose recorder cannot be read while the database fails."""
    if call.holds_spans:
        report_trace_error(call.member_id, text)
    else:
        _report(Recorder, call.recorder_id, "Recorder", text)


def _with_latest(url: SecretUrl, latest: list[JsonObject]) -> list[JsonObject]:
    """An exporter's repeated mistake is listed once, so that it does not push the others out."""
    repeated = {error["text"] for error in latest} if isinstance(url, TraceReceiver) else set()
    earlier = [error for error in url.troubles if error["text"] not in repeated]
    return [*latest, *earlier][:_MAX_ERRORS_PER_RECORDER]


def errors_of(url: SecretUrl) -> list[JsonObject]:
    """Returns the latest errors first, with those that a full disk or a locked database keeps unstored."""
    own = [error for model, pk, error in list(_unstored_errors) if isinstance(url, model) and pk == url.pk]
    unstored = [error for error in reversed(own) if error not in url.troubles]
    return _with_latest(url, unstored)


def store_errors() -> None:
    """Moves the queued errors into their URLs' rows. One that cannot be stored stays in the queue."""
    while _unstored_errors:
        model, row_id, error = _unstored_errors[0]
        with transaction.atomic():
            for url in model.objects.select_for_update().filter(pk=row_id):
                url.troubles = _with_latest(url, [error])
                url.save(update_fields=["troubles"])
        _unstored_errors.popleft()


def clear_errors(url: SecretUrl) -> None:
    type(url).objects.filter(pk=url.pk).update(troubles=[])
    _reported_at.clear()  # A mistake that goes on shows again.


def maintain_leases() -> None:
    """Renews the leases of queued calls, and clears up the exchanges and holds that nobody will end."""
    leased = RecordedRequest.objects.filter(lease_until__isnull=False)
    # A call that is still in this machine's queue gets its reply from there, whichever process opened it.
    queued_ids = [
        pk for pk, name in leased.values_list("pk", "queue_name") if name and call_queue.holds(name)
    ]
    if queued_ids:
        leased.filter(pk__in=queued_ids).update(owner=leases.OWNER, lease_until=Now() + leases.LEASE)

    abandoned = leases.abandoned_among(leased)
    for request in abandoned.select_related("exchange__branch"):
        exchange = request.exchange
        branch = exchange.branch
        with changing(branch):
            if abandoned.filter(pk=request.pk).update(owner="", lease_until=None):
                chunks = wire.reply_chunks(exchange)
                exchanges.end(branch, exchange, Exchange.State.INTERRUPTED, chunks, None, INTERRUPTION)

    expired_holds = Hold.objects.filter(lease_until__lt=Now())
    if expired_holds.exists():
        expired_holds.delete()


def retention_days(workspace_id: int) -> int | None:
    """Returns None if the workspace keeps its recorded sessions for ever."""
    return Retention.objects.filter(workspace=workspace_id).values_list("days", flat=True).first()


def set_retention(actor: Membership, days_text: str) -> None:
    """Sets the days to keep a recorded session, from what a person typed. Empty text means for ever."""
    days_text = days_text.strip()
    if not days_text:
        Retention.objects.filter(workspace=actor.workspace_id).delete()
        return
    days = parse_whole_number(days_text, max_digits=8)
    if days is None or not 1 <= days <= MAX_RETENTION_DAYS:
        raise InputError(f"Give a whole number of days from 1 to {MAX_RETENTION_DAYS:,}, or leave it empty.")
    Retention.objects.update_or_create(workspace_id=actor.workspace_id, defaults={"days": days})


def purge_expired() -> None:
    """Deletes the recorded sessions that have not changed within their workspace's retention time."""
    for retention in Retention.objects.all():
        expired = Session.objects.filter(
            workspace=retention.workspace_id,
            recording__isnull=False,
            updated__lt=timezone.now() - timedelta(days=retention.days),
        )
        for session in expired[:_MAX_SESSIONS_PER_PURGE]:
            expired.filter(pk=session.pk).delete()
