"""Turns a binary file of OTLP into JSON text, so that it is read like a paste and findings can quote it."""

import gzip
import io
import zlib

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.lazy_patterns import lazy_pattern
from playground.core.limits import MAX_UPLOAD_BYTES, check_size

_GZIP_START = b"\x1f\x8b"
_PROTOBUF_NOTE = "The file is OTLP protobuf, so line numbers refer to its JSON form."
# A request begins with its first resource's tag and length. Further on stand a span's two ids.
_REQUEST_START = lazy_pattern(rb"(?s)\n[\x80-\xff]{0,4}[\x00-\x7f][\n\x12]")
_SPAN_IDS = lazy_pattern(rb"(?s)\n\x10.{16}\x12\x08")
_SIGN_OF_TEXT = lazy_pattern(rb'"(?:traceId|trace_id)": ?"|\btraceId: ')
_LENGTH_BYTES = 4
_HEAD_BYTES = 64 * 1024


def as_text(data: bytes) -> tuple[bytes | str, list[str]]:
    """Return the text of a file with spans, and notes on it. Any other file is returned as it is."""
    check_size("The input", data, MAX_UPLOAD_BYTES)
    unpacked = _unpack(data) if data.startswith(_GZIP_START) else data
    if not _is_protobuf(unpacked):
        return unpacked, []
    from . import otlp_protobuf  # Protobuf is slow to load.

    body = unpacked if _REQUEST_START.match(unpacked) else _without_lengths(unpacked)
    return jsontext.pretty(otlp_protobuf.decode(body, "traces")), [_PROTOBUF_NOTE]


def _is_protobuf(data: bytes) -> bool:
    has_start = _REQUEST_START.match(data) or _REQUEST_START.match(data, _LENGTH_BYTES)
    return bool(has_start and _SPAN_IDS.search(data, 0, _HEAD_BYTES))


def _unpack(data: bytes) -> bytes:
    """Only a file with spans is unpacked. Exporters and collectors compress what they write."""
    head = b""
    try:
        head = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16).decompress(data, _HEAD_BYTES)
        if not (_is_protobuf(head) or _SIGN_OF_TEXT.search(head)):
            return data
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UPLOAD_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        if not head:
            return data
        raise InputError("The file is compressed with gzip, and is cut off or damaged.") from None
    check_size("The unpacked file", unpacked, MAX_UPLOAD_BYTES)
    return unpacked


def _without_lengths(data: bytes) -> bytes:
    """The collector's file exporter writes the length of each request before it."""
    requests = []
    offset = 0
    while offset < len(data):
        start = offset + _LENGTH_BYTES
        offset = start + int.from_bytes(data[offset:start])
        if offset > len(data) or not _REQUEST_START.match(data, start, offset):
            raise InputError(f"byte {start + 1}: this request in OTLP protobuf is cut off or damaged")
        requests.append(data[start:offset])
    return b"".join(requests)
