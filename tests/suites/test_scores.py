"""Every expected figure here was worked out without the code under test."""

import random

import pytest

from playground.schemas.tokens import estimate_tokens
from playground.suites.cases import NO_CALL
from playground.suites.scores import SuiteScores
from playground.transcript.requests import Tool
from tests.support.case_runs import many, runs_of

TOOLS = [Tool({"name": name, "description": "Does it."}) for name in ("cancel", "refund", "track")]
RUNS = [
    *many(3, "refund", "refund"),
    *many(1, "refund", "refund", wrong_arguments=("amount", "id")),
    *many(6, "refund", "cancel"),
    *many(2, "cancel", "cancel"),
    *many(2, "cancel", "cancel", wrong_arguments=("id",)),
    *many(1, "cancel", NO_CALL),
    *many(1, "cancel", "abort"),
    *many(3, NO_CALL, NO_CALL),
    *many(1, NO_CALL, "refund"),
    *many(2, "refund", None),
]
SCORES = SuiteScores(RUNS, TOOLS)


def test_the_rate_counts_judged_runs_and_one_repeat_gives_the_trials_interval():
    assert SCORES.pass_rate == 8 / 20
    assert SCORES.interval == pytest.approx((0.2188, 0.6134), abs=1e-4)
    assert SCORES.interval == SCORES.stats.interval


def test_identical_repeats_do_not_narrow_the_interval():
    assert SuiteScores(RUNS * 7).interval == SCORES.interval


def test_cases_with_more_runs_than_others_are_worth_fewer_draws():
    # Runs of 4, 1 and 1 are worth 36 / 18 = 2 draws, and one pass in two gives 9.5% to 90.5%.
    scores = SuiteScores(
        runs_of("1", "a", "a", "a", "a", "b") + runs_of("2", "a", "b", None) + runs_of("3", "a", "b")
    )
    assert scores.pass_rate == 0.5
    assert scores.interval == pytest.approx((0.0945, 0.9055), abs=1e-4)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [pytest.param(0.07, 0.03, id="repeats mostly agree"), pytest.param(7, 3, id="repeats often differ")],
)
def test_the_interval_covers_the_true_rate_of_a_population_of_prompts(alpha, beta):
    rng = random.Random(1)
    covered = 0
    for _ in range(400):
        runs = []
        for key in range(20):
            rate = rng.betavariate(alpha, beta)
            runs += runs_of(str(key), "a", *rng.choices("ab", [rate, 1 - rate], k=rng.randint(3, 6)))
        low, high = SuiteScores(runs).interval
        covered += low <= 0.7 <= high
    assert covered >= 0.94 * 400


def test_the_matrix_has_no_call_and_invented_tools():
    assert SCORES.confusion == {
        "refund": {"refund": 4, "cancel": 6},
        "cancel": {"cancel": 4, "none": 1, "abort": 1},
        "none": {"none": 3, "refund": 1},
    }
    assert SCORES.names == ["cancel", "refund", "track", "abort", "none"]
    assert SCORES.invented == ["abort"]
    assert SuiteScores(RUNS).invented == []


def test_each_tool_has_precision_and_recall_unless_they_are_undefined():
    figures = {name: (score.precision, score.recall) for name, score in SCORES.tool_scores.items()}
    assert figures == {
        "cancel": (4 / 10, 4 / 6),
        "refund": (4 / 5, 4 / 10),
        "track": (None, None),
        "abort": (0, None),
        "none": (3 / 4, 3 / 4),
    }


def test_each_tool_has_its_wrong_arguments_and_its_tokens():
    scores = SCORES.tool_scores
    assert scores["cancel"].wrong_arguments == [("id", 2)]
    assert scores["refund"].wrong_arguments == [("amount", 1), ("id", 1)]
    assert scores["track"].tokens == estimate_tokens(TOOLS[2].definition)
    assert scores["abort"].tokens is None


def test_confused_pairs_are_put_in_words_the_worst_first():
    assert [pair.sentence for pair in SCORES.confused_pairs] == [
        "refund lost 6 of 10 prompts to cancel",
        "refund took 1 of 4 prompts that should get no call",
        "cancel lost 1 of 6 prompts to abort, though there is no such tool",
        "cancel lost 1 of 6 prompts to an answer with no call",
    ]


def test_repeats_are_not_counted_as_prompts():
    runs = many(2, "a", "b", "b", "b") + many(1, "a", "a", "b", "a") + many(1, "a", "a", "a", "a")
    [pair] = SuiteScores(runs).confused_pairs
    assert pair.sentence == "a lost 3 of 4 prompts to b (7 of 12 runs)"


def test_with_no_judged_run_there_are_no_figures():
    scores = SuiteScores(many(3, "refund", None), TOOLS)
    assert (scores.pass_rate, scores.interval, scores.confusion, scores.confused_pairs) == (
        None,
        None,
        {},
        [],
    )


def test_rows_that_repeat_each_other_do_not_narrow_the_interval():
    once = runs_of("1", "a", "a", prompt="Go on") + runs_of("2", "a", "b", prompt="Stop")
    again = runs_of("3", "a", "a", prompt="go on!") + runs_of("4", "a", "b", prompt="Stop")
    assert SuiteScores(once + again).interval == SuiteScores(once).interval
    assert "rests on 2 different cases" in SuiteScores(once + again).repeats_note
    assert SuiteScores(once * 2).repeats_note == ""
