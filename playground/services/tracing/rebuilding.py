"""Builds the session of a trace that has new spans, together with the traces that may be of its conversation.

Reading and building are slow, so they hold no lock. The result is stored only if no trace changed meanwhile.
"""

import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import chain

from django.db.models import Count, F
from django.utils import timezone

from playground.core.errors import NotFound
from playground.importers.sessions import read_session
from playground.importers.traces import sessions
from playground.importers.traces.values import TraceSpan
from playground.models import Branch, Membership, Session, Trace, TraceKey
from playground.services.events import locked, record
from playground.services.recording import call_queue
from playground.services.sub_agents import moving
from playground.transcript.session_file import SessionFile

from . import expiry, spans, updating

MAX_TRACES_OF_SESSION = 1000
_MAX_CANDIDATES = 8  # For each trace. Runs of one program may all share a key.
_MAX_KEYED_AT_ONCE = 100
_WAIT_FOR_RUN = timedelta(seconds=2)


def next_due() -> Trace | None:
    """Returns the trace that is most overdue. Only the holder of the queue's lock may call this."""
    trace = Trace.objects.filter(rebuild_at__isnull=False).order_by("rebuild_at").first()
    if trace is None:
        call_queue.mark_traces_built()
    return trace if trace and trace.rebuild_at and trace.rebuild_at <= timezone.now() else None


def give_up(trace: Trace) -> None:
    """Leaves a trace that cannot be built alone until its next span."""
    Trace.objects.filter(pk=trace.pk).update(rebuild_at=None)


@dataclass(eq=False)
class _Build:
    """A session file, and the traces that it was built from, as they were then."""

    file: SessionFile
    traces: list[Trace]

    @property
    def row_ids(self) -> list[int]:
        return [each.pk for each in self.traces]

    @cached_property
    def session_ids(self) -> set[str]:
        return {each.session_id for each in self.traces if each.session_id}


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
        sharing = sharing.filter(session__deleted=None)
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
        self._first.refresh_from_db()
        self._gather()
        all_spans = [span for each in self._traces.values() for span in self._spans_of(each)]
        builds = []
        without_session = dict(self._traces)
        for document in sessions.build(all_spans):
            traces = [without_session.pop(trace_id) for trace_id in document.trace_ids]
            if not self._is_up_to_date(traces):
                builds.append(_Build(read_session(document.body), traces))
        seconds = time.monotonic() - self._began
        for group in _sharing_sessions(builds):
            _store(self._member, group, seconds)
        _mark_built(without_session.values(), seconds)


def _sharing_sessions(builds: Sequence[_Build]) -> list[list[_Build]]:
    """Groups the builds that have to be stored in one transaction. Nearly always, each is alone."""
    groups: list[list[_Build]] = []
    for build in builds:
        sharing = [group for group in groups if any(each.session_ids & build.session_ids for each in group)]
        groups = [group for group in groups if group not in sharing]
        groups.append([*chain(*sharing), build])
    return groups


def _mark_built(traces: Iterable[Trace], seconds: float) -> None:
    for trace in traces:
        # One that was found without its latest keys still has to be compared with its own candidates.
        if trace.rebuild_at and trace.keyed_span_count == trace.span_count:
            unchanged = Trace.objects.filter(pk=trace.pk, span_count=trace.span_count)
            unchanged.update(rebuild_at=None, build_seconds=seconds)


def _are_unchanged(traces: Sequence[Trace]) -> bool:
    def state_of(trace: Trace) -> tuple[object, ...]:
        return trace.pk, trace.state, trace.session_id, trace.span_count

    now = Trace.objects.select_for_update().filter(pk__in=[each.pk for each in traces])
    return set(map(state_of, now)) == set(map(state_of, traces))


def _is_any_deleted(session_ids: Collection[str]) -> bool:
    return Session.objects.filter(pk__in=session_ids).exclude(deleted=None).exists()


def _store(member: Membership, builds: Sequence[_Build], seconds: float) -> None:
    traces = [trace for build in builds for trace in build.traces]
    session_ids = sorted({session_id for build in builds for session_id in build.session_ids})
    with spans.locked_traces(member.pk), ExitStack() as locks:
        for session_id in session_ids:
            locks.enter_context(locked(session_id))
        if _is_any_deleted(session_ids) or not _are_unchanged(traces) or _close_broken(session_ids):
            return
        if len(session_ids) > 1 and moving.is_busy(Branch.objects.filter(session__in=session_ids)):
            due = Trace.objects.filter(pk__in=[each.pk for each in traces if each.rebuild_at])
            due.update(rebuild_at=timezone.now() + _WAIT_FOR_RUN)  # A running branch cannot be moved.
            return
        claimed_ids: set[str] = set()
        for build in builds:
            session = _session_for(member, build, claimed_ids)
            claimed_ids.add(session.pk)
            Trace.objects.filter(pk__in=build.row_ids).update(session=session, state=Trace.State.OPEN)
            for branch_id in updating.update(member, session, build.file):
                call_queue.mark_unchecked(branch_id)
        _mark_built(traces, seconds)


def _session_for(member: Membership, build: _Build, claimed_ids: set[str]) -> Session:
    """The oldest of the traces' sessions stays, and takes in those that hold nothing but these traces."""
    found = list(Session.objects.filter(pk__in=build.session_ids - claimed_ids).order_by("created"))
    if not found:
        return updating.create(member)
    for other in found[1:]:
        if not other.traces.exclude(pk__in=build.row_ids).exists():
            updating.absorb(found[0], other)
    return found[0]


def _close_broken(session_ids: Collection[str]) -> bool:
    """Closes the traces of sessions that can no longer follow them. Returns whether there were any."""
    broken = [each for each in Session.objects.filter(pk__in=session_ids) if not updating.is_intact(each)]
    for session in broken:
        expiry.close_session(session.pk)
        record(session, "session", "Later spans are left out, since a sub-agent was detached")
    return bool(broken)


def rebuild(trace: Trace) -> None:
    """If something gets in the way, the trace stays due, and is tried again."""
    if trace.is_closed:
        expiry.close(Trace.objects.filter(pk=trace.pk))
        return
    if trace.session_id and _is_any_deleted([trace.session_id]):
        give_up(trace)  # It is due again if the session is restored.
        return
    with suppress(NotFound, Trace.DoesNotExist):  # A session or its owner was removed meanwhile.
        _Rebuild(trace).run()
