"""The ASGI application that takes OTLP over HTTP at a person's trace URL.

A batch is acknowledged once it is in the queue on disk, so it outlives a kill and a database outage.
"""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from django.db import Error

from playground.core.errors import InputError, LimitError
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_REQUEST_BYTES, check_size
from playground.core.secrets import hide_keys
from playground.core.text import pluralize
from playground.importers.traces import otlp
from playground.models import TraceReceiver
from playground.outbound.compression import Decompressor
from playground.outbound.failures import OutboundError
from playground.outbound.redaction import StreamRedactor, header_secrets
from playground.services import storage_errors, threads
from playground.services.recording import maintenance
from playground.services.recording.call_files import CallWriter
from playground.services.recording.call_queue import QueuedCall
from playground.services.tracing import TRACES_PATH_PREFIX, batches, key_removal
from playground.services.tracing.batches import Batch

from . import headers, worker
from .call import AsgiMessage, Send
from .errors import explain_error
from .otlp_replies import JSON, PROTOBUF, OtlpResponder, media_type_of
from .proxy import Disconnected, Receive, read_body
from .url_lookup import find_trace_receiver

_UNKNOWN_URL = "This URL is unknown or has been revoked. `toolstep traces` prints the present one."
_STOPPING = "Toolstep is stopping. Send the batch again when it is back."
_MAX_REASON_CHARACTERS = 500


class _Signal(NamedTuple):
    name: otlp.Signal
    split: Callable[[JsonObject], Batch]
    item: str  # What a partial success counts, in words and then as its field in JSON.
    count_field: str


_TRACES = _Signal("traces", batches.split_traces, "span", "rejectedSpans")
_SIGNALS_BY_PATH = {
    "": _TRACES,  # The variable for traces alone is used as it is, with no path added.
    "v1/traces": _TRACES,
    "v1/logs": _Signal("logs", batches.split_logs, "log record", "rejectedLogRecords"),
    "v1/metrics": _Signal("metrics", batches.split_metrics, "data point", "rejectedDataPoints"),
}


class _Refusal(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def _signal_for(scope: AsgiMessage, path: str) -> _Signal:
    host = headers.first_value(scope["headers"], b"host")
    if not headers.is_our_host(host):
        raise _Refusal(400, f"Toolstep does not answer to the host {host[:100]!r}. Set TOOLSTEP_PUBLIC_URL.")
    signal = _SIGNALS_BY_PATH.get(path.strip("/"))
    if signal is None:
        raise _Refusal(404, "This URL takes OTLP over HTTP at /v1/traces, /v1/logs and /v1/metrics only.")
    if scope["method"] != "POST":
        raise _Refusal(405, "This URL is for an OTLP exporter, which sends its batches with POST.")
    if media_type_of(scope) not in (PROTOBUF, JSON):
        raise _Refusal(415, f"The Content-Type must be {PROTOBUF} or {JSON}.")
    return signal


def _decompressed(body: bytes, encoding: str) -> bytes:
    unpacked = bytearray()
    for piece in Decompressor(encoding, "The batch").feed(body):
        unpacked += piece
        check_size("The batch, decompressed,", len(unpacked), MAX_REQUEST_BYTES)
    return bytes(unpacked)


class _Export:
    """One request of an exporter to a URL that is known."""

    def __init__(self, scope: AsgiMessage, receiver: TraceReceiver, secret: str) -> None:
        self._scope = scope
        self._receiver = receiver
        self._headers = headers.as_mapping(scope["headers"])
        self._keys = [secret, *header_secrets(self._headers)]

    def _enqueue(self, signal: _Signal, body: bytes) -> Batch:
        """This runs in a thread, and uses no database."""
        body = _decompressed(body, self._headers.get("content-encoding", ""))
        batch = signal.split(otlp.decode_request(body, media_type_of(self._scope), signal.name))
        if batch.accepted:
            arrivals = key_removal.without_keys(batch.accepted, self._keys)
            member = self._receiver.member
            queued = QueuedCall.new_batch(member.pk)
            with queued.writing() as file:
                CallWriter(file).write_spans(member, [vars(arrival) for arrival in arrivals])
        return batch

    async def _accept(self, path: str, receive: Receive, responder: OtlpResponder) -> None:
        signal = _signal_for(self._scope, path)
        body = await read_body(self._scope, receive)
        batch = await threads.run_in_span_pool(self._enqueue, signal, body)
        worker.wake()
        if not batch.rejected_count:
            await responder.send_success()
            return
        # The line has no count, so that an exporter that sends the same every minute makes only one.
        self._report(f"Some {signal.item}s were rejected. {batch.reason}")
        text = f"Rejected {pluralize(batch.rejected_count, signal.item)}. {batch.reason}"
        await responder.send_partial_success(signal.count_field, batch.rejected_count, text)

    def _report(self, text: str) -> None:
        maintenance.report_trace_error(self._receiver.pk, text)

    async def answer(self, path: str, receive: Receive, responder: OtlpResponder) -> None:
        try:
            await self._accept(path, receive, responder)
        except Disconnected:
            pass
        except Exception as error:
            status, reason = _status_and_reason(error)
            # A parser's message may quote the body.
            reason = hide_keys(StreamRedactor(self._keys).redact(reason))[:_MAX_REASON_CHARACTERS]
            if self._scope["method"] == "POST":
                self._report(f"A batch was refused with HTTP {status}. {reason}")
            await responder.send_error(status, reason)


def _status_and_reason(error: Exception) -> tuple[int, str]:
    """Only a batch that may do better later gets a status on which an exporter tries again."""
    if isinstance(error, _Refusal):
        return error.status, str(error)
    if isinstance(error, LimitError):
        return 413, f"{error} Lower OTEL_BSP_MAX_EXPORT_BATCH_SIZE."
    if isinstance(error, InputError | OutboundError):
        return 400, str(error)
    if isinstance(error, OSError):
        return 503, storage_errors.explain(error)
    return 500, explain_error(error)


async def refuse(scope: AsgiMessage, send: Send, status: int, text: str, retry_after: int = 0) -> None:
    """The rate limit refuses a batch through this. The status alone decides on Retry-After."""
    await OtlpResponder(scope, send).send_error(status, text)


async def application(scope: AsgiMessage, receive: Receive, send: Send) -> None:
    """Serves one request. A wrong secret gets the same answer, whatever else the request holds."""
    responder = OtlpResponder(scope, send)
    secret, _, path = headers.decode(scope["raw_path"]).removeprefix(TRACES_PATH_PREFIX).partition("/")
    try:
        receiver = await find_trace_receiver(secret)
        if receiver is None:
            await responder.send_error(404, _UNKNOWN_URL)
        else:
            await _Export(scope, receiver, secret).answer(path, receive, responder)
    except asyncio.CancelledError:
        # Only a server that stops cancels a request. Passing that on would send a bare 500.
        await responder.send_error(503, _STOPPING)
    except Error as error:
        await responder.send_error(503, storage_errors.explain(error))
