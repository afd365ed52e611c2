"""Formats the result of `toolstep suite` as text, as JSON and as JUnit XML."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from playground.cli.commands.run.junit import JunitCase, JunitSuite
from playground.cli.commands.run.report import TrialReport, section_lines
from playground.core.jsontext import JsonObject
from playground.core.text import pluralize, shorten
from playground.models import Trial
from playground.suites.cases import Case, CaseRun
from playground.suites.scores import SuiteScores, count_passes, group_by_case, is_judged
from playground.trials.stats import Verdict, format_percent

_MAX_PAIRS = 10
_MAX_FAILED_CASES = 20
_PROMPT_LENGTH = 70


def _percent(rate: float | None) -> str:
    return "-" if rate is None else f"{format_percent(rate)}%"


@dataclass(frozen=True)
class SuiteReport(TrialReport):
    scores: SuiteScores  # Its runs are in the order of their numbers.
    lines: Mapping[str, int]  # The line of each case in the file, by its key.

    @property
    def _interval(self) -> tuple[float, float] | None:
        return self.scores.interval

    def _label(self, case: Case) -> str:
        return f"line {self.lines[case.key]}: {shorten(case.name or case.prompt, _PROMPT_LENGTH)}"

    def _confusion_lines(self) -> Iterator[str]:
        pairs = self.scores.confused_pairs
        if not self.scores.judged:
            yield "No run was judged."
        elif not pairs:
            yield "No judged run chose a wrong tool."
        for pair in pairs[:_MAX_PAIRS]:
            yield f"{pair.sentence}."
        if len(pairs) > _MAX_PAIRS:
            yield f"And {pluralize(len(pairs) - _MAX_PAIRS, 'rarer confusion')}, which --json lists."

    def _tool_lines(self) -> Iterator[str]:
        scores = [score for score in self.scores.tool_scores.values() if score.expected or score.chosen]
        if not scores:
            return
        yield ""
        yield "  Precision  Recall  Tool"
        for score in scores:
            wrong = ", ".join(
                f"{name} in {pluralize(count, 'run')}" for name, count in score.wrong_arguments[:3]
            )
            note = f" (wrong arguments: {wrong})" if wrong else ""
            yield f"  {_percent(score.precision):>9}  {_percent(score.recall):>6}  {score.name}{note}"

    def _failed_case_lines(self) -> Iterator[str]:
        failed = group_by_case(run for run in self.scores.runs if run.verdict.outcome == "failed")
        if not failed:
            return
        yield ""
        yield "Failed cases:"
        for runs in list(failed.values())[:_MAX_FAILED_CASES]:
            yield f"  {self._label(runs[0].case)}"
            yield f"      {runs[0].verdict.reasons[0]}"
        if len(failed) > _MAX_FAILED_CASES:
            yield f"  and {len(failed) - _MAX_FAILED_CASES} more"

    def _lines(self) -> Iterator[str]:
        stats = self.result.stats
        scope = "one turn" if self.trial.scope == Trial.Scope.TURN else "the whole mocked loop"
        yield from self._confusion_lines()
        yield from self._tool_lines()
        yield from self._failed_case_lines()
        yield from section_lines("Provider failures", stats.provider_failures)
        yield from section_lines("Toolstep could not finish", stats.own_failures)
        yield from section_lines("Ended early, at a tool with no mock", stats.unmocked)
        yield ""
        yield f"{self.file}: {pluralize(len(self.lines), 'case')} on {self.result.target}, {scope} each."
        if self.scores.repeats_note:
            yield self.scores.repeats_note
        yield from self._closing_lines()

    def _run_json(self, number: int, verdict: Verdict) -> JsonObject:
        run = self.scores.runs[number - 1]
        return super()._run_json(number, verdict) | {
            "line": self.lines[run.case.key],
            "chosen": run.chosen,
            "wrong_arguments": list(run.wrong_arguments),
        }

    def _case_json(self, runs: list[CaseRun]) -> JsonObject:
        case = runs[0].case
        judged = [run for run in runs if is_judged(run)]
        passed = count_passes(judged)
        return {
            "line": self.lines[case.key],
            "name": case.name,
            "prompt": case.prompt,
            "tool": case.tool,
            "total": len(runs),
            "passed": passed,
            "failed": len(judged) - passed,
            "chosen": dict(Counter(run.chosen for run in judged)),
        }

    def as_json(self) -> JsonObject:
        """Each case has its own start and expectations, so those two keys do not apply."""
        shared = {
            key: value for key, value in super().as_json().items() if key not in ("start", "expectations")
        }
        cases = [self._case_json(runs) for runs in group_by_case(self.scores.runs).values()]
        return shared | {"cases": cases, "confusion": self.scores.confusion}

    def junit_suite(self) -> JunitSuite:
        case_count = len(self.lines)
        cases = []
        for index, run in enumerate(self.scores.runs):
            name = self._label(run.case)
            if len(self.scores.runs) > case_count:
                name += f" (run {index // case_count + 1})"
            details = [f"Prompt: {run.case.prompt}"]
            cases.append(JunitCase(name, run.verdict, self.saved_paths.get(index + 1), details))
        return JunitSuite(self.file, self.result.target, cases, list(self._lines()))
