"""Splits what an exporter sent into single spans and log records, and counts what has to be rejected."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.core.text import sha256_hex
from playground.dialects.json_access import as_object, objects_in

_TRACE_ID = re.compile(r"(?!0+$)[0-9a-f]{32}")
_SPAN_ID = re.compile(r"(?!0+$)[0-9a-f]{16}")
_CONTENT_EVENT_PREFIX = "gen_ai."
# The rest of a resource describes the machine and the process, with its command line, and is not needed.
_KEPT_RESOURCE_PREFIXES = ("service.", "telemetry.")
_METRIC_KINDS = ("gauge", "sum", "histogram", "exponentialHistogram", "summary")

_BAD_IDS = "A span needs a traceId of 32 hex digits and a spanId of 16, and neither may be all zeros."
_OTHER_LOGS = "Toolstep keeps only the log records that are GenAI events of a span."
_METRICS = "Toolstep keeps no metrics. OTEL_METRICS_EXPORTER=none stops sending them."


class Layout(NamedTuple):
    """The names of the three nested lists of one of OTLP's signals."""

    resources: str
    scopes: str
    items: str

    def wrap(self, resource: Json, scope: Json, item: JsonObject) -> JsonObject:
        return {"resource": resource, self.scopes: [{"scope": scope, self.items: [item]}]}

    def unwrap(self, entry: JsonObject) -> JsonObject:
        item: JsonObject = entry[self.scopes][0][self.items][0]
        return item


SPANS = Layout("resourceSpans", "scopeSpans", "spans")
LOGS = Layout("resourceLogs", "scopeLogs", "logRecords")
METRICS = Layout("resourceMetrics", "scopeMetrics", "metrics")
# The lists of every signal, and the spellings that files have but that the protocol does not allow.
_LIST_NAMES = {
    *SPANS,
    *LOGS,
    *METRICS,
    "resource_spans",
    "scope_spans",
    "batches",
    "instrumentationLibrarySpans",
}


@dataclass(frozen=True)
class Arrival:
    """A span or a log record. Its fields are those of `StoredSpan`, and their names are in the queue too."""

    trace_id: str
    key: str
    is_log: bool
    data: JsonObject


@dataclass
class Batch:
    reason: str  # Why some of it is rejected, if any is.
    accepted: list[Arrival] = field(default_factory=list)
    rejected_count: int = 0


def objects_under(owner: Json, name: str) -> list[JsonObject]:
    """Returns the objects in a list that may be missing or malformed."""
    return objects_in(as_object(owner).get(name))


def _required_objects(owner: JsonObject, name: str) -> list[JsonObject]:
    """Unknown fields are ignored, as the protocol asks, unless that would drop a whole list unnoticed."""
    if name not in owner:
        for other in owner.keys() & _LIST_NAMES:
            if owner[other]:
                raise InputError(f'Expected "{name}" where the batch has "{other}".')
    objects = objects_under(owner, name)
    if owner.get(name) not in (None, objects):
        raise InputError(f'"{name}" must be a list of objects.')
    return objects


def _kept_resource(resource: Json) -> JsonObject:
    attributes = objects_under(resource, "attributes")
    kept = [each for each in attributes if str(each.get("key")).startswith(_KEPT_RESOURCE_PREFIXES)]
    return {"attributes": kept}


def _entries(request: JsonObject, layout: Layout) -> Iterator[JsonObject]:
    """Yields each item alone, wrapped in its scope and its resource."""
    for of_resource in _required_objects(request, layout.resources):
        resource = _kept_resource(of_resource.get("resource"))
        for of_scope in _required_objects(of_resource, layout.scopes):
            for item in _required_objects(of_scope, layout.items):
                yield layout.wrap(resource, of_scope.get("scope") or {}, item)


def _ids_of(item: JsonObject) -> tuple[str, str] | None:
    trace_id = str(item.get("traceId")).lower()
    span_id = str(item.get("spanId")).lower()
    return (trace_id, span_id) if _TRACE_ID.fullmatch(trace_id) and _SPAN_ID.fullmatch(span_id) else None


def split_traces(request: JsonObject) -> Batch:
    batch = Batch(_BAD_IDS)
    for entry in _entries(request, SPANS):
        if ids := _ids_of(SPANS.unwrap(entry)):
            trace_id, span_id = ids
            batch.accepted.append(Arrival(trace_id, span_id, False, entry))
        else:
            batch.rejected_count += 1
    return batch


def _is_content_event(record: JsonObject) -> bool:
    """Older SDKs put an event's name in an attribute."""
    names = [record.get("eventName")]
    for attribute in objects_under(record, "attributes"):
        if attribute.get("key") == "event.name" and isinstance(attribute.get("value"), dict):
            names.append(attribute["value"].get("stringValue"))
    return any(str(name).startswith(_CONTENT_EVENT_PREFIX) for name in names)


def split_logs(request: JsonObject) -> Batch:
    batch = Batch(_OTHER_LOGS)
    for entry in _entries(request, LOGS):
        record = LOGS.unwrap(entry)
        ids = _ids_of(record)
        if ids and _is_content_event(record):
            trace_id, _ = ids
            batch.accepted.append(Arrival(trace_id, sha256_hex(jsontext.dump(record), 32), True, entry))
        else:
            batch.rejected_count += 1
    return batch


def split_metrics(request: JsonObject) -> Batch:
    batch = Batch(_METRICS)
    for entry in _entries(request, METRICS):
        metric = METRICS.unwrap(entry)
        batch.rejected_count += sum(
            len(objects_under(metric.get(kind), "dataPoints")) for kind in _METRIC_KINDS
        )
    return batch
