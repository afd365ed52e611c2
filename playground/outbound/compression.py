"""Undoes a body's Content-Encoding a bounded piece at a time, so that a small bomb cannot fill the memory."""

import sys
import zlib
from collections.abc import Iterator

import brotli

from .failures import Failure, OutboundError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_PIECE_BYTES = 64 * 1024
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_BARE_DEFLATE = -zlib.MAX_WBITS


class Decompressor:
    def __init__(self, content_encoding: str, what: str = "The reply") -> None:
        self._encoding, self._what = content_encoding.strip().lower(), what
        self._inflater: zlib._Decompress | None = None
        self._brotli = brotli.Decompressor() if self._encoding == "br" else None
        self._zstd: zstd.ZstdDecompressor | None = None

    def feed(self, data: bytes) -> Iterator[bytes]:
        try:
            if self._encoding in ("", "identity"):
                yield data
            elif self._encoding in ("gzip", "x-gzip", "deflate"):
                yield from self._inflate(data)
            elif self._encoding == "zstd":
                yield from self._unpack_zstd(data)
            elif self._brotli:
                while piece := self._brotli.process(data, output_buffer_limit=_PIECE_BYTES):
                    yield piece
                    data = b""
            else:
                cause = f"{self._what} is compressed as {self._encoding[:40]}, which Toolstep cannot read."
                raise OutboundError(
                    Failure(cause, hint="Have it sent plain, or as gzip, deflate, br or zstd.")
                )
        except (zlib.error, brotli.error, zstd.ZstdError) as error:
            raise OutboundError(
                Failure(f"{self._what} is not valid {self._encoding}.", str(error))
            ) from error

    def _unpack_zstd(self, data: bytes) -> Iterator[bytes]:
        while data:
            if self._zstd is None or self._zstd.eof:
                self._zstd = zstd.ZstdDecompressor()
            yield self._zstd.decompress(data, _PIECE_BYTES)
            while not (self._zstd.needs_input or self._zstd.eof):
                yield self._zstd.decompress(b"", _PIECE_BYTES)
            data = self._zstd.unused_data

    def _inflate(self, data: bytes) -> Iterator[bytes]:
        while data:
            if self._inflater is None or self._inflater.eof:  # A gzip body may hold several members.
                # Some servers leave out the zlib header, whose first byte ends in 8.
                bare = self._encoding == "deflate" and data[0] & 0x0F != zlib.DEFLATED
                self._inflater = zlib.decompressobj(_BARE_DEFLATE if bare else _GZIP_OR_ZLIB)
            while piece := self._inflater.decompress(data, _PIECE_BYTES):
                yield piece
                if self._inflater.eof:
                    break
                data = self._inflater.unconsumed_tail
            data = self._inflater.unused_data
