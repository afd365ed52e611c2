"""A long branch is shown a stretch at a time, with gaps that load when they are reached."""

import re
from dataclasses import dataclass
from functools import cached_property

from playground.models import StoredMessage
from playground.services import history
from playground.web.panes import transcript
from playground.web.workbench.bench import Bench

from .turns import Turn

MESSAGES = 60


@dataclass
class Stretch:
    """Whole turns, and the depths on either side of them that are still to load."""

    bench: Bench
    rows: list[StoredMessage]
    gap_before: tuple[int, int] | None = None
    gap_after: tuple[int, int] | None = None

    @cached_property
    def turns(self) -> list[Turn]:
        return self.bench.turns(self.rows)

    @cached_property
    def items(self) -> list[transcript.TurnItems]:
        return transcript.items_of(self.bench.branch, self.rows)


def within(bench: Bench, first: int, last: int, around: int | None = None) -> Stretch:
    """Part of a gap, which begins and ends with whole turns: its end, or the part around one depth."""
    end = last if around is None else min(last, around + MESSAGES // 2)
    rows = history.whole_turns(bench.branch.head_id, max(first, end - MESSAGES + 1), end)
    if not rows:
        return Stretch(bench, rows)
    start, end = rows[0].depth, rows[-1].depth
    return Stretch(
        bench, rows, (first, start - 1) if start > first else None, (end + 1, last) if end < last else None
    )


def latest_stretch(bench: Bench) -> Stretch:
    return within(bench, 1, bench.head_depth)


def depth_of_anchor(bench: Bench, anchor: str) -> int:
    """Of the message that holds it; 0 when this branch has none."""
    if anchor.startswith("finding-"):
        return next((placed.depth for placed in bench.findings if placed.anchor == anchor), 0)
    if not (match := re.fullmatch(r"(message|step)-([0-9]{1,9})", anchor)):
        return 0
    if match[1] == "message":
        return int(match[2])
    before = [row.depth for row in history.path_to(bench.branch.head_id) if row.steps_before < int(match[2])]
    return before[-1] if before else 0
