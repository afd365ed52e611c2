"""The ways in which one value can be written: in any case, escaped once or often, in a URL, as Base64."""

import base64
import html
import re
from collections.abc import Iterator
from functools import cached_property

import regex

Span = tuple[int, int]

# JSON inside JSON doubles every backslash. This many allow five levels.
_SLASHES = r"\\\\{0,30}"
_LONGEST_CHARACTER = 2 * (31 + 5)
_SHORT_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_UNIT = re.compile(r"\s+|\\+|.", re.DOTALL)
_ESCAPED_ASCII = re.compile(r"(?:(?<=\\)u00|(?<=\\)x|%)([3-7][0-9a-f])")
_BLOB = re.compile(r"(?=.*[a-z])(?=.*[A-Z])(?=.*[0-9])[\w+/=-]{120,}", re.ASCII)
_BLOB_REACH = 120
_SHORT = 6  # A shorter value turns up inside other words, and a shorter start gives nothing away.
_TOO_LONG_FOR_CHANCE = 9
_WORDS_LOOKED_FOR = 4


def _escapes(character: str) -> Iterator[str]:
    units = character.encode("utf-16-be", "surrogatepass").hex()
    yield "".join(f"{_SLASHES}u(?i:{units[at : at + 4]})" for at in range(0, len(units), 4))
    yield "".join(f"%(?i:{byte:02x})" for byte in character.encode(errors="surrogatepass"))
    if character in _SHORT_ESCAPES:
        yield _SLASHES + _SHORT_ESCAPES[character]
    elif character.isascii() and not character.isalnum() and character != "\\":
        yield _SLASHES + re.escape(character)
        yield f"&#{ord(character)};"
        if character in "&<>\"'":
            yield html.escape(character)
    elif ord(character) < 256:
        yield f"{_SLASHES}x(?i:{ord(character):02x})"


def _unit_pattern(unit: str) -> str:
    if unit.isspace():
        characters = {*unit, *" \t\r\n"}
    else:
        characters = {form for form in (unit[0], unit[0].lower(), unit[0].upper()) if len(form) == 1}
    forms = [form for each in sorted(characters) for form in (*_escapes(each), re.escape(each))]
    if unit.isspace():
        return f"(?:{'|'.join(forms)}|\\+){{1,{len(unit) + 8}}}?"
    if unit[0] == "\\":
        return f"(?:{'|'.join(forms)}){{{len(unit)},{32 * len(unit)}}}?"
    return f"(?:{'|'.join(forms)})"


def _base64_forms(data: bytes) -> Iterator[str]:
    """What Base64 holds of this wherever it starts, without the characters that it shares with neighbours."""
    for offset in range(3):
        encoded = base64.b64encode(bytes(offset) + data).decode()
        yield encoded[(offset * 8 + 5) // 6 : (offset + len(data)) * 8 // 6]


def searchable(text: str) -> str:
    """Lower case, and with escaped letters and digits spelled out, for a quick look before the slow one."""
    lowered = text.lower()
    if "\\" not in lowered and "%" not in lowered:
        return lowered
    return lowered + _ESCAPED_ASCII.sub(lambda m: chr(int(m[1], 16)).lower(), lowered).replace("\\", "")


class Spellings:
    def __init__(self, value: str) -> None:
        self.value = value
        self._words = sorted(map(str.lower, re.findall("[A-Za-z0-9]+", value)), key=len)[-_WORDS_LOOKED_FOR:]
        data = value.encode(errors="surrogatepass")
        self._encoded = list(_base64_forms(data)) if len(data) >= _TOO_LONG_FOR_CHANCE else []
        # How far a match and what decides it can extend, in bytes.
        self.reach = len(value) * _LONGEST_CHARACTER + _BLOB_REACH

    @cached_property
    def _source(self) -> str:
        return "".join(map(_unit_pattern, _UNIT.findall(self.value)))

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile(self._source)

    def spans(self, text: str, haystack: str) -> Iterator[Span]:
        """`haystack` is `searchable(text)`."""
        if all(map(haystack.__contains__, self._words)):
            yield from (m.span() for m in self._pattern.finditer(text) if not self._is_chance(m))
        for form in self._encoded:
            if form in text:
                yield from (m.span() for m in re.finditer(re.escape(form), text))
        if len(self.value) > _SHORT and self.value[:_SHORT] in text:
            yield from self._shortened(text)

    def _is_chance(self, match: re.Match[str]) -> bool:
        """The name Ann is not in "cannot", nor in the Base64 of an image."""
        if len(self.value) >= _TOO_LONG_FOR_CHANCE:
            return False
        text, (start, end) = match.string, match.span()
        if _BLOB.fullmatch(text[max(start - _BLOB_REACH, 0) : start]) or _BLOB.fullmatch(
            text[end : end + _BLOB_REACH]
        ):
            return True
        other_case = match.group() != self.value and match.group().lower() == self.value.lower()
        before = re.sub(r"\\[nrt]$", " ", text[max(start - 2, 0) : start])[-1:]
        return len(self.value) < _SHORT and other_case and (before.isalpha() or text[end : end + 1].isalpha())

    def _shortened(self, text: str) -> Iterator[Span]:
        """A message may quote only the start of a long value."""
        for match in re.finditer(re.escape(self.value[:_SHORT]), text):
            start, end = match.span()
            while end - start < len(self.value) and text[end : end + 1] == self.value[end - start]:
                end += 1
            if text.startswith(("…", "...", "\\u2026"), end):
                yield start, end

    def begins_at_end(self, text: str) -> int:
        """Where an ending that could still become this value starts; the text's length if none does."""
        start = max(len(text) - self.reach, 0)
        matches = self._partial_pattern.finditer(text, start, partial=True, overlapped=True)
        return next((match.start() for match in matches if match.partial), len(text))

    @cached_property
    def _partial_pattern(self) -> regex.Pattern[str]:
        return regex.compile("|".join([self._source, *map(re.escape, self._encoded)]))
