"""Turns OTLP's binary encoding into its JSON encoding, with the protocol's own definitions."""

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from opentelemetry.proto.logs.v1.logs_pb2 import LogsData
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData
from opentelemetry.proto.trace.v1.trace_pb2 import TracesData

from playground.core.errors import InputError, LimitError
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_VALUES

from .otlp import Signal, write_ids_in_hex

# Each is encoded exactly as the export request for its signal is.
_MESSAGES: dict[Signal, type[Message]] = {"traces": TracesData, "logs": LogsData, "metrics": MetricsData}
_CONTROL_BYTES = bytes(range(32))


def decode(body: bytes, signal: Signal) -> JsonObject:
    """Several requests in a row decode as one. Raises InputError."""
    # A field's tag or its length is nearly always a control byte. Parsed, a field takes far more memory.
    if len(body) - len(body.translate(None, _CONTROL_BYTES)) > MAX_VALUES:
        raise LimitError(f"The protobuf holds more than the limit of {MAX_VALUES:,} values.")
    try:
        message = _MESSAGES[signal].FromString(body)
    except DecodeError:
        raise InputError(f"The protobuf is cut off, or is no OTLP request with {signal}.") from None
    request = json_format.MessageToDict(message, use_integers_for_enums=True)
    write_ids_in_hex(request)
    return request
