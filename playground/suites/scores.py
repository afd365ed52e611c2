"""The figures of one variant's runs of a suite. Only judged runs count, and an undefined figure is None."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from playground.core.text import pluralize
from playground.schemas.tokens import estimate_tokens
from playground.transcript.requests import Tool
from playground.trials.stats import JUDGED_OUTCOMES, RunStats, wilson_interval

from .cases import NO_CALL, CaseRun
from .repeats import repeat_key


def is_judged(run: CaseRun) -> bool:
    return run.verdict.outcome in JUDGED_OUTCOMES and run.chosen is not None


def count_passes(runs: Iterable[CaseRun]) -> int:
    return sum(run.verdict.outcome == "passed" for run in runs)


def group_by_case(runs: Iterable[CaseRun]) -> dict[str, list[CaseRun]]:
    """Returns the runs under the keys of their cases, in the order given."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.case.key].append(run)
    return dict(groups)


@dataclass(frozen=True)
class ConfusedPair:
    """The prompts that should have gone to one tool and went to another. Either may be NO_CALL."""

    expected: str
    chosen: str
    prompts: int  # A prompt counts if any of its runs went that way.
    all_prompts: int  # Those that should get `expected`.
    runs: int
    all_runs: int
    is_invented: bool = False  # The model called a tool that it was not given.

    @property
    def sentence(self) -> str:
        """The pair in words, as in "refund_order lost 6 of 10 prompts to cancel_order"."""
        share = f"{self.prompts:,} of {pluralize(self.all_prompts, 'prompt')}"
        if self.expected == NO_CALL:
            words = f"{self.chosen} took {share} that should get no call"
        elif self.chosen == NO_CALL:
            words = f"{self.expected} lost {share} to an answer with no call"
        else:
            words = f"{self.expected} lost {share} to {self.chosen}"
        if self.all_runs > self.all_prompts:
            words += f" ({self.runs:,} of {self.all_runs:,} runs)"
        if self.is_invented:
            words += ", though there is no such tool"
        return words


@dataclass(frozen=True)
class ToolScore:
    """How one tool was chosen, in runs."""

    name: str
    expected: int  # The runs that should have called it first.
    chosen: int  # Those that did call it first.
    right: int  # Those that are both.
    wrong_arguments: list[tuple[str, int]]  # Each with its number of runs, the commonest first.
    tokens: int | None  # An estimate for its definition, if it has one.

    @property
    def wrong_choices(self) -> int:
        """The runs that it lost to other choices, and those that it took from them."""
        return self.expected + self.chosen - 2 * self.right

    @property
    def precision(self) -> float | None:
        return self.right / self.chosen if self.chosen else None

    @property
    def recall(self) -> float | None:
        return self.right / self.expected if self.expected else None


@dataclass(frozen=True)
class SuiteScores:
    runs: Sequence[CaseRun]
    tools: Sequence[Tool] | None = None  # Those that were sent. Without them, no tool counts as invented.

    @cached_property
    def stats(self) -> RunStats:
        """What a trial says of the same runs. Its interval takes each run as independent, so use ours."""
        return RunStats([run.verdict for run in self.runs])

    @cached_property
    def judged(self) -> list[CaseRun]:
        return [run for run in self.runs if is_judged(run)]

    @cached_property
    def by_case(self) -> dict[str, list[CaseRun]]:
        """The judged runs of each case that has any."""
        return group_by_case(self.judged)

    @cached_property
    def _runs_by_distinct_case(self) -> list[int]:
        """How many judged runs each case has, with those of the rows that repeat it."""
        counts: Counter[tuple[str, str, str]] = Counter()
        for runs in self.by_case.values():
            counts[repeat_key(runs[0].case)] += len(runs)
        return list(counts.values())

    @property
    def repeats_note(self) -> str:
        """Says why the interval is wider than the number of rows suggests. It is empty if no row repeats."""
        distinct = len(self._runs_by_distinct_case)
        if distinct == len(self.by_case):
            return ""
        return f"Some rows repeat others, so the interval rests on {pluralize(distinct, 'different case')}."

    @property
    def pass_rate(self) -> float | None:
        return self.stats.pass_rate

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of the pass rate over prompts like these.

        It is Wilson's, for as many draws as there are cases. Repeats are taken to agree, which is the worst
        that they can do, so they never narrow it. If some cases have more runs than others, they weigh more
        in the rate, and the runs are worth fewer draws still: Kish's effective sample size.
        """
        if not self.judged:
            return None
        run_count = len(self.judged)
        squares = sum(count**2 for count in self._runs_by_distinct_case)
        draws = run_count * run_count / squares
        passes = count_passes(self.judged) * run_count / squares
        return wilson_interval(passes, draws)

    @cached_property
    def cells(self) -> dict[tuple[str, str], list[CaseRun]]:
        """The runs of each pair of an expected and a chosen tool that occurred."""
        cells = defaultdict(list)
        for run in self.judged:
            cells[run.case.tool, str(run.chosen)].append(run)
        return dict(cells)

    @cached_property
    def confusion(self) -> dict[str, dict[str, int]]:
        """The number of runs by expected tool and then by first tool called. No count is zero."""
        rows: dict[str, dict[str, int]] = defaultdict(dict)
        for (expected, chosen), runs in self.cells.items():
            rows[expected][chosen] = len(runs)
        return dict(rows)

    @cached_property
    def invented(self) -> list[str]:
        """The tools that the model called without having them, the commonest first."""
        if self.tools is None:
            return []
        known = {NO_CALL, *(tool.name for tool in self.tools)}
        counts = Counter(str(run.chosen) for run in self.judged if run.chosen not in known)
        return [name for name, _ in counts.most_common()]

    @cached_property
    def names(self) -> list[str]:
        """The tools in the order sent, then any others that were expected or chosen, then NO_CALL."""
        sent = [tool.name for tool in self.tools or ()]
        expected = list(self.confusion)
        chosen = [chosen for _, chosen in self.cells]
        names = dict.fromkeys([*sent, *expected, *self.invented, *chosen])
        return [*(name for name in names if name != NO_CALL), NO_CALL]

    @cached_property
    def confused_pairs(self) -> list[ConfusedPair]:
        """Every wrong choice that occurred, the one with the most runs first."""
        prompt_counts = Counter(runs[0].case.tool for runs in self.by_case.values())
        invented = set(self.invented)
        pairs = [
            ConfusedPair(
                expected,
                chosen,
                prompts=len(group_by_case(runs)),
                all_prompts=prompt_counts[expected],
                runs=len(runs),
                all_runs=sum(self.confusion[expected].values()),
                is_invented=chosen in invented,
            )
            for (expected, chosen), runs in self.cells.items()
            if expected != chosen
        ]
        return sorted(pairs, key=lambda pair: (-pair.runs, pair.all_runs, pair.expected, pair.chosen))

    @cached_property
    def tool_scores(self) -> dict[str, ToolScore]:
        """The figures under each of `names`."""
        tokens = {tool.name: estimate_tokens(tool.definition) for tool in self.tools or ()}
        expected = Counter(run.case.tool for run in self.judged)
        chosen = Counter(run.chosen for run in self.judged)
        scores = {}
        for name in self.names:
            right = self.cells.get((name, name), [])
            wrong_arguments = Counter(argument for run in right for argument in run.wrong_arguments)
            scores[name] = ToolScore(
                name,
                expected[name],
                chosen[name],
                len(right),
                wrong_arguments.most_common(),
                tokens.get(name),
            )
        return scores
