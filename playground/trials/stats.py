"""The verdict on one run, and the statistics over many."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from playground.core.jsontext import JsonObject
from playground.core.text import pluralize

# "failed" is the model's fault and "error" is the provider's. A run is "aborted" if Toolstep could not start
# it, carry it on or judge it.
Outcome = Literal["passed", "failed", "error", "aborted", "interrupted", "cancelled"]
# A run is judged if its outcome says something about the model.
JUDGED_OUTCOMES = ("passed", "failed")

_Z_95 = statistics.NormalDist().inv_cdf(0.975)


def sum_known(counts: Iterable[int | None]) -> int | None:
    """Returns the sum of the counts that are known, or None if none is."""
    known = [count for count in counts if count is not None]
    return sum(known) if known else None


@dataclass(frozen=True)
class Verdict:
    """How one run ended, and what it used. It is stored as JSON under these field names."""

    outcome: Outcome
    reasons: list[str] = field(default_factory=list)  # Why it did not pass.
    # The indexes of the expectations behind the first reasons.
    unmet: list[int] = field(default_factory=list)
    unmocked: list[str] = field(default_factory=list)  # Tools with no mock, at which the run ended.
    calls: list[JsonObject] = field(default_factory=list)  # {"name", "arguments": shortened, "digest"}
    requests: int = 0
    latency_ms: float | None = None  # The sum over the requests that were answered.
    input_tokens: int | None = None
    output_tokens: int | None = None
    cost: float | None = None
    # The indexes of the expectations that a failed run had neither met nor broken when it broke off.
    undecided: list[int] = field(default_factory=list)
    cost_sources: list[str] = field(default_factory=list)  # Where the prices came from.
    unpriced: int = 0  # How many requests used tokens at a cost that is not known.
    # The arguments of the first call that differ from those of a case, if it called the right tool.
    wrong_arguments: list[str] = field(default_factory=list)

    @property
    def tokens(self) -> int | None:
        return sum_known([self.input_tokens, self.output_tokens])

    def describe(self, run_number: int) -> str:
        outcome = "met a provider failure" if self.outcome == "error" else self.outcome
        ending = f": {self.reasons[0]}" if self.reasons else "."
        return f"Run {run_number} {outcome}{ending}"


def format_percent(rate: float) -> str:
    """Returns a rate in whole percent, with no sign. It has decimals if it would round to 0 or 100."""
    percent = 100 * rate
    decimals = 0
    while 0 < percent < 100 and round(percent, decimals) in (0, 100):
        decimals += 1
    return f"{percent:.{decimals}f}"


def wilson_interval(passed: float, total: float) -> tuple[float, float]:
    """Returns the 95% interval of a rate.

    Unlike the normal approximation, Wilson's interval holds for few runs and for rates near 0 or 1.
    """
    centre = (passed + _Z_95**2 / 2) / (total + _Z_95**2)
    half_width = _Z_95 * math.sqrt(passed * (total - passed) / total + _Z_95**2 / 4) / (total + _Z_95**2)
    low = 0.0 if passed == 0 else centre - half_width
    high = 1.0 if passed == total else centre + half_width
    return low, high


@dataclass(frozen=True)
class Distribution:
    values: Sequence[float]  # They are sorted, and there is at least one.

    @staticmethod
    def from_values(values: Iterable[float | None]) -> "Distribution | None":
        """Leaves out the values that are not known, and returns None if none is."""
        known = sorted(value for value in values if value is not None)
        return Distribution(known) if known else None

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def p95(self) -> float:
        return self.values[math.ceil(len(self.values) * 0.95) - 1]


@dataclass(frozen=True)
class RunStats:
    """The statistics of a group of runs. Rates, distributions and tool choices count only judged runs."""

    verdicts: Sequence[Verdict]

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of runs with each outcome."""
        return Counter(verdict.outcome for verdict in self.verdicts)

    @cached_property
    def judged(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.outcome in JUDGED_OUTCOMES]

    @property
    def unjudged_count(self) -> int:
        return len(self.verdicts) - len(self.judged)

    @property
    def pass_rate(self) -> float | None:
        return self.counts["passed"] / len(self.judged) if self.judged else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of the pass rate."""
        return wilson_interval(self.counts["passed"], len(self.judged)) if self.judged else None

    @cached_property
    def tool_choices(self) -> list[tuple[tuple[str, ...], int]]:
        """Each sequence of tools with its number of runs, the commonest first."""
        sequences = (tuple(call["name"] for call in verdict.calls) for verdict in self.judged)
        return Counter(sequences).most_common()

    @cached_property
    def arguments(self) -> dict[str, list[tuple[str, int]]]:
        """For each tool, its distinct sets of arguments with their numbers of calls, the commonest first."""
        digests_by_tool: dict[str, Counter[str]] = defaultdict(Counter)
        texts_by_digest: dict[str, str] = {}
        for verdict in self.judged:
            for call in verdict.calls:
                digests_by_tool[call["name"]][call["digest"]] += 1
                texts_by_digest.setdefault(call["digest"], call["arguments"])
        return {
            tool: [(texts_by_digest[digest], count) for digest, count in digests.most_common()]
            for tool, digests in digests_by_tool.items()
        }

    @cached_property
    def latency(self) -> Distribution | None:
        return Distribution.from_values(verdict.latency_ms for verdict in self.judged)

    @cached_property
    def tokens(self) -> Distribution | None:
        return Distribution.from_values(verdict.tokens for verdict in self.judged)

    @property
    def requests(self) -> int:
        return sum(verdict.requests for verdict in self.verdicts)

    @property
    def cost(self) -> float | None:
        costs = Distribution.from_values(verdict.cost for verdict in self.verdicts)
        return sum(costs.values) if costs else None

    @property
    def cost_sources(self) -> list[str]:
        """The first release stored no source with a verdict, and had only the two that the default names."""
        sources = dict.fromkeys(source for verdict in self.verdicts for source in verdict.cost_sources)
        return list(sources) or ["your prices or the provider's replies"]

    @property
    def unpriced(self) -> int:
        return sum(verdict.unpriced for verdict in self.verdicts)

    @property
    def unmocked(self) -> list[tuple[str, int]]:
        """Each tool with no mock, with the number of runs that ended at it."""
        return Counter(name for verdict in self.verdicts for name in verdict.unmocked).most_common()

    @property
    def wrong_answers(self) -> list[tuple[str, int]]:
        """Each reason for which the model failed a run, with its count."""
        return self._count_reasons("failed")

    @property
    def provider_failures(self) -> list[tuple[str, int]]:
        """Each reason for which the provider ended a run, with its count."""
        return self._count_reasons("error")

    @property
    def own_failures(self) -> list[tuple[str, int]]:
        """Each reason for which Toolstep could not finish a run, with its count."""
        return self._count_reasons("aborted") + self._count_reasons("interrupted")

    def _count_reasons(self, outcome: Outcome) -> list[tuple[str, int]]:
        verdicts = (verdict for verdict in self.verdicts if verdict.outcome == outcome)
        return Counter(reason for verdict in verdicts for reason in verdict.reasons).most_common()

    @property
    def summary(self) -> str:
        """The outcomes in words, as in "9 of 9 passed, 1 provider failure"."""
        counts = self.counts
        parts = [f"{counts['passed']} of {len(self.judged)} passed" if self.judged else "no run was judged"]
        if counts["error"]:
            parts.append(pluralize(counts["error"], "provider failure"))
        for outcome in ("aborted", "interrupted", "cancelled"):
            if counts[outcome]:
                parts.append(f"{counts[outcome]} {outcome}")
        return ", ".join(parts)

    def meets_threshold(self, threshold: float) -> bool:
        """A run that could not be judged counts as not passed, so that a failing provider never passes."""
        return bool(self.judged) and self.counts["passed"] / len(self.verdicts) >= threshold
