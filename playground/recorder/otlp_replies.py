"""Writes OTLP's replies, in the encoding of the request. They are so small that no library is needed."""

from collections.abc import Iterable
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.jsontext import JsonObject

from . import headers
from .call import AsgiMessage, Send

PROTOBUF = "application/x-protobuf"
JSON = "application/json"

# The code of a Status, by the HTTP status that it comes with.
_STATUS_CODES = {400: 3, 404: 5, 405: 12, 413: 8, 415: 3, 429: 8, 500: 13, 503: 14}
_RETRYABLE_STATUSES = (429, 503)
_RETRY_AFTER_SECONDS = 1


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])


def _number_and_text(number: int, text: str) -> bytes:
    """A Status and a partial success both have a number as their field 1, and a text as their field 2."""
    encoded = text.encode(errors="replace")
    return b"\x08" + _varint(number) + b"\x12" + _varint(len(encoded)) + encoded


def media_type_of(scope: AsgiMessage) -> str:
    return headers.first_value(scope["headers"], b"content-type").partition(";")[0].strip().lower()


@dataclass(frozen=True)
class OtlpResponder:
    scope: AsgiMessage
    send: Send

    async def _reply(
        self, status: int, protobuf: bytes, value: JsonObject, more: Iterable[tuple[str, str]] = ()
    ) -> None:
        is_protobuf = media_type_of(self.scope) == PROTOBUF
        body = protobuf if is_protobuf else jsontext.dump(value).encode()
        fields = [
            ("content-type", PROTOBUF if is_protobuf else JSON),
            ("content-length", str(len(body))),
            *more,
        ]
        raw_headers = [(name.encode(), text.encode()) for name, text in fields] + headers.SANDBOX_HEADERS
        await self.send({"type": "http.response.start", "status": status, "headers": raw_headers})
        await self.send({"type": "http.response.body", "body": body})

    async def send_success(self) -> None:
        await self._reply(200, b"", {})

    async def send_partial_success(self, count_field: str, count: int, text: str) -> None:
        """An exporter does not send the batch again after this."""
        partial = _number_and_text(count, text)
        value = {"partialSuccess": {count_field: str(count), "errorMessage": text}}
        await self._reply(200, b"\x0a" + _varint(len(partial)) + partial, value)

    async def send_error(self, status: int, text: str) -> None:
        more = []
        if status in _RETRYABLE_STATUSES:
            more.append(("retry-after", str(_RETRY_AFTER_SECONDS)))
        if status == 405:
            more.append(("allow", "POST"))
        code = _STATUS_CODES[status]
        await self._reply(status, _number_and_text(code, text), {"code": code, "message": text}, more)
