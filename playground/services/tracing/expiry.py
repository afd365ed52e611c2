"""Removes stored spans: after a while, when their session goes, and when they never made one."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from playground.models import StoredSpan, Trace, TraceKey
from playground.services.recording import call_queue

SPANS_KEPT = timedelta(days=7)
KEPT_WITHOUT_MODEL_CALL = timedelta(hours=1)
MAX_WAITING_TRACES = 5000  # Of one person.
CLOSED_KEPT = timedelta(days=30)
_TRACES_PER_QUERY = 500
_MAX_TRACES_PER_PURGE = 10_000  # The rest wait for the next purge, since the leases need this thread too.


def _in_pieces(traces: QuerySet[Trace], ids: list[int]) -> list[QuerySet[Trace]]:
    """Each piece keeps the condition of `traces`, which a span that has just come may have made untrue."""
    starts = range(0, len(ids), _TRACES_PER_QUERY)
    return [traces.filter(pk__in=ids[start : start + _TRACES_PER_QUERY]) for start in starts]


def close(traces: QuerySet[Trace]) -> None:
    """Deletes the spans of these traces, and has any that come later turned away. Their sessions stay."""
    for piece in _in_pieces(traces, list(traces.values_list("pk", flat=True))):
        with transaction.atomic():
            ids = list(piece.values_list("pk", flat=True))
            Trace.objects.filter(pk__in=ids).update(
                state=Trace.State.CLOSED, rebuild_at=None, span_count=0, size=0, last_arrival=timezone.now()
            )
            StoredSpan.objects.filter(trace__in=ids).delete()
            TraceKey.objects.filter(trace__in=ids).delete()


def close_session(session_id: str) -> None:
    close(Trace.objects.filter(session=session_id, state=Trace.State.OPEN))


def resume_session(session_id: str) -> None:
    """A restored session may lack the spans that came just before it was deleted."""
    if Trace.objects.filter(session=session_id, state=Trace.State.OPEN).update(rebuild_at=timezone.now()):
        transaction.on_commit(call_queue.mark_traces_unbuilt)


def _delete_oldest(traces: QuerySet[Trace], count: int = _MAX_TRACES_PER_PURGE) -> None:
    oldest = traces.order_by("last_arrival").values_list("pk", flat=True)[: min(count, _MAX_TRACES_PER_PURGE)]
    for piece in _in_pieces(traces, list(oldest)):
        with transaction.atomic():
            Trace.objects.filter(pk__in=list(piece.select_for_update().values_list("pk", flat=True))).delete()


def _purge_waiting() -> None:
    waiting = Trace.objects.filter(state=Trace.State.WAITING, rebuild_at=None)
    _delete_oldest(waiting.filter(last_arrival__lt=timezone.now() - KEPT_WITHOUT_MODEL_CALL))
    counts = waiting.values_list("member").annotate(count=Count("pk")).filter(count__gt=MAX_WAITING_TRACES)
    for member_id, count in counts:
        _delete_oldest(waiting.filter(member=member_id), count - MAX_WAITING_TRACES)


def purge() -> None:
    now = timezone.now()
    _purge_waiting()
    open_traces = Trace.objects.filter(state=Trace.State.OPEN)
    # The traces of one session expire together, since it could not be built again from some of them.
    recent = open_traces.filter(last_arrival__gte=now - SPANS_KEPT, session__isnull=False)
    is_expired = Q(last_arrival__lt=now - SPANS_KEPT) & ~Q(session__in=recent.values("session"))
    close(open_traces.filter(is_expired | Q(session=None)))
    _delete_oldest(Trace.objects.filter(state=Trace.State.CLOSED, last_arrival__lt=now - CLOSED_KEPT))
    # The mark in the queue is missing after a restore, or if the machine that had it is gone.
    if Trace.objects.filter(rebuild_at__lt=now).exists():
        call_queue.mark_traces_unbuilt()
