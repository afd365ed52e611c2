"""What a search chooses and concludes, with models whose every choice is known."""

import asyncio
import json

import pytest

from playground.suites.answers import NoAnswer, UnusableAnswer
from playground.suites.cases import Case, CaseRun
from playground.suites.rewriting.budget import Plan
from playground.suites.rewriting.search import Search
from playground.suites.rewriting.split import Split
from playground.transcript.requests import Tool
from playground.trials.stats import Verdict

TOOLS = [Tool({"name": name, "description": ""}) for name in ("right", "wrong", "other")]
WORKING = [Case(f"w{n}", f"Working {n}", "right") for n in range(10)]
HELD_OUT = [Case(f"h{n}", f"Held out {n}", "right") for n in range(10)]
ALL_WORKING = " ".join(case.key for case in WORKING)


class ScriptedModels:
    """A case passes if its key is in the description. Each word of that costs a token."""

    def __init__(self, *answers, today="", unjudged=""):
        self.answers = list(answers)
        self.today = today
        self.unjudged = unjudged.split()
        self.held_out_rewrites = []

    async def ask(self, question, activity):
        answer = self.answers.pop(0)
        if isinstance(answer, Exception):
            raise answer
        return json.dumps({"right": answer, "other": "This tool was never confused."})

    async def run(self, cases, rewrites, activity, *, is_held_out=False):
        if is_held_out:
            self.held_out_rewrites += rewrites
        return [[self._run(case, rewrite) for case in cases] for rewrite in rewrites]

    def _run(self, case, rewrite):
        words = rewrite.get("right", {"": self.today})[""].split()
        if case.key in self.unjudged:
            return CaseRun(case, Verdict("error", ["Overloaded."]), None)
        if case.key in words:
            return CaseRun(case, Verdict("passed", input_tokens=len(words)), "right")
        return CaseRun(case, Verdict("failed", input_tokens=len(words)), "wrong")

    def search(self):
        return asyncio.run(Search(TOOLS, Plan(Split(WORKING, HELD_OUT), len(self.answers)), self).run())


def test_the_working_cases_choose_even_when_the_held_out_ones_would_choose_otherwise():
    models = ScriptedModels("w0 h0 h1 h2 h3 h4 h5 h6 h7", "w0 w1 w2", "w5 h1 h2", today="h9")
    outcome = models.search()
    assert models.held_out_rewrites == [{}, {"right": {"": "w0 w1 w2"}}]
    assert outcome.conclusion == "no-gain"
    assert [case["prompt"] for case in outcome.proof.broken] == ["Held out 9"]
    assert outcome.proof.added_tokens == 2


@pytest.mark.parametrize(
    ("answer", "unjudged", "conclusion"),
    [
        pytest.param(ALL_WORKING, "", "no-gain", id="learnt-by-heart"),
        pytest.param("w0 h0 h1 h2 h3 h4", "", "no-gain", id="five-could-be-chance"),
        pytest.param("w0 h0 h1 h2 h3 h4 h5", "", "gain", id="six-are-real"),
        pytest.param("w0 h0 h1 h2", "h5 h6 h7", "too-few", id="provider-failed-on-some"),
    ],
)
def test_the_held_out_cases_alone_decide(answer, unjudged, conclusion):
    assert ScriptedModels(answer, unjudged=unjudged).search().conclusion == conclusion


def test_useless_candidates_leave_the_held_out_cases_unused():
    models = ScriptedModels("nice", "nice")
    outcome = models.search()
    assert (outcome.conclusion, outcome.rewrite, models.held_out_rewrites) == ("no-gain", {}, [])
    assert outcome.candidates == [
        "No case changed. It was dropped.",
        "The same as an earlier one, so it was not run.",
    ]


def test_nothing_more_is_asked_once_the_working_cases_pass():
    models = ScriptedModels(ALL_WORKING, "unused")
    models.search()
    assert models.answers == ["unused"]
    assert ScriptedModels("unused", today=ALL_WORKING).search().conclusion == "not-confused"


def test_working_cases_that_were_not_judged_are_not_taken_for_passed():
    with pytest.raises(NoAnswer, match=r"1 of the 10 working cases could not be judged. Overloaded"):
        ScriptedModels("unused", today=ALL_WORKING, unjudged="w0").search()


def test_a_writer_that_fails_later_does_not_waste_the_candidate_before():
    outcome = ScriptedModels("", "w0", NoAnswer("It is down."), "unused").search()
    assert outcome.rewrite == {"right": {"": "w0"}}
    assert outcome.candidates[-1] == "It is down."


def test_a_writer_that_never_gives_a_candidate_is_a_failure_and_not_a_verdict():
    with pytest.raises(UnusableAnswer, match="holds no new description"):
        ScriptedModels("", "").search()
