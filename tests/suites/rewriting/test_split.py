"""Dividing the cases, and planning within a budget."""

from collections import Counter
from dataclasses import replace

import pytest

from playground.core.errors import InputError
from playground.suites.cases import Case
from playground.suites.rewriting.budget import plan_within
from playground.suites.rewriting.split import marks_of, split_cases
from playground.transcript.messages import Message, Text


def make_cases(**counts):
    return [
        Case(f"{tool}{n}", f"Use {tool} {n}", tool) for tool, count in counts.items() for n in range(count)
    ]


def tools_in(cases):
    return Counter(case.tool for case in cases)


def test_each_tool_is_halved_whatever_the_order_of_the_table():
    cases = make_cases(a=10, b=7, c=3, none=4, d=1, e=1)
    split = split_cases(cases)
    assert split == split_cases(cases[::-1])
    assert len(split.working) == len(split.held_out) == 13
    for tool in tools_in(cases):
        assert abs(tools_in(split.working)[tool] - tools_in(split.held_out)[tool]) <= 1


def test_equal_prompts_stay_on_one_side_and_a_repeat_counts_once():
    originals = make_cases(a=10)
    repeats = [replace(case, key=f"{case.key}r", prompt=f" {case.prompt.upper()}!") for case in originals]
    rivals = [replace(case, key=f"{case.key}b", tool="b") for case in originals]
    split = split_cases(originals + repeats + rivals)
    assert split.size == 20
    assert set(Counter(case.prompt for case in split.held_out).values()) == {2}


def test_a_case_stays_with_those_whose_history_quotes_it():
    firsts = make_cases(a=10)
    sequels = [
        Case(f"{case.key}s", f"And then {case.key}", "b", history=(Message("user", (Text(case.prompt),)),))
        for case in firsts
    ]
    split = split_cases(firsts + sequels)
    seen = {message.text for case in split.working for message in case.history}
    assert len(seen) == 5
    assert not seen & {case.prompt for case in split.held_out}


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda case: replace(case, prompt=f"{case.prompt} please"), id="reworded"),
        pytest.param(lambda case: replace(case, key=f"new {case.key}", tool="c"), id="typed-again"),
    ],
)
def test_a_case_keeps_its_side(change):
    first = split_cases(make_cases(a=11, b=9))
    changed = [change(case) for case in first.working + first.held_out]
    second = split_cases(changed + make_cases(d=5), marks_of(first.working), marks_of(first.held_out))
    assert all(change(case) in second.working for case in first.working)
    assert all(change(case) in second.held_out for case in first.held_out)


def test_a_held_out_case_that_is_given_a_seen_prompt_is_no_longer_held_out():
    first = split_cases(make_cases(a=4))
    spoilt = replace(first.held_out[0], prompt=first.working[0].prompt)
    second = split_cases([spoilt], marks_of(first.working), marks_of(first.held_out))
    assert second.working == [spoilt]


def test_no_plan_passes_its_budget_and_a_sample_keeps_the_tools_shares():
    split = split_cases(make_cases(a=60, b=30, c=10))
    assert all(plan_within(split, budget).requests <= budget for budget in range(41, 500))
    assert tools_in(plan_within(split, 41).split.held_out) == {"a": 6, "b": 3, "c": 1}
    assert [plan_within(split, budget).candidates for budget in (201, 251, 252, 2000)] == [1, 1, 2, 5]
    with pytest.raises(InputError, match="Give a budget of 41 to 2,000 requests"):
        plan_within(split, 40)
