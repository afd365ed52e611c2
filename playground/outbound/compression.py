"""Undoes a body's Content-Encoding a bounded piece at a time, so that a small bomb cannot fill the memory."""

import zlib
from collections.abc import Iterator

from .failures import Failure, OutboundError

_PIECE_BYTES = 64 * 1024
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_BARE_DEFLATE = -zlib.MAX_WBITS


class Decompressor:
    def __init__(self, content_encoding: str) -> None:
        self._encoding = content_encoding.strip().lower()
        self._inflater: zlib._Decompress | None = None

    def feed(self, data: bytes) -> Iterator[bytes]:
        if self._encoding in ("", "identity"):
            yield data
        elif self._encoding in ("gzip", "x-gzip", "deflate"):
            try:
                yield from self._inflate(data)
            except zlib.error as error:
                raise OutboundError(
                    Failure(f"The reply is not valid {self._encoding}.", str(error))
                ) from error
        else:
            cause = f"The reply is compressed as {self._encoding[:40]}, which Toolstep cannot read."
            raise OutboundError(Failure(cause, hint="Have the server send it plain, or as gzip or deflate."))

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
