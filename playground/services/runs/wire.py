"""Packs and unpacks the exact bytes of requests and replies.

Each request repeats the whole history, so it is stored as its difference from an earlier request. That keeps
a session's growth linear. Both sides are stored as compressed records, each of which begins with a tag and a
length:

- In a reply, the tag is the chunk's arrival time in microseconds, and the chunk's bytes follow.
- In a request, the tag is an offset to copy from in the earlier body, or `_LITERAL` if new bytes follow.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from threading import Lock

from django.db.models import Q

from playground import dialects
from playground.core.errors import NotFound
from playground.models import Exchange
from playground.transcript import deltas
from playground.transcript.requests import Reply

_HEADER = struct.Struct("<qq")
_LITERAL = -1
_MAX_CACHED_BODIES = 256
_MAX_CACHED_BYTES = 16 * 1024 * 1024

# The latest bodies are cached, so that the next request of a loop does not replay the whole chain.
# The key holds the start time too, because a rolled-back row's id can be used again.
_cached_bodies: dict[tuple[int, object], bytes] = {}
_cache_lock = Lock()


@dataclass(frozen=True)
class Chunk:
    at_ms: float  # When it arrived, counted from when the request was sent.
    data: bytes


def _pack(records: Iterable[tuple[int, int, bytes]]) -> bytes:
    raw = b"".join(_HEADER.pack(tag, length) + data for tag, length, data in records)
    return zlib.compress(raw, level=3)


def _unpack(packed: bytes | memoryview, *, all_hold_data: bool) -> Iterator[tuple[int, int, bytes]]:
    raw = zlib.decompress(packed) if packed else b""
    offset = 0
    while offset < len(raw):
        tag, length = _HEADER.unpack_from(raw, offset)
        start = offset + _HEADER.size
        holds_data = all_hold_data or tag == _LITERAL
        offset = start + length if holds_data else start
        yield tag, length, raw[start:offset]


def pack_chunks(chunks: Sequence[Chunk]) -> bytes:
    return _pack((round(chunk.at_ms * 1000), len(chunk.data), chunk.data) for chunk in chunks)


def reply_chunks(exchange: Exchange) -> list[Chunk]:
    """Returns the chunks of the reply. While it is still arriving, these are the ones saved so far."""
    if exchange.state == Exchange.State.OPEN:
        packs = list(exchange.batches.order_by("id").values_list("packed", flat=True))
    else:
        packs = [exchange.reply_packed]
    return [Chunk(tag / 1000, data) for pack in packs for tag, _, data in _unpack(pack, all_hold_data=True)]


def reply_body(exchange: Exchange) -> bytes:
    return b"".join(chunk.data for chunk in reply_chunks(exchange))


def require_bytes(exchange: Exchange) -> None:
    if exchange.is_reported:
        raise NotFound(f"The {exchange.reported['by']} does not hold the bytes of request {exchange.number}.")


def read_reply(exchange: Exchange) -> Reply:
    body = reply_body(exchange)
    return dialects.get(exchange.setup.dialect).read_reply(body, exchange.setup.issuer)


def pack_operations(operations: Iterable[deltas.Operation]) -> bytes:
    records = []
    for operation in operations:
        if isinstance(operation, bytes):
            records.append((_LITERAL, len(operation), operation))
        else:
            offset, length = operation
            records.append((offset, length, b""))
    return _pack(records)


def pack_request(base: bytes, body: bytes) -> bytes:
    return pack_operations(deltas.difference(base, body))


def unpack_request(base: bytes, packed: bytes | memoryview) -> bytes:
    records = _unpack(packed, all_hold_data=False)
    return deltas.apply(base, [data if tag == _LITERAL else (tag, length) for tag, length, data in records])


def cache_body(exchange: Exchange, body: bytes, replaces: Exchange | None = None) -> None:
    """Caches a request's body, and evicts the oldest bodies when the cache is full."""
    with _cache_lock:
        if replaces:
            _cached_bodies.pop((replaces.pk, replaces.started), None)
        _cached_bodies[exchange.pk, exchange.started] = body
        while (
            len(_cached_bodies) > _MAX_CACHED_BODIES
            or sum(map(len, _cached_bodies.values())) > _MAX_CACHED_BYTES
        ):
            del _cached_bodies[next(iter(_cached_bodies))]


def request_body(exchange: Exchange) -> bytes:
    """Returns the request's exact body, from the cache or else by replaying its chain of differences."""
    cached = _cached_bodies.get((exchange.pk, exchange.started))
    if cached is not None:
        return cached
    # An adoption may have given the request a higher number since it was read.
    up_to_it = Q(number__lte=exchange.number) | Q(pk=exchange.pk)
    earlier = Exchange.objects.filter(up_to_it, session=exchange.session_id)
    rows = earlier.values_list("pk", "request_base", "request_delta")
    base_and_delta = {pk: (base_id, delta) for pk, base_id, delta in rows}
    chain = []
    next_id = exchange.pk
    while next_id is not None:
        next_id, delta = base_and_delta[next_id]
        chain.append(delta)
    body = b""
    for delta in reversed(chain):
        body = unpack_request(body, delta)
    return body
