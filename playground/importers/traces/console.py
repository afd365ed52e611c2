"""Reads the spans and the log records that the console exporters of Python and of Node print."""

from playground.core.jsontext import Json
from playground.dialects.json_access import as_object, as_string, number_or_none, value_at
from playground.importers.dumps.located import listed, read_time
from playground.importers.formats.base import Format, Item, ReadNested
from playground.importers.text.values import PastedValue

from .raw_spans import Attributes, Event, LoggedEvent, RawSpan, time_from_microseconds

_NODE_ERROR_CODE = 2


def _read_record(pasted: PastedValue, _: ReadNested) -> list[Item]:
    keys = pasted.value.keys()
    if "attributes" not in keys:
        return []
    if "span_id" in as_object(pasted.value.get("context")):
        return [_read_python_span(pasted)]
    if keys >= {"traceId", "id", "duration"}:
        return [_read_node_span(pasted)]
    if keys >= {"severity_number", "span_id"} or keys >= {"resource", "timestamp", "spanId"}:
        return [_read_log_record(pasted)]
    return []


def _read_texts(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    """Read [span.to_json() for span in spans]."""
    if not all('"span_id": "0x' in as_string(element) for element in pasted.value):
        return []
    return [item for element in pasted.elements() for item in read_nested(element)]


def _read_python_span(span: PastedValue) -> RawSpan:
    fields = span.value
    return RawSpan(
        trace_id=_id(value_at(fields, "context", "trace_id")),
        span_id=_id(value_at(fields, "context", "span_id")),
        parent_id=_id(fields.get("parent_id")),
        name=as_string(fields.get("name")),
        place=span,
        attributes=_attributes(span),
        events=_events(span),
        scope=as_string(value_at(fields, "instrumentationScope", "name")),
        started=read_time(fields.get("start_time")),
        ended=read_time(fields.get("end_time")),
        has_failed=value_at(fields, "status", "status_code") == "ERROR",
        status_message=as_string(value_at(fields, "status", "description")),
    )


def _read_node_span(span: PastedValue) -> RawSpan:
    fields = span.value
    start = number_or_none(fields.get("timestamp"))
    duration = number_or_none(fields["duration"])
    return RawSpan(
        trace_id=_id(fields["traceId"]),
        span_id=_id(fields["id"]),
        # Version 1 of the SDK prints `parentId`.
        parent_id=_id(value_at(fields, "parentSpanContext", "spanId") or fields.get("parentId")),
        name=as_string(fields.get("name")),
        place=span,
        attributes=_attributes(span),
        events=_events(span),
        scope=as_string(value_at(fields, "instrumentationScope", "name")),
        started=time_from_microseconds(start),
        ended=time_from_microseconds(start + duration) if start and duration is not None else None,
        has_failed=value_at(fields, "status", "code") == _NODE_ERROR_CODE,
        status_message=as_string(value_at(fields, "status", "message")),
    )


def _read_log_record(record: PastedValue) -> LoggedEvent:
    fields = record.value
    body = record.child("body") if "body" in fields else None
    event = Event.of_log_record(value_at(fields, "eventName"), _attributes(record), record, body)
    return LoggedEvent(_id(value_at(fields, "traceId")), _id(value_at(fields, "spanId")), event)


def _attributes(owner: PastedValue) -> Attributes:
    keys = as_object(owner.value.get("attributes"))
    return {key: owner.child("attributes").child(key) for key in keys}


def _events(span: PastedValue) -> tuple[Event, ...]:
    events = [each for each in listed(span, "events") if isinstance(each.value, dict)]
    return tuple(Event(as_string(each.value.get("name")), _attributes(each), each) for each in events)


def _id(value: Json) -> str:
    return as_string(value).lower().removeprefix("0x")


CONSOLE = Format(
    "OpenTelemetry's console exporter",
    read_object=_read_record,
    read_list=_read_texts,
    takes_printed_objects=True,
)
