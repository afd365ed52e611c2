"""Builds the session of a trace that has new spans, together with the traces that may be of its conversation.

Reading and building are slow, so they hold no lock. The result is stored only if no trace changed meanwhile.
"""

import time
from collections.abc import Collection, Sequence
from contextlib import ExitStack, suppress

from django.db.models import Count, F
from django.utils import timezone

from playground.core.errors import NotFound
from playground.importers.sessions import read_session
from playground.importers.traces import sessions
from playground.importers.traces.values import TraceSpan
from playground.models import Session, Trace, TraceKey
from playground.services.events import locked, record
from playground.services.recording import call_queue
from playground.transcript.session_file import SessionFile

from . import expiry, spans, updating

MAX_TRACES_OF_SESSION = 1000
_MAX_CANDIDATES = 8  # For each trace. Runs of one program may all share a key.
_MAX_KEYED_AT_ONCE = 100


def next_due() -> Trace | None:
    """Returns the trace that is most overdue. Only the holder of the queue's lock may call this."""
    trace = Trace.objects.filter(rebuild_at__isnull=False).order_by("rebuild_at").first()
    if trace is None:
        call_queue.mark_traces_built()
    return trace if trace and trace.rebuild_at and trace.rebuild_at <= timezone.now() else None


def give_up(trace: Trace) -> None:
    """Leaves a trace that cannot be built alone until its next span."""
    Trace.objects.filter(pk=trace.pk).update(rebuild_at=None)


def _state_of(trace: Trace) -> tuple[object, ...]:
    return trace.state, trace.session_id, trace.span_count


class _Rebuild:
    def __init__(self, first: Trace) -> None:
        self._began = time.monotonic()
        self._member = first.member
        self._first = first
        self._of_member = Trace.objects.filter(member=first.member_id)
        self._spans: dict[tuple[int, int], list[TraceSpan]] = {}  # By the trace's id and its count of spans.
        self._traces: dict[str, Trace] = {}  # Those that are built together, by their trace ids.

    def _spans_of(self, trace: Trace) -> list[TraceSpan]:
        key = (trace.pk, trace.span_count)
        if key not in self._spans:
            self._spans[key] = spans.read_trace(trace)
        return self._spans[key]

    def _store_keys(self) -> None:
        """The other traces of a burst get their keys too, so that one build takes in a whole conversation."""
        waiting = self._of_member.filter(rebuild_at__isnull=False).exclude(keyed_span_count=F("span_count"))
        size = 0
        for trace in waiting.order_by("rebuild_at")[:_MAX_KEYED_AT_ONCE]:
            size += trace.size
            if size > spans.MAX_TRACE_SIZE:
                break
            try:
                keys = sessions.link_keys(self._spans_of(trace))
            except Exception:
                if trace == self._first:
                    raise
                continue  # It fails again in its own turn, and is reported then.
            with spans.locked_traces(self._member.pk):
                if self._of_member.filter(pk=trace.pk).update(keyed_span_count=trace.span_count):
                    trace.keys.all().delete()
                    TraceKey.objects.bulk_create(TraceKey(trace=trace, key=key) for key in keys)

    def _candidates_for(self, trace: Trace) -> list[Trace]:
        """Returns the traces of other sessions that share the most keys with it, the latest first."""
        sharing = self._of_member.filter(keys__key__in=trace.keys.values("key")).exclude(pk=trace.pk)
        if trace.session_id:
            sharing = sharing.exclude(session=trace.session_id)
        ranked = sharing.annotate(shared=Count("keys")).order_by("-shared", "-pk")
        return list(ranked[:_MAX_CANDIDATES])

    def _add_with_its_session(self, trace: Trace) -> list[Trace]:
        """Returns the traces that were added. Past the limits, a conversation goes on in a new session."""
        if trace.trace_id in self._traces or trace.is_closed:
            return []
        added = list(self._of_member.filter(session=trace.session_id)) if trace.session_id else [trace]
        together = [*self._traces.values(), *added]
        is_too_large = sum(each.size for each in together) > spans.MAX_TRACE_SIZE
        if self._traces and (is_too_large or len(together) > MAX_TRACES_OF_SESSION):
            return []
        self._traces |= {each.trace_id: each for each in added}
        return added

    def _gather(self) -> None:
        unsearched = self._add_with_its_session(self._first)
        while unsearched:
            trace = unsearched.pop()
            if trace.rebuild_at:  # The others have been compared with their candidates before.
                for candidate in self._candidates_for(trace):
                    unsearched += self._add_with_its_session(candidate)

    def _is_up_to_date(self, traces: Collection[Trace]) -> bool:
        session_id = next(iter(traces)).session_id
        of_session = {each for each in self._traces.values() if each.session_id == session_id}
        return bool(session_id) and of_session == set(traces) and not any(each.rebuild_at for each in traces)

    def run(self) -> None:
        self._store_keys()
        self._gather()
        builds = []
        for document in sessions.build(
            [span for each in self._traces.values() for span in self._spans_of(each)]
        ):
            traces = [self._traces[trace_id] for trace_id in document.trace_ids]
            if not self._is_up_to_date(traces):
                builds.append((read_session(document.body), traces))
        session_ids = sorted({each.session_id for _, traces in builds for each in traces if each.session_id})
        with spans.locked_traces(self._member.pk), ExitStack() as locks:
            for session_id in session_ids:
                locks.enter_context(locked(session_id))
            if self._are_unchanged() and _close_broken(session_ids):
                self._store(builds)

    def _are_unchanged(self) -> bool:
        now = Trace.objects.select_for_update().in_bulk([each.pk for each in self._traces.values()])
        return all(
            each.pk in now and _state_of(now[each.pk]) == _state_of(each) for each in self._traces.values()
        )

    def _store(self, builds: Sequence[tuple[SessionFile, list[Trace]]]) -> None:
        claimed_ids: set[str] = set()
        for file, traces in builds:
            session = self._session_for(traces, claimed_ids)
            claimed_ids.add(session.pk)
            own = Trace.objects.filter(pk__in=[each.pk for each in traces])
            own.update(session=session, state=Trace.State.OPEN)
            for branch_id in updating.update(self._member, session, file):
                call_queue.mark_unchecked(branch_id)
        built = Trace.objects.filter(pk__in=[each.pk for each in self._traces.values()])
        built.update(build_seconds=time.monotonic() - self._began)
        # One that came in without its keys still has to be compared with its own candidates.
        built.filter(keyed_span_count=F("span_count")).update(rebuild_at=None)

    def _session_for(self, traces: Sequence[Trace], claimed_ids: Collection[str]) -> Session:
        """The oldest of the traces' sessions stays, and takes in those that hold nothing but these traces."""
        session_ids = {each.session_id for each in traces if each.session_id} - set(claimed_ids)
        found = list(Session.objects.filter(pk__in=session_ids).order_by("created"))
        if not found:
            return updating.create(self._member)
        for other in found[1:]:
            if not other.traces.exclude(pk__in=[each.pk for each in traces]).exists():
                updating.absorb(found[0], other)
        return found[0]


def _close_broken(session_ids: Collection[str]) -> bool:
    """Closes the traces of sessions that can no longer follow them. Returns whether all of them still can."""
    broken = [each for each in Session.objects.filter(pk__in=session_ids) if not updating.is_intact(each)]
    for session in broken:
        expiry.close_session(session.pk)
        record(session, "session", "Later spans are left out, since a sub-agent was detached")
    return not broken


def rebuild(trace: Trace) -> None:
    """If something gets in the way, the trace stays due, and is tried again."""
    if trace.is_closed:
        expiry.close(Trace.objects.filter(pk=trace.pk))
        return
    with suppress(NotFound):  # One of the sessions was removed meanwhile.
        _Rebuild(trace).run()
