"""Reads cases from JSON: objects one after another, an array of them, or such an array under "cases"."""

import json
import re
from collections.abc import Iterator

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonError
from playground.core.lazy_patterns import lazy_pattern
from playground.suites.cases import NO_CALL

from .columns import find_columns, ignored_note, list_headings
from .records import Record

_GAP = r"(?:[\s,\ufeff]++|(?:#|//|```)[^\n]*+)*+"  # What may stand between two cases.
_BETWEEN = lazy_pattern(_GAP)
_START = lazy_pattern(_GAP + r"""(?:\{\s*+["'“}]|\[\s*+[{\]])""")
_ARRAY_START = lazy_pattern(r'\[|\{\s*+"cases"\s*+:\s*+\[')
_ARRAY_END = lazy_pattern(r"\]\s*+\}?\s*+\Z")


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def _skip_gap(text: str, offset: int) -> int:
    gap: re.Match[str] | None = _BETWEEN.match(text, offset)
    return gap.end() if gap else offset


def _value_at(text: str, offset: int, line: int) -> tuple[Json, int]:
    """Returns the value and its end. The plain decoder finds the end, and ours applies the limits."""
    try:
        _, end = json.JSONDecoder().raw_decode(text, offset)
    except (ValueError, RecursionError):
        end = len(text)
    try:
        return jsontext.parse(text[offset:end]), end
    except JsonError as error:
        place = f"column {error.column}" if error.line == 1 else f"line {line + error.line - 1}"
        raise InputError(f"Line {line}: this case is not JSON: {error.cause}, at {place}.") from None


def _values(text: str) -> Iterator[tuple[int, Json]]:
    """Yields each case's value with the line on which it begins."""
    offset = _skip_gap(text, 0)
    array_start = _ARRAY_START.match(text, offset)
    if array_start:
        offset = _skip_gap(text, array_start.end())
    line = text.count("\n", 0, offset) + 1
    while offset < len(text):
        if array_start and _ARRAY_END.match(text, offset):
            return
        value, end = _value_at(text, offset, line)
        yield line, value
        next_offset = _skip_gap(text, end)
        line += text.count("\n", offset, next_offset)
        offset = next_offset
    if array_start:
        raise InputError(f"Line {line}: the array of cases is not closed, so the file may be cut off.")


def _text_of(field: str, value: Json, line: int) -> str:
    if value is None:
        return NO_CALL if field == "tool" else ""
    if field != "arguments" and isinstance(value, dict | list):
        raise InputError(f"Line {line}: the {field} must be text, not an array or an object.")
    return jsontext.as_text(value)


def read(text: str, notes: list[str]) -> Iterator[Record]:
    ignored: dict[str, None] = {}
    for line, value in _values(text):
        if not isinstance(value, dict):
            raise InputError(f'Line {line}: a case must be an object with "prompt" and "tool".')
        if not value:
            continue
        keys = list(value)
        columns = find_columns(keys, line)
        if "prompt" not in columns:
            raise InputError(f'Line {line}: this case has no "prompt". It has {list_headings(keys)}.')
        used = {field: keys[position] for field, position in columns.items()}
        ignored |= dict.fromkeys(key for key in keys if key not in used.values())
        yield Record(line, {field: _text_of(field, value[key], line) for field, key in used.items()})
    if ignored:
        notes.append(ignored_note("key", list(ignored)))
