"""Lining up two sequences, in time that stays reasonable however long they are."""

from collections.abc import Hashable, Sequence
from difflib import SequenceMatcher

_MAX_COMPARED = 4000  # Matching is quadratic at worst; past this, the middle counts as replaced.


def edits(old: Sequence[Hashable], new: Sequence[Hashable]) -> list[tuple[str, int, int, int, int]]:
    """As difflib's opcodes. The first and the last are "equal", and may be empty."""
    shorter = min(len(old), len(new))
    head = next((i for i in range(shorter) if old[i] != new[i]), shorter)
    tail = next((i for i in range(shorter - head) if old[-1 - i] != new[-1 - i]), shorter - head)
    a, b = old[head : len(old) - tail], new[head : len(new) - tail]
    whole = [("replace", 0, len(a), 0, len(b))]
    middle = SequenceMatcher(None, a, b).get_opcodes() if max(len(a), len(b)) <= _MAX_COMPARED else whole
    return [
        ("equal", 0, head, 0, head),
        *((tag, i + head, j + head, k + head, m + head) for tag, i, j, k, m in middle),
        ("equal", len(old) - tail, len(old), len(new) - tail, len(new)),
    ]


def counterparts(old: Sequence[Hashable], new: Sequence[Hashable]) -> dict[int, int]:
    """By index in `new`, the item of `old` that it equals or stands in place of."""
    return {
        ours: theirs
        for _, start, end, new_start, new_end in edits(old, new)
        for ours, theirs in zip(range(new_start, new_end), range(start, end), strict=False)
    }
