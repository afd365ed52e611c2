"""Writes spans as OTLP, with the protocol's own definitions, for tests that run no tracer."""

import json

from google.protobuf import json_format
from opentelemetry.proto.trace.v1.trace_pb2 import TracesData

from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_single_value
from playground.importers.traces import otlp

TRACE_ID = "5b8efff798038103d269b633813fc60c"
SPAN_ID = "eee19b7ec3c1b174"
START_NANOSECONDS = 1_700_000_000_000_000_000


def any_value(value):
    if isinstance(value, list):
        return {"arrayValue": {"values": [any_value(each) for each in value]}}
    if isinstance(value, dict):
        return {"kvlistValue": {"values": key_values(value)}}
    if type(value) is int:
        return {"intValue": str(value)}
    return {{str: "stringValue", bool: "boolValue", float: "doubleValue"}[type(value)]: value}


def key_values(attributes):
    return [{"key": key, "value": any_value(value)} for key, value in attributes.items()]


def span(attributes, events=(), **fields):
    """It lasts 250 ms. Each event is a name and its attributes."""
    return {
        "traceId": TRACE_ID,
        "spanId": SPAN_ID,
        "name": "chat",
        "startTimeUnixNano": str(START_NANOSECONDS),
        "endTimeUnixNano": str(START_NANOSECONDS + 250_000_000),
        "attributes": key_values(attributes),
        "events": [{"name": name, "attributes": key_values(values)} for name, values in events],
        **fields,
    }


def request(*spans):
    return {"resourceSpans": [{"scopeSpans": [{"scope": {"name": "test"}, "spans": list(spans)}]}]}


def log_request(*events):
    """Each event is a name and a body, and belongs to the span that `span` makes."""
    records = [
        {"traceId": TRACE_ID, "spanId": SPAN_ID, "eventName": name, "body": any_value(body)}
        for name, body in events
    ]
    return {"resourceLogs": [{"scopeLogs": [{"logRecords": records}]}]}


def as_message(otlp_json):
    """Protobuf's own reader takes ids in Base64, so they are set apart."""
    message = json_format.ParseDict(otlp_json, TracesData())
    written = otlp_json["resourceSpans"][0]["scopeSpans"][0]["spans"]
    for parsed, fields in zip(message.resource_spans[0].scope_spans[0].spans, written, strict=True):
        parsed.trace_id = bytes.fromhex(fields["traceId"])
        parsed.span_id = bytes.fromhex(fields["spanId"])
        parsed.parent_span_id = bytes.fromhex(fields.get("parentSpanId", ""))
    return message


def read_spans(otlp_json):
    return otlp.read_spans(parse_single_value(SourceText.whole(json.dumps(otlp_json))))


def read_span(attributes, events=(), **fields):
    (read,) = read_spans(request(span(attributes, events, **fields)))
    return read
