"""When a call's arguments contain those of a case."""

import pytest

from playground.suites.cases import Case
from playground.suites.expecting import expectations_of, for_branch
from playground.transcript.messages import Call, Message
from playground.trials.expectations import check_expectations
from playground.trials.judging import RunTrace, why_unmet, wrong_arguments
from playground.web.trials.expectation_rows import from_expectations

ARGUMENTS = {
    "more arguments": ('{"a": 1}', '{"b": 2, "a": 1}', []),
    "1 is 1.0": ('{"a": 1}', '{"a": 1.0}', []),
    "1 is not true": ('{"a": 1}', '{"a": true}', ["a"]),
    "false is not 0 in a list": ('{"a": [false]}', '{"a": [0]}', ["a"]),
    "1 is not its text": ('{"a": 1}', '{"a": "1"}', ["a"]),
    "text in another case": ('{"a": "Oslo"}', '{"a": "oslo"}', ["a"]),
    "null is not missing": ('{"a": null, "b": 1}', "{}", ["a", "b"]),
    "more members inside": ('{"a": {"b": {"c": 1}}}', '{"a": {"x": 0, "b": {"c": 1, "d": 2}}}', []),
    "another member inside": ('{"a": {"b": 1}}', '{"a": {"b": 2}}', ["a"]),
    "more members in a list's object": ('{"a": [{"b": 1}]}', '{"a": [{"b": 1, "c": 2}]}', []),
    "a longer list": ('{"a": [1]}', '{"a": [1, 2]}', ["a"]),
    "a list in another order": ('{"a": [1, 2]}', '{"a": [2, 1]}', ["a"]),
    "an empty object is not a number": ('{"a": {}}', '{"a": 1}', ["a"]),
    "a dot in a name": ('{"a.b": 1}', '{"a": {"b": 1}}', ["a.b"]),
    "arguments that are a list": ('{"a": 1}', '["a"]', ["a"]),
}


@pytest.mark.parametrize(("wanted", "given", "wrong"), ARGUMENTS.values(), ids=ARGUMENTS)
def test_arguments_must_be_contained(wanted, given, wrong):
    expectations = expectations_of(Case("1", "Go", "f", wanted))
    trace = RunTrace([Message("assistant", (Call("1", "f", given),))])
    assert list(wrong_arguments(expectations[0], trace)) == wrong
    assert bool(why_unmet(expectations[0], trace)) == bool(wrong)
    check_expectations(for_branch(expectations))


ORDERS = {
    "first": ([("f", 1), ("g", 1)], True),
    "after another tool": ([("g", 1), ("f", 1)], False),
    "after other arguments": ([("f", 2), ("f", 1)], False),
    "never": ([], False),
}


@pytest.mark.parametrize(("calls", "passes"), ORDERS.values(), ids=ORDERS)
def test_a_saved_run_expects_its_call_first_as_the_case_did(calls, passes):
    [saved] = for_branch(expectations_of(Case("1", "Go", "f", '{"a": 1}')))
    parts = tuple(Call(f"{name}{a}", name, f'{{"a": {a}}}') for name, a in calls)
    assert (why_unmet(saved, RunTrace([Message("assistant", parts)])) == "") == passes


def test_the_form_of_trials_keeps_that_a_call_must_be_first():
    [saved] = for_branch(expectations_of(Case("1", "Go", "f", '{"a": 1}')))
    [row] = from_expectations([saved], {})
    assert row.to_expectation(1, {}) == saved
