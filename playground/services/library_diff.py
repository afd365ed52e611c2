"""What changed between two definitions of a tool, line by line."""

from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal

from playground.transcript import jsontext
from playground.transcript.jsontext import JsonObject

_CONTEXT_LINES = 3


@dataclass(frozen=True)
class Line:
    kind: Literal["same", "added", "removed", "gap"]
    text: str = ""


def difference(old: JsonObject, new: JsonObject) -> list[Line]:
    """Empty when they are the same, key order included."""
    before, after = (jsontext.pretty(each).split("\n") for each in (old, new))
    # A comma that only follows from a new neighbour is no change.
    bare = ([line.removesuffix(",") for line in side] for side in (before, after))
    lines: list[Line] = []
    shown_to = 0
    for group in SequenceMatcher(None, *bare).get_grouped_opcodes(_CONTEXT_LINES):
        if group[0][3] > shown_to:
            lines.append(Line("gap"))
        for tag, start, end, new_start, shown_to in group:
            if tag != "equal":
                lines += (Line("removed", text) for text in before[start:end])
            lines += (Line("same" if tag == "equal" else "added", text) for text in after[new_start:shown_to])
    return [*lines, Line("gap")] if lines and shown_to < len(after) else lines
