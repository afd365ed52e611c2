"""Lays a trial's results out for the page. Positions in the plots are percentages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Count, Q, QuerySet

from playground.models import Trial
from playground.services.trials.results import (
    VariantResult,
    describe_expectations,
    plain_trials,
    variant_results,
)
from playground.trials.stats import Distribution, RunStats, format_percent

_MAX_LISTED_TRIALS = 50


def progress_mark(trial: Trial) -> str:
    """Returns a text that changes whenever the results do, so that a poll can be told that nothing is new."""
    counts = trial.cells.aggregate(started=Count("run"), judged=Count("pk", Q(verdict__isnull=False)))
    has_ended = trial.ended is not None
    return f"{counts['started']}-{counts['judged']}-{trial.cancelled:d}-{has_ended:d}"


@dataclass(frozen=True)
class DotPlot:
    """One variant's runs as dots on an axis that all variants share."""

    distribution: Distribution
    axis_max: float

    def _position(self, value: float) -> float:
        return round(100 * value / self.axis_max, 1)

    @property
    def dot_positions(self) -> list[float]:
        return sorted({self._position(value) for value in self.distribution.values})

    @property
    def median_position(self) -> float:
        return self._position(self.distribution.median)


def _dot_plots(distributions: Sequence[Distribution | None]) -> list[DotPlot | None]:
    largest = max((distribution.values[-1] for distribution in distributions if distribution), default=0)
    axis_max = largest or 1
    return [DotPlot(distribution, axis_max) if distribution else None for distribution in distributions]


@dataclass(frozen=True)
class VariantView:
    result: VariantResult
    letter: str
    latency_plot: DotPlot | None
    tokens_plot: DotPlot | None

    @property
    def stats(self) -> RunStats:
        return self.result.stats

    @property
    def pass_rate(self) -> dict[str, str] | None:
        """The pass rate and the ends of its interval, in percent."""
        if self.stats.pass_rate is None or self.stats.interval is None:
            return None
        low, high = self.stats.interval
        return {
            "value": format_percent(self.stats.pass_rate),
            "low": format_percent(low),
            "high": format_percent(high),
        }

    @property
    def tool_choices(self) -> list[tuple[str, int, str]]:
        """Each sequence of tools, with its number of runs and its share of the runs in percent."""
        judged_count = len(self.stats.judged)
        return [
            (" → ".join(names), count, format_percent(count / judged_count))
            for names, count in self.stats.tool_choices
        ]

    @property
    def arguments(self) -> list[tuple[str, list[tuple[str, int]]]]:
        return list(self.stats.arguments.items())


class ResultsView:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.progress_mark = progress_mark(trial)  # It is read first, so that the page is never behind it.
        self._results = variant_results(trial)

    @cached_property
    def variants(self) -> list[VariantView]:
        latency_plots = _dot_plots([result.stats.latency for result in self._results])
        tokens_plots = _dot_plots([result.stats.tokens for result in self._results])
        return [
            VariantView(result, chr(ord("A") + index), latency_plots[index], tokens_plots[index])
            for index, result in enumerate(self._results)
        ]

    @cached_property
    def overall(self) -> RunStats:
        """The statistics of all variants together."""
        return RunStats([verdict for result in self._results for verdict in result.stats.verdicts])

    @property
    def run_count(self) -> int:
        return sum(len(result.runs) for result in self._results)

    @property
    def expectation_counts(self) -> list[tuple[str, list[tuple[int, int]]]]:
        """Each expectation in words, with how many runs of each variant met it and how many decided it."""
        return [
            (
                description,
                [(result.times_met(index), result.times_decided(index)) for result in self._results],
            )
            for index, description in enumerate(describe_expectations(self.trial))
        ]

    @property
    def has_undecided(self) -> bool:
        return any(verdict.undecided for verdict in self.overall.judged)

    @property
    def session_trials(self) -> QuerySet[Trial]:
        trials = plain_trials(self.trial.session_id).select_related("branch")
        return trials.defer("expectations")[:_MAX_LISTED_TRIALS]
