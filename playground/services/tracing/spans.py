"""Stores each span once, and reads a trace's spans back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_UPLOAD_BYTES, MIB
from playground.core.text import pluralize
from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_single_value
from playground.importers.traces import otlp
from playground.importers.traces.values import ModelCall, TraceSpan
from playground.models import Membership, Session, StoredSpan, Trace, TraceReceiver
from playground.services.recording import call_queue, maintenance

from .batches import LOGS, SPANS, Arrival, objects_under

MAX_TRACE_SIZE = MAX_UPLOAD_BYTES  # A trace may be as large as a paste.
MAX_SPANS = 20_000
# Spans that only link others stop here, so that they leave room for the model's calls.
MAX_SPANS_WITH_LINKS = 10_000

_LINK_FIELDS = ("traceId", "spanId", "parentSpanId", "name", "startTimeUnixNano", "endTimeUnixNano")
_TRACES_PER_TRANSACTION = 100
# A burst of batches is built once. A trace that is slow to build waits longer, to leave time for other work.
_MIN_WAIT_SECONDS = 0.3
_MAX_WAIT_SECONDS = 30
_WAIT_PER_BUILD_SECOND = 4


@contextmanager
def locked_traces(member_id: int) -> Iterator[None]:
    """Opens a transaction in which no other machine stores or builds this person's traces."""
    with transaction.atomic():
        list(Membership.objects.select_for_update(no_key=True).filter(pk=member_id).values_list("pk"))
        yield


def _read(span_entries: Sequence[JsonObject], log_entries: Sequence[JsonObject] = ()) -> list[TraceSpan]:
    text = jsontext.dump({SPANS.resources: span_entries, LOGS.resources: log_entries})
    return otlp.read_spans(parse_single_value(SourceText.whole(text)))


def _time_of_log(entry: JsonObject) -> tuple[int, str]:
    """The time is a number of any length, as text or not."""
    record = LOGS.unwrap(entry)
    times = [str(record.get(name) or "").lstrip("0") for name in ("timeUnixNano", "observedTimeUnixNano")]
    digits = times[0] or times[1]
    return len(digits), digits


def read_trace(trace: Trace) -> list[TraceSpan]:
    """Returns the spans as the reader of a paste would."""
    rows = list(trace.spans.order_by("pk"))
    log_entries = sorted((row.data for row in rows if row.is_log), key=_time_of_log)
    return _read([row.data for row in rows if not row.is_log], log_entries)


def _as_failed_root(arrival: Arrival) -> Arrival:
    """It may be a web request, so it keeps only its exception besides what a link has."""
    span = SPANS.unwrap(arrival.data)
    events = [event for event in objects_under(span, "events") if event.get("name") == "exception"]
    root = _as_link(arrival)
    SPANS.unwrap(root.data).update(status=span.get("status", {}), events=events)
    return root


def _as_link(arrival: Arrival) -> Arrival:
    """Of a web request or a query, only what links the spans around it is kept."""
    span = SPANS.unwrap(arrival.data)
    link = {name: span[name] for name in _LINK_FIELDS if name in span}
    return replace(arrival, data=SPANS.wrap({}, {}, link))


class _BatchStore:
    """Stores some of a batch's traces. Reading the spans is slow, so that comes before the transaction."""

    def __init__(self, member: Membership, by_trace: dict[str, dict[str, Arrival]]) -> None:
        self._member = member
        self._arrivals: list[Arrival] = []
        self._link_keys: set[tuple[str, str]] = set()
        self._model_call_keys: set[tuple[str, str]] = set()
        self._deleted_ids: set[str] = set()  # Those of the traces' sessions that may yet be restored.
        self.left_out: dict[str, int] = defaultdict(int)  # How many spans, by the reason.
        for arrivals in by_trace.values():
            for arrival in arrivals.values():
                self._classify(arrival)

    def _classify(self, arrival: Arrival) -> None:
        try:
            read = [] if arrival.is_log else _read([arrival.data])
        except InputError as error:
            self.left_out[f"It cannot be read: {error}"] += 1
            return
        if any(isinstance(span.activity, ModelCall) for span in read):
            self._model_call_keys.add((arrival.trace_id, arrival.key))
        elif not arrival.is_log and not any(span.activity for span in read):
            if not any(span.step_exception for span in read):
                self._link_keys.add((arrival.trace_id, arrival.key))
                arrival = _as_link(arrival)
            elif not any(span.parent_id for span in read):
                arrival = _as_failed_root(arrival)
        self._arrivals.append(arrival)

    def _locked_traces(self) -> dict[str, Trace]:
        trace_ids = {arrival.trace_id for arrival in self._arrivals}
        new = [Trace(member=self._member, trace_id=trace_id) for trace_id in sorted(trace_ids)]
        Trace.objects.bulk_create(new, ignore_conflicts=True)
        traces = Trace.objects.select_for_update().filter(member=self._member, trace_id__in=trace_ids)
        return {trace.trace_id: trace for trace in traces}

    def _reason_to_leave_out(self, trace: Trace, arrival: Arrival, size: int) -> str:
        if trace.is_closed or trace.session_id in self._deleted_ids:
            return "The trace's session was deleted, moved or is no longer kept up to date."
        if trace.size + size > MAX_TRACE_SIZE:
            return f"The trace is larger than the limit of {MAX_TRACE_SIZE // MIB} MiB."
        is_link = (arrival.trace_id, arrival.key) in self._link_keys
        limit = MAX_SPANS_WITH_LINKS if is_link else MAX_SPANS
        return f"The trace has more than the limit of {limit:,} spans." if trace.span_count >= limit else ""

    def store(self) -> None:
        with locked_traces(self._member.pk):
            traces = self._locked_traces()
            sessions = Session.objects.filter(traces__in=traces.values()).exclude(deleted=None)
            self._deleted_ids = set(sessions.values_list("pk", flat=True))
            stored = StoredSpan.objects.filter(trace__in=traces.values())
            stored_keys = set(stored.values_list("trace__trace_id", "key"))
            rows = []
            for arrival in self._arrivals:
                if (arrival.trace_id, arrival.key) in stored_keys:
                    continue
                trace = traces[arrival.trace_id]
                size = len(jsontext.dump(arrival.data))
                if reason := self._reason_to_leave_out(trace, arrival, size):
                    self.left_out[reason] += 1
                    continue
                trace.span_count += 1
                trace.size += size
                trace.has_model_call |= (arrival.trace_id, arrival.key) in self._model_call_keys
                rows.append(
                    StoredSpan(trace=trace, key=arrival.key, is_log=arrival.is_log, data=arrival.data)
                )
            StoredSpan.objects.bulk_create(rows, batch_size=100)
            _save_grown({row.trace for row in rows})
            self._count_arrivals(rows)
        if any(trace.rebuild_at for trace in traces.values()):
            call_queue.mark_traces_unbuilt()

    def _count_arrivals(self, rows: Sequence[StoredSpan]) -> None:
        keys = {(row.trace.trace_id, row.key) for row in rows if not row.is_log}
        TraceReceiver.objects.filter(member=self._member).update(
            span_count=F("span_count") + len(keys),
            model_call_count=F("model_call_count") + len(keys & self._model_call_keys),
            last_arrival=timezone.now(),
        )


def _save_grown(traces: Iterable[Trace]) -> None:
    now = timezone.now()
    for trace in traces:
        trace.last_arrival = now
        if trace.has_model_call and trace.rebuild_at is None:
            wait = min(_MIN_WAIT_SECONDS + _WAIT_PER_BUILD_SECOND * trace.build_seconds, _MAX_WAIT_SECONDS)
            trace.rebuild_at = now + timedelta(seconds=wait)
        trace.save(update_fields=["span_count", "size", "has_model_call", "last_arrival", "rebuild_at"])


def store(member: Membership, arrivals: Sequence[Arrival]) -> None:
    """Stores what is new among these, and notes which traces to build again. Repeating it changes nothing."""
    by_trace: dict[str, dict[str, Arrival]] = defaultdict(dict)
    for arrival in arrivals:
        by_trace[arrival.trace_id].setdefault(arrival.key, arrival)
    traces = list(by_trace.items())
    for start in range(0, len(traces), _TRACES_PER_TRANSACTION):
        batch = _BatchStore(member, dict(traces[start : start + _TRACES_PER_TRANSACTION]))
        batch.store()
        for reason, count in batch.left_out.items():
            maintenance.report_trace_error(member.pk, f"Left out {pluralize(count, 'span')}. {reason}")
