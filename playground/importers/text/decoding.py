"""Turns bytes, as editors, shells and clipboards save them, into text with LF line ends."""

import codecs
import contextlib

from playground.core.errors import LimitError
from playground.core.lazy_patterns import lazy_pattern
from playground.core.limits import MAX_UPLOAD_BYTES, check_size
from playground.importers.limits import MAX_LINES

from .line_prefixes import without_line_prefixes
from .source import PasteError, SourceText

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ARCHIVE_SIGNATURES = {
    b"\x1f\x8b": "compressed with gzip",
    b"PK\x03\x04": "a zip archive",
    b"\x28\xb5\x2f\xfd": "compressed",
}
_UTF8_SEQUENCE = lazy_pattern(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")
_CONTROL_BYTE = lazy_pattern(rb"[\x00-\x08\x0e-\x19]")
# These can only come from a terminal, since in data they would be escaped.
_COLOUR_CODES = lazy_pattern(r"\x1b\[[\d;]*+[mK]")
_CONTROL_CHARACTER = lazy_pattern(r"[\x01-\x08\x0e-\x19]")
_HOLE = lazy_pattern(r"\x00{4,}+")


def decode(data: bytes | str) -> tuple[SourceText, list[str]]:
    """Return the text, and a note for anything that had to be assumed."""
    check_size("The input", data, MAX_UPLOAD_BYTES)
    notes: list[str] = []
    text = data if isinstance(data, str) else _decode_bytes(data, notes)
    text = _COLOUR_CODES.sub("", text)
    text = text.rstrip("\x00\x1a")  # Shells and old editors end a file with NUL or Ctrl-Z.
    if "\x00" in text and not _CONTROL_CHARACTER.search(text):
        text = _without_holes(text, notes)
    source = _as_source(text)
    if not source.text.strip():
        raise source.error(0, "the input is empty")
    if source.text.count("\n") > MAX_LINES:
        raise LimitError(f"The input has more than the limit of {MAX_LINES:,} lines.")
    if "\x00" in source.text:
        raise source.error(source.text.index("\x00"), "a NUL byte; this is a binary file, not text")
    return without_line_prefixes(source), notes


def _without_holes(text: str, notes: list[str]) -> str:
    """A crash or a rotation by copytruncate leaves a run of NUL in a log, where text was lost."""
    text, count = _HOLE.subn("", text)
    if count:
        notes.append("Runs of NUL bytes were left out. A crash or a log's rotation leaves those.")
    return text


def _as_source(text: str) -> SourceText:
    text = text.lstrip("\ufeff")
    return SourceText.whole(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def _decode_bytes(data: bytes, notes: list[str]) -> str:
    for signature, description in _ARCHIVE_SIGNATURES.items():
        if data.startswith(signature):
            raise _error_after("", f"the file is {description}; unpack it first")
    encoding = _detect_encoding(data)
    try:
        # With final=False, a stream may have been cut in the middle of its last character.
        return codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    except UnicodeDecodeError as error:
        readable = data[: error.start].decode(encoding, "replace")
    if encoding == "utf-8" and _CONTROL_BYTE.search(data):
        raise _error_after(readable, "this is a binary file, not text")
    if encoding == "utf-8" and not _UTF8_SEQUENCE.search(data):
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
            notes.append("The text is not UTF-8, so it was read as Windows-1252.")
            return text
    raise _error_after(readable, f"these bytes are not valid {encoding.upper()}; save the file as UTF-8")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even = data[:400:2]
    odd = data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 8:
            return encoding
    return "utf-8"


def _error_after(readable: str, cause: str) -> PasteError:
    source = _as_source(readable)
    return source.error(len(source.text), cause)
