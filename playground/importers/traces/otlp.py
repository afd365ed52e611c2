"""Reads OTLP, the protocol in which OpenTelemetry's exporters send spans, from its JSON encoding.

The protocol asks for ids in hex and keys in camelCase. Files that people write with protobuf's own
functions have ids in Base64, and may have keys in snake_case, so those are read too.
"""

import base64
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Literal

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import actual_key, as_object, as_string, value_at
from playground.importers.document import Document
from playground.importers.dumps.values import Dump
from playground.importers.formats.base import Format, Item, ReadNested
from playground.importers.text.values import PastedValue, gather

from .raw_spans import Attributes, Event, LoggedEvent, RawSpan, time_from_microseconds
from .values import TraceSpan

Signal = Literal["traces", "logs", "metrics"]

_HEX_ID = lazy_pattern(r"[0-9a-fA-F]{16}|[0-9a-fA-F]{32}")
_INTEGER = lazy_pattern(r"-?[0-9]{1,20}")
_LOGS_ALONE = "these are OpenTelemetry log records without their spans; paste the spans with them"
_ERROR_CODES = (2, "2", "STATUS_CODE_ERROR")
# Grafana Tempo calls them batches, and before OTLP 0.15 a scope was called an instrumentation library.
_RESOURCE_SPANS = ("resourceSpans", "batches")
_SCOPE_SPANS = ("scopeSpans", "instrumentationLibrarySpans")


def decode_request(body: bytes, content_type: str, signal: Signal = "traces") -> JsonObject:
    """Return the body of an export request as OTLP JSON, from either encoding. Raises InputError."""
    if "json" not in content_type.lower():
        from . import otlp_protobuf  # Protobuf is slow to load.

        return otlp_protobuf.decode(body, signal)
    try:
        request = jsontext.parse(body.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1}: the body is not valid UTF-8") from None
    if not isinstance(request, dict):
        raise InputError("line 1, column 1: an OTLP request is a JSON object")
    write_ids_in_hex(request)
    return request


def read_spans(pasted: PastedValue) -> list[TraceSpan]:
    """Return the spans of a request. Log records in the same object count as events of their spans."""
    from .conventions import interpret_all  # Other pastes are checked sooner without it.

    return interpret_all(list(_spans(pasted)), list(_logged_events(pasted)))


def write_ids_in_hex(node: Json) -> None:
    """Change the ids of all spans, links and log records in place."""
    if isinstance(node, list):
        for element in node:
            write_ids_in_hex(element)
    elif isinstance(node, dict):
        for key, value in node.items():
            if key in ("traceId", "spanId", "parentSpanId") and isinstance(value, str):
                node[key] = _hex_id(value)
            elif key not in ("attributes", "body"):
                write_ids_in_hex(value)


def _read_request(pasted: PastedValue, _: ReadNested) -> list[Item]:
    fields = pasted.value
    # One span may have been copied out of a request.
    if value_at(fields, "spanId") and value_at(fields, "startTimeUnixNano"):
        return [_read_span(pasted, scope="")]
    return [*_spans(pasted), *_logged_events(pasted)]


def _interpret_spans(items: list[Item]) -> list[Item]:
    """This waits for the whole paste, since a span's log records stand apart from it."""
    spans = [item for item in items if isinstance(item, RawSpan)]
    logged = [item for item in items if isinstance(item, LoggedEvent)]
    others: list[Item] = [item for item in items if not isinstance(item, RawSpan | LoggedEvent)]
    if spans:
        from .conventions import interpret_all

        return [*interpret_all(spans, logged), *others]
    if logged and not any(isinstance(item, Document | Dump) for item in others):
        raise logged[0].event.place.error(_LOGS_ALONE)
    return others


def _spans(request: PastedValue) -> Iterator[RawSpan]:
    for resource in _objects_under(request, *_RESOURCE_SPANS):
        for scope in _objects_under(resource, *_SCOPE_SPANS):
            scope_name = as_string(value_at(scope.value, "scope", "name"))
            for span in _objects_under(scope, "spans"):
                yield _read_span(span, scope_name)


def _read_span(span: PastedValue, scope: str) -> RawSpan:
    span.paste.count_work()
    fields = span.value
    events = _objects_under(span, "events")
    return RawSpan(
        trace_id=_hex_id(value_at(fields, "traceId")),
        span_id=_hex_id(value_at(fields, "spanId")),
        parent_id=_hex_id(value_at(fields, "parentSpanId")),
        name=as_string(fields.get("name")),
        place=span,
        attributes=_attributes(span),
        events=tuple(Event(as_string(each.value.get("name")), _attributes(each), each) for each in events),
        scope=scope,
        started=_time(value_at(fields, "startTimeUnixNano")),
        ended=_time(value_at(fields, "endTimeUnixNano")),
        has_failed=value_at(fields, "status", "code") in _ERROR_CODES,
        status_message=as_string(value_at(fields, "status", "message")),
        dropped_attributes=_integer(value_at(fields, "droppedAttributesCount")) or 0,
    )


def _logged_events(request: PastedValue) -> Iterator[LoggedEvent]:
    for resource in _objects_under(request, "resourceLogs"):
        for scope in _objects_under(resource, "scopeLogs"):
            for record in _objects_under(scope, "logRecords"):
                fields = record.value
                attributes = _attributes(record)
                body = _plain_value(record.child("body")) if "body" in fields else None
                event = Event.of_log_record(value_at(fields, "eventName"), attributes, record, body)
                trace_id = _hex_id(value_at(fields, "traceId"))
                yield LoggedEvent(trace_id, _hex_id(value_at(fields, "spanId")), event)


def _objects_under(parent: PastedValue, *keys: str) -> list[PastedValue]:
    """Return the objects in the list under the first of the keys that has one."""
    fields = as_object(parent.value)
    for key in keys:
        spelled = actual_key(fields, key)
        if isinstance(fields.get(spelled), list):
            return [each for each in parent.child(spelled).elements() if isinstance(each.value, dict)]
    return []


def _attributes(owner: PastedValue, key: str = "attributes") -> Attributes:
    pairs = [pair for pair in _objects_under(owner, key) if "value" in pair.value]
    return {as_string(pair.value.get("key")): _plain_value(pair.child("value")) for pair in pairs}


def _plain_value(wrapper: PastedValue) -> PastedValue:
    """OTLP wraps each value in an object whose one key names its type, as in {"intValue": "7"}."""
    if not isinstance(wrapper.value, dict):
        return wrapper
    key = next((key for key, value in wrapper.value.items() if value is not None), None)
    if key is None:
        return replace(wrapper, value=None)
    inner = wrapper.child(key)
    if key.startswith("array"):
        return gather(inner, [_plain_value(each) for each in _objects_under(inner, "values")])
    if key.startswith("kvlist"):
        return gather(inner, _attributes(inner, "values"))
    if key.startswith(("int", "double")) and isinstance(inner.value, str):
        return replace(inner, value=jsontext.parse_or(inner.value))
    return inner


def _hex_id(value: Json) -> str:
    """An id of only zeros is no id. One that is neither hex nor Base64 is kept, and still links spans."""
    text = as_string(value)
    if not _HEX_ID.fullmatch(text):
        try:
            text = base64.b64decode(text, altchars=b"-_", validate=True).hex() if "=" in text else text
        except ValueError:
            return text
    return text.lower() if text.strip("0") else ""


def _integer(value: Json) -> int | None:
    """A 64-bit integer is usually written as a string."""
    if isinstance(value, str) and _INTEGER.fullmatch(value):
        return int(value)
    return int(value) if type(value) in (int, float) else None


def _time(nanoseconds: Json) -> datetime | None:
    return time_from_microseconds((_integer(nanoseconds) or 0) // 1000)


OTLP = Format("OTLP JSON", read_object=_read_request, join=_interpret_spans)
