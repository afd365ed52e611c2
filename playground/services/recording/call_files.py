"""Writes and reads the file of one queued call. Whatever is given to a writer must already be redacted.

A file is a series of records, which are only ever appended: the request's bodies and then its other fields,
the reply's head, its chunks, and the end. A kill can cut the last record short, and a reader ignores it.
The file of a batch of spans has one record.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import BinaryIO

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.models import Exchange, Membership, Recorder
from playground.services.runs.wire import Chunk

from .call_queue import QueuedCall
from .ingest import EarlyEnd
from .proxied_request import ProxiedRequest

_HEADER = struct.Struct("<BdII")  # The kind, the milliseconds since the call began, the size and a checksum.


class _Kind(IntEnum):
    """The numbers and the JSON keys are stored, and a queue may be read by the next version."""

    BODY = 1
    UNEDITED_BODY = 2
    REQUEST = 3
    HEAD = 4
    CHUNK = 5
    END = 6
    SPANS = 7


class DamagedFile(InputError):
    """A record is not as it was written, as may happen in a power cut."""


@dataclass(frozen=True)
class QueuedRequest:
    provider_id: int
    user_joined: datetime  # It tells the caller from whoever has the same id in another database.
    request: ProxiedRequest


@dataclass(frozen=True)
class QueuedSpans:
    user_joined: datetime
    spans: list[JsonObject]


@dataclass
class QueuedReply:
    """As much of a reply as has been read."""

    status: int | None = None
    headers: dict[str, str] = field(default_factory=dict)
    chunks: list[Chunk] = field(default_factory=list)
    duration_ms: float | None = None  # It stays None if the relaying process died.
    early_end: EarlyEnd | None = None
    log_line: str = ""


class CallWriter:
    """Each method returns once the system has the bytes, so they outlive the process. Raises OSError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def _write(self, kind: _Kind, data: bytes, at_ms: float = 0) -> None:
        rest = memoryview(_HEADER.pack(kind, at_ms, len(data), zlib.crc32(data)) + data)
        while rest:
            written = self._file.write(rest)
            rest = rest[written:]

    def _write_json(self, kind: _Kind, value: JsonObject, at_ms: float = 0) -> None:
        self._write(kind, json.dumps(value).encode(), at_ms)

    def write_request(self, recorder: Recorder, request: ProxiedRequest) -> None:
        self._write(_Kind.BODY, request.body)
        if request.unedited_body is not None:
            self._write(_Kind.UNEDITED_BODY, request.unedited_body)
        fields = {
            "provider": recorder.provider_id,
            "user_joined": recorder.member.user.date_joined.isoformat(),
            "dialect": request.dialect,
            "url": request.url,
            "headers": dict(request.headers),
            "session_name": request.session_name,
            "body_error": request.body_error,
        }
        self._write_json(_Kind.REQUEST, fields)

    def write_spans(self, member: Membership, spans: list[JsonObject]) -> None:
        self._write_json(_Kind.SPANS, {"user_joined": member.user.date_joined.isoformat(), "spans": spans})

    def write_head(self, status: int, headers: dict[str, str]) -> None:
        self._write_json(_Kind.HEAD, {"status": status, "headers": headers})

    def write_chunk(self, chunk: Chunk) -> None:
        self._write(_Kind.CHUNK, chunk.data, chunk.at_ms)

    def write_end(self, duration_ms: float, early_end: EarlyEnd | None, log_line: str) -> None:
        fields = {"early_end": asdict(early_end) if early_end else None, "log_line": log_line}
        self._write_json(_Kind.END, fields, duration_ms)


class CallReader:
    """Reads a file that may still be growing: first its request, and then its reply as often as needed."""

    def __init__(self, call: QueuedCall) -> None:
        self.reply = QueuedReply()
        self._call = call
        self._path = call.path()
        self._position = 0

    def _new_records(self) -> Iterator[tuple[int, float, bytes]]:
        size = os.path.getsize(self._path)
        if size == self._position:
            return
        with open(self._path, "rb") as file:
            file.seek(self._position)
            while self._position + _HEADER.size <= size:
                kind, at_ms, length, checksum = _HEADER.unpack(file.read(_HEADER.size))
                if self._position + _HEADER.size + length > size:
                    return
                data = file.read(length)
                if not min(_Kind) <= kind <= max(_Kind) or zlib.crc32(data) != checksum:
                    raise DamagedFile(f"Its file in the queue is damaged at byte {self._position:,}.")
                self._position = file.tell()
                yield kind, at_ms, data

    def read_request(self) -> QueuedRequest | None:
        """Returns None if the request has not been written whole."""
        bodies: dict[int, bytes] = {}
        for kind, _, data in self._new_records():
            if kind != _Kind.REQUEST:
                bodies[kind] = data
                continue
            fields = json.loads(data)
            provider_id = fields.pop("provider")
            user_joined = datetime.fromisoformat(fields.pop("user_joined"))
            request = ProxiedRequest(
                body=bodies[_Kind.BODY],
                unedited_body=bodies.get(_Kind.UNEDITED_BODY),
                started=self._call.started,
                queue_name=self._call.name,
                **fields,
            )
            return QueuedRequest(provider_id, user_joined, request)
        return None

    def read_spans(self) -> QueuedSpans | None:
        """Returns None if the batch has not been written whole."""
        for _, _, data in self._new_records():
            fields = json.loads(data)
            return QueuedSpans(datetime.fromisoformat(fields["user_joined"]), fields["spans"])
        return None

    def read_reply(self) -> None:
        """Adds to `reply` whatever has been written since the last time."""
        reply = self.reply
        for kind, at_ms, data in self._new_records():
            if kind == _Kind.CHUNK:
                reply.chunks.append(Chunk(at_ms, data))
                continue
            fields = json.loads(data)
            if kind == _Kind.HEAD:
                reply.status = fields["status"]
                reply.headers = fields["headers"]
            else:
                reply.duration_ms = at_ms
                reply.log_line = fields["log_line"]
                if early := fields["early_end"]:
                    reply.early_end = EarlyEnd(Exchange.State(early.pop("state")), **early)
