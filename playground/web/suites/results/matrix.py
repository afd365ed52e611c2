"""Lays out the confusion matrix."""

import math
from dataclasses import dataclass
from functools import cached_property

from playground.suites.cases import NO_CALL
from playground.suites.scores import SuiteScores

_MAX_INVENTED_COLUMNS = 8  # A weak model can make up a name in every run.
_MAX_ROWS_UNASKED = 16
_SHADES = 4


@dataclass(frozen=True)
class Cell:
    chosen: str
    runs: int
    shade: int  # From 1 to 4, by its share of the row.


@dataclass(frozen=True)
class Row:
    expected: str
    cells: list[Cell | None]
    runs: int


@dataclass(frozen=True)
class Matrix:
    """Its columns begin in the order of its rows, so that the right choices form a diagonal."""

    scores: SuiteScores
    shows_all: bool = False

    @cached_property
    def _tested(self) -> list[str]:
        return [name for name in self.scores.names if name in self.scores.confusion or name == NO_CALL]

    @cached_property
    def left_out(self) -> list[str]:
        """In a large matrix, the tools that take no part in any wrong choice."""
        if self.shows_all or len(self._tested) <= _MAX_ROWS_UNASKED:
            return []
        confused = {name for pair in self.scores.confused_pairs for name in (pair.expected, pair.chosen)}
        return [name for name in self._tested if name not in confused and name != NO_CALL]

    @cached_property
    def _row_names(self) -> list[str]:
        return [name for name in self._tested if name not in self.left_out]

    @cached_property
    def further_invented(self) -> list[str]:
        """The invented tools that get no column."""
        return [] if self.shows_all else self.scores.invented[_MAX_INVENTED_COLUMNS:]

    @cached_property
    def columns(self) -> list[str]:
        placed = {*self._tested, *self.further_invented}
        others = [
            name for name, score in self.scores.tool_scores.items() if score.chosen and name not in placed
        ]
        return self._row_names + others

    @cached_property
    def rows(self) -> list[Row]:
        rows = []
        for expected in self._row_names:
            counts = self.scores.confusion.get(expected, {})
            total = sum(counts.values())
            cells = {
                name: Cell(name, runs, math.ceil(_SHADES * runs / total)) for name, runs in counts.items()
            }
            rows.append(Row(expected, [cells.get(name) for name in self.columns], total))
        return rows
