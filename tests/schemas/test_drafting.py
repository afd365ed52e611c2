"""A tool is drafted from all the calls to it."""

import json

import pytest

from playground.schemas.drafting import draft_tools
from playground.schemas.validation import find_violations
from playground.transcript.messages import Call


def parameters_for(*arguments):
    texts = [each if isinstance(each, str) else json.dumps(each) for each in arguments]
    [tool] = draft_tools(Call("c", "tool", text) for text in texts)
    return tool.definition["parameters"]


def test_a_draft_fits_every_call_and_requires_only_what_all_of_them_have():
    calls = [
        {"day": "2026-03-01", "price": 3, "lines": [{"sku": "a", "note": "gift"}], "to": {"city": "Oslo"}},
        {"day": "2026-03-02", "price": 2.5, "lines": [{"sku": "b"}], "to": None, "rush": True},
    ]
    text = {"type": "string"}
    line = {"type": "object", "properties": {"sku": text, "note": text}, "required": ["sku"]}
    parameters = parameters_for(*calls)
    assert parameters == {
        "type": "object",
        "properties": {
            "day": text,
            "price": {"type": "number"},
            "lines": {"type": "array", "items": line},
            "to": {"type": ["object", "null"], "properties": {"city": text}, "required": ["city"]},
            "rush": {"type": "boolean"},
        },
        "required": ["day", "price", "lines", "to"],
    }
    assert not any(find_violations(call, parameters) for call in calls)


@pytest.mark.parametrize("broken", ['{"city": "Os', "[1]", "null"], ids=["cut off", "a list", "null"])
def test_broken_arguments_tell_nothing(broken):
    assert parameters_for(broken, {"city": "Oslo"}) == parameters_for({"city": "Oslo"})
    assert parameters_for(broken) == {"type": "object", "properties": {}, "required": []}


def test_each_function_gets_one_guess_in_the_order_of_first_calls():
    calls = [Call("1", "b", "{}"), Call("2", "a", ""), Call("3", "b", "{}")]
    calls += [Call("4", "", "{}"), Call("5", "shell", "{}", kind="shell")]
    assert [(tool.name, tool.guessed) for tool in draft_tools(calls)] == [("b", True), ("a", True)]
