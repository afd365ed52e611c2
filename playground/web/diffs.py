"""The difference between two texts, as the rows that templates/parts/diff.html shows."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.text import shorten
from playground.transcript import alignment

_CONTEXT_LINES = 3
_MAX_ROWS = 2000
_MAX_WIDTH = 2000
_LONG_LINE = 120  # In a shorter line, the eye finds the change by itself.
_CONTEXT_CHARACTERS = 100
_MAX_MARKED_PAIRS = 30  # Comparing words is slow.
_WORD = re.compile(r"\w+\s*|\W\s*")

DiffKind = Literal["same", "removed", "added", "skipped"]


@dataclass(frozen=True)
class Piece:
    text: str
    is_changed: bool


@dataclass(frozen=True)
class DiffRow:
    kind: DiffKind
    text: str
    pieces: tuple[Piece, ...] = ()  # A long line that changed in places is shown as these.


def compare_texts(before: str, after: str) -> list[DiffRow]:
    """Compares two texts line by line. Equal texts give no rows."""
    if before == after:
        return []
    old = before.split("\n")
    new = after.split("\n")
    rows: list[DiffRow] = []
    pairs: list[tuple[int, int]] = []  # The indexes of a removed row and of the row in its place.
    for tag, old_start, old_end, new_start, new_end in alignment.diff_opcodes(old, new):
        if tag == "equal":
            is_last = old_end == len(old) and new_end == len(new)
            rows += _fold_unchanged(old[old_start:old_end], is_first=not rows, is_last=is_last)
        else:
            removed = [DiffRow("removed", line) for line in old[old_start:old_end]]
            added = [DiffRow("added", line) for line in new[new_start:new_end]]
            paired = range(len(rows), len(rows) + min(len(removed), len(added)))
            pairs += [(index, index + len(removed)) for index in paired]
            rows += removed + added
    long_pairs = [pair for pair in pairs if all(len(rows[index].text) > _LONG_LINE for index in pair)]
    for old_index, new_index in long_pairs[:_MAX_MARKED_PAIRS]:
        rows[old_index], rows[new_index] = _mark_words(rows[old_index], rows[new_index])
    if len(rows) > _MAX_ROWS:
        rows[_MAX_ROWS:] = [DiffRow("skipped", f"{len(rows) - _MAX_ROWS:,} more lines")]
    return [replace(row, text=shorten(row.text, _MAX_WIDTH)) for row in rows]


def compare_words(before: str, after: str) -> list[DiffRow]:
    """Compares two short texts word by word, whatever lines they have."""
    rows = _mark_words(DiffRow("removed", before), DiffRow("added", after))
    return [row for row in rows if row.text]


def _mark_words(removed: DiffRow, added: DiffRow) -> tuple[DiffRow, DiffRow]:
    """Marks the words that differ, unless the two lines have little in common."""
    old = _WORD.findall(removed.text)
    new = _WORD.findall(added.text)
    old_pieces = []
    new_pieces = []
    for tag, old_start, old_end, new_start, new_end in alignment.diff_opcodes(old, new):
        old_pieces.append(Piece("".join(old[old_start:old_end]), tag != "equal"))
        new_pieces.append(Piece("".join(new[new_start:new_end]), tag != "equal"))
    shared = sum(len(piece.text) for piece in old_pieces if not piece.is_changed)
    if shared < min(len(removed.text), len(added.text), _MAX_WIDTH) // 2:
        return removed, added
    return replace(removed, pieces=_fit(old_pieces)), replace(added, pieces=_fit(new_pieces))


def _fit(pieces: list[Piece]) -> tuple[Piece, ...]:
    """Leaves out what is far from any change, so that the changes fit in a row."""
    fitted = []
    room = _MAX_WIDTH
    for index, piece in enumerate(pieces):
        text = piece.text
        if not piece.is_changed and len(text) > 3 * _CONTEXT_CHARACTERS:
            start = text[:_CONTEXT_CHARACTERS] if index > 0 else ""
            end = text[-_CONTEXT_CHARACTERS:] if index < len(pieces) - 1 else ""
            text = f"{start}…{end}"
        if text:
            fitted.append(Piece(shorten(text, room), piece.is_changed))
        room -= len(text)
        if room < 0:
            break
    return tuple(fitted)


def _fold_unchanged(lines: list[str], *, is_first: bool, is_last: bool) -> list[DiffRow]:
    """Keeps the unchanged lines that are next to a change, and replaces the others with their count."""
    rows = [DiffRow("same", line) for line in lines]
    kept_at_start = 0 if is_first else _CONTEXT_LINES
    kept_at_end = 0 if is_last else _CONTEXT_LINES
    hidden = len(rows) - kept_at_start - kept_at_end
    if hidden > 1:
        rows[kept_at_start : kept_at_start + hidden] = [DiffRow("skipped", f"{hidden:,} unchanged lines")]
    return rows


def compare_values(before: Json, after: Json) -> list[DiffRow]:
    return compare_texts(jsontext.pretty(before), jsontext.pretty(after))
