"""A trial's results, laid out for the page. Positions in the plot are percentages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Count, Q, QuerySet

from playground.models import Trial
from playground.services.trials import results
from playground.services.trials.results import Column
from playground.trials.tally import Spread, Tally

_LISTED_TRIALS = 50


def progress_mark(trial: Trial) -> str:
    """Changes whenever the page would."""
    counts = trial.cells.aggregate(started=Count("run"), judged=Count("pk", Q(verdict__isnull=False)))
    return f"{counts['started']}-{counts['judged']}-{trial.cancelled:d}-{trial.ended is not None:d}"


@dataclass(frozen=True)
class Strip:
    """One variant's runs as dots on an axis that all variants share."""

    spread: Spread
    top: float

    @property
    def dots(self) -> list[float]:
        return sorted({round(100 * value / self.top, 1) for value in self.spread.values})

    @property
    def middle(self) -> float:
        return round(100 * self.spread.median / self.top, 1)


@dataclass(frozen=True)
class Row:
    column: Column
    letter: str
    latency: Strip | None
    tokens: Strip | None

    @property
    def tally(self) -> Tally:
        return self.column.tally

    @property
    def rate(self) -> dict[str, float] | None:
        if self.tally.rate is None or self.tally.interval is None:
            return None
        low, high = self.tally.interval
        return {"at": 100 * self.tally.rate, "low": 100 * low, "high": 100 * high}

    @property
    def choices(self) -> list[tuple[str, int, int]]:
        """Each with its number of runs, and its share of them."""
        judged = len(self.tally.judged)
        return [
            (" → ".join(names), count, round(100 * count / judged)) for names, count in self.tally.choices
        ]

    @property
    def arguments(self) -> list[tuple[str, list[tuple[str, int]]]]:
        return list(self.tally.arguments.items())

    @property
    def wrong(self) -> list[tuple[str, int]]:
        return self.tally.reasons("failed")

    @property
    def troubles(self) -> list[tuple[str, int]]:
        return self.tally.reasons("error") + self.tally.reasons("interrupted")


class Sheet:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.mark = progress_mark(trial)  # Read first, so that a page is never behind its mark.
        self.columns = results.columns_of(trial)

    def _strips(self, measure: Callable[[Tally], Spread | None]) -> list[Strip | None]:
        spreads = [measure(column.tally) for column in self.columns]
        top = max((spread.values[-1] for spread in spreads if spread), default=0) or 1
        return [Strip(spread, top) if spread else None for spread in spreads]

    @cached_property
    def rows(self) -> list[Row]:
        strips = zip(self._strips(lambda t: t.latency), self._strips(lambda t: t.tokens), strict=True)
        return [Row(self.columns[at], chr(ord("A") + at), *pair) for at, pair in enumerate(strips)]

    @cached_property
    def whole(self) -> Tally:
        return Tally([verdict for column in self.columns for verdict in column.tally.verdicts])

    @property
    def total(self) -> int:
        return sum(len(column.cells) for column in self.columns)

    @property
    def checks(self) -> list[tuple[str, list[tuple[int, int]]]]:
        """Each expectation, with how many runs of each variant met it, out of how many."""
        return [
            (words, [(column.times_met(index), len(column.tally.judged)) for column in self.columns])
            for index, words in enumerate(results.checked_by(self.trial))
        ]

    @property
    def others(self) -> QuerySet[Trial]:
        trials = Trial.objects.filter(session=self.trial.session_id).select_related("branch")
        return trials.defer("expectations").order_by("-number")[:_LISTED_TRIALS]
