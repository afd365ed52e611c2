"""Formats the result of `toolstep run` as text, as JSON and as JUnit XML."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from playground.cli.terminal import one_line
from playground.core.jsontext import JsonObject
from playground.core.text import pluralize
from playground.models import Trial
from playground.services.trials.results import VariantResult, describe_expectations
from playground.trials.stats import Distribution, Verdict, format_percent

from .junit import JunitCase, JunitSuite, write_junit

_MAX_LINES_PER_SECTION = 5
_JSON_OUTCOMES = {"passed": "passed", "failed": "failed", "error": "provider_failure"}


def _distribution_json(distribution: Distribution | None) -> JsonObject | None:
    if distribution is None:
        return None
    return {"median": round(distribution.median, 1), "p95": round(distribution.p95, 1)}


def section_lines(heading: str, counts: Sequence[tuple[str, int]]) -> Iterator[str]:
    if not counts:
        return
    yield ""
    yield f"{heading}:"
    for text, count in counts[:_MAX_LINES_PER_SECTION]:
        yield f"  {count:>7}  {text}"
    if len(counts) > _MAX_LINES_PER_SECTION:
        yield f"  {'':>7}  and {len(counts) - _MAX_LINES_PER_SECTION} more"


@dataclass(frozen=True)
class TrialReport:
    file: str
    trial: Trial
    result: VariantResult
    threshold: float
    saved_paths: Mapping[int, str]  # The files of the failing runs, by run number.

    @property
    def passed(self) -> bool:
        return self.result.stats.meets_threshold(self.threshold)

    @property
    def _interval(self) -> tuple[float, float] | None:
        return self.result.stats.interval

    @property
    def _verdicts(self) -> list[tuple[int, Verdict]]:
        return [(run.number, run.verdict) for run in self.result.runs if run.verdict]

    def _usage_line(self) -> str:
        stats = self.result.stats
        parts = [pluralize(stats.requests, "request")]
        if stats.latency:
            parts.append(f"median {stats.latency.median:,.0f} ms a run")
        if stats.tokens:
            parts.append(f"median {stats.tokens.median:,.0f} tokens a run")
        return ", ".join(parts) + "."

    def _conclusion_line(self) -> str:
        stats = self.result.stats
        status = "PASSED" if self.passed else "FAILED"
        line = f"{status}: {stats.summary}."
        if stats.pass_rate is not None and self._interval and len(stats.verdicts) > 1:
            rate = format_percent(stats.pass_rate)
            low, high = map(format_percent, self._interval)
            line += f" Pass rate {rate}%, with a 95% interval of {low}% to {high}%."
        if self.threshold < 1:
            percent = Decimal(str(self.threshold)).scaleb(2)
            line += f" The threshold is {percent:f}% of all runs."
        return line

    def _lines(self) -> Iterator[str]:
        result = self.result
        stats = result.stats
        scope = "One turn" if self.trial.scope == Trial.Scope.TURN else "The whole mocked loop"
        yield f"{self.file}: branch {result.pattern.name} on {result.target}"
        yield f"{scope}, from message {result.pattern.fork_depth}."
        yield ""
        if not self.trial.expectations:
            yield "The branch has no expectations. Checked only that each run reaches its end, and:"
        for index, description in enumerate(describe_expectations(self.trial)):
            score = f"{result.times_met(index)}/{result.times_decided(index)}"
            yield f"  {score:>7}  {description}"
        tool_choices = [(", ".join(names) or "none", count) for names, count in stats.tool_choices]
        yield from section_lines("Wrong answers", stats.wrong_answers)
        yield from section_lines("Provider failures", stats.provider_failures)
        yield from section_lines("Toolstep could not finish", stats.own_failures)
        yield from section_lines("Tools chosen", tool_choices)
        yield from section_lines("Ended early, at a tool with no mock", stats.unmocked)
        yield ""
        yield from self._closing_lines()

    def _closing_lines(self) -> Iterator[str]:
        yield self._usage_line()
        if self.saved_paths:
            first, *others = self.saved_paths.values()
            more = f", and {len(others)} more beside it" if others else ""
            yield f"Saved {first}{more}. Open one with `toolstep import`."
        yield self._conclusion_line()

    def as_text(self) -> str:
        return "\n".join(map(one_line, self._lines()))

    def _run_json(self, number: int, verdict: Verdict) -> JsonObject:
        return {
            "number": number,
            "outcome": _JSON_OUTCOMES.get(verdict.outcome, "aborted"),
            "reasons": verdict.reasons,
            "tools": [call["name"] for call in verdict.calls],
            "unmocked": verdict.unmocked,
            "requests": verdict.requests,
            "latency_ms": None if verdict.latency_ms is None else round(verdict.latency_ms, 1),
            "input_tokens": verdict.input_tokens,
            "output_tokens": verdict.output_tokens,
            "saved": self.saved_paths.get(number),
        }

    def as_json(self) -> JsonObject:
        result = self.result
        stats = result.stats
        return {
            "file": self.file,
            "ok": self.passed,
            "branch": result.pattern.name,
            "provider": result.provider_name,
            "model": result.pattern.settings.model,
            "simulated": result.pattern.preset == "simulated",
            "start": result.pattern.fork_depth,
            "scope": self.trial.scope,
            "total": len(stats.verdicts),
            "passed": stats.counts["passed"],
            "failed": stats.counts["failed"],
            "provider_failures": stats.counts["error"],
            "aborted": stats.unjudged_count - stats.counts["error"],
            "pass_rate": stats.pass_rate,
            "interval": [round(bound, 4) for bound in self._interval] if self._interval else None,
            "threshold": self.threshold,
            "expectations": [
                {"text": description, "met": result.times_met(index), "decided": result.times_decided(index)}
                for index, description in enumerate(describe_expectations(self.trial))
            ],
            "latency_ms": _distribution_json(stats.latency),
            "tokens": _distribution_json(stats.tokens),
            "runs": [self._run_json(number, verdict) for number, verdict in self._verdicts],
        }

    def junit_suite(self) -> JunitSuite:
        cases = [
            JunitCase(f"run {number}", verdict, self.saved_paths.get(number))
            for number, verdict in self._verdicts
        ]
        return JunitSuite(self.file, self.result.target, cases, list(self._lines()))

    def as_junit(self) -> bytes:
        return write_junit([self.junit_suite()])


@dataclass(frozen=True)
class SeveralReports:
    """The trials of several files. Each file must meet the threshold by itself."""

    reports: Sequence[TrialReport]

    @property
    def passed(self) -> bool:
        return all(report.passed for report in self.reports)

    def as_text(self) -> str:
        failed = [report.file for report in self.reports if not report.passed]
        share = f"{len(self.reports) - len(failed)} of {pluralize(len(self.reports), 'file')} passed"
        conclusion = f"FAILED: {share}. Not passed: {', '.join(failed)}." if failed else f"PASSED: {share}."
        return "\n\n".join([*(report.as_text() for report in self.reports), one_line(conclusion)])

    def as_json(self) -> JsonObject:
        files = [report.as_json() for report in self.reports]
        counts = ("total", "passed", "failed", "provider_failures", "aborted")
        totals = {count: sum(file[count] for file in files) for count in counts}
        return {"ok": self.passed, "threshold": self.reports[0].threshold, **totals, "files": files}

    def as_junit(self) -> bytes:
        return write_junit([report.junit_suite() for report in self.reports])
