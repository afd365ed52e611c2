"""What is pointed out in a case before anything is sent."""

import pytest

from playground.suites.cases import Case
from playground.suites.checking import problems
from playground.transcript.messages import Message, Result, Text
from playground.transcript.requests import Tool

TOOLS = [
    Tool(
        {"name": "refund_order", "parameters": {"type": "object", "properties": {"order_id": {}, "a.b": {}}}}
    ),
    Tool({"name": "ping", "parameters": {"type": "object", "properties": {}}}),
    Tool({"name": "log", "parameters": {"properties": {"x": {}}, "additionalProperties": True}}),
]
SOUND = {
    "a call": Case("", "Hi", "refund_order", '{"order_id": 1, "a.b": 2}'),
    "no call": Case("", "Hi", "none", "{}"),
    "an open schema": Case("", "Hi", "log", '{"y": 1}'),
    "going on from results": Case("", "", "ping", history=(Message("tool", (Result("c", "4"),)),)),
}
FAULTY = {
    "a blank prompt": (Case("", " ", "ping"), "prompt", "is blank"),
    "no prompt after an answer": (
        Case("", "", "ping", history=(Message("assistant", (Text("Hi"),)),)),
        "prompt",
        "is blank",
    ),
    "a blank tool": (Case("", "Hi", ""), "tool", "write none for no call"),
    "another letter case": (Case("", "Hi", "RefundOrder"), "tool", "Did you mean refund_order?"),
    "a capital None": (Case("", "Hi", "None"), "tool", "Did you mean none?"),
    "broken JSON": (Case("", "Hi", "ping", "{a}"), "arguments", "line 1, column 2"),
    "an array": (Case("", "Hi", "ping", "[]"), "arguments", "must be a JSON object"),
    "arguments for no call": (Case("", "Hi", "none", '{"a": 1}'), "arguments", "cannot have arguments"),
    "a misspelt parameter": (Case("", "Hi", "refund_order", '{"order": 1}'), "arguments", "mean order_id?"),
    "a tool with no parameters": (Case("", "Hi", "ping", '{"a": 1}'), "arguments", "ping has no parameter a"),
    "an expectation's tool": (
        Case("", "Hi", "ping", expectations=({"kind": "order", "tools": ["ping", "pong"]},)),
        "expectations",
        "no tool named pong",
    ),
}


@pytest.mark.parametrize("case", SOUND.values(), ids=SOUND)
def test_a_sound_case_has_no_problem(case):
    assert problems(case, TOOLS) == []


@pytest.mark.parametrize(("case", "field", "words"), FAULTY.values(), ids=FAULTY)
def test_a_fault_is_found_in_its_field(case, field, words):
    [problem] = problems(case, TOOLS)
    assert problem.field == field
    assert words in problem.message


@pytest.mark.parametrize("expected_tool", ["none", "ping"])
def test_a_tool_named_none_stops_every_case(expected_tool):
    [problem] = problems(Case("", "Hi", expected_tool), [*TOOLS, Tool({"name": "none"})])
    assert "could not be told apart" in problem.message


BOOKING = {
    "properties": {
        "room": {"type": "integer"},
        "size": {"anyOf": [{"enum": ["s", "m"]}, {"type": "null"}]},
        "guests": {"type": "array", "items": {"$ref": "#/$defs/guest"}},
        "note": {"anyOf": [{"type": "string"}, {}]},
    },
    "required": ["room"],
    "$defs": {"guest": {"type": "object", "properties": {"age": {"type": "number"}}, "required": ["name"]}},
}
VALUES = {
    "only some of the required": ('{"guests": [{"age": 3}]}', ""),
    "null for a parameter that is left out": ('{"room": null}', ""),
    "an option that allows anything": ('{"note": 1}', ""),
    "a number as text": ('{"room": "7"}', "room: expected an integer, got a string"),
    "an object for a number": ('{"room": {}}', "room: expected an integer, got an object"),
    "outside an enum": ('{"size": "xl"}', 'size: expected one of "s", "m", got "xl"'),
    "behind a $ref": ('{"guests": [{"age": "3"}]}', "guests.0.age: expected a number, got a string"),
}


@pytest.mark.parametrize(("arguments", "cause"), VALUES.values(), ids=VALUES)
def test_a_value_that_no_valid_call_has_is_a_fault_unless_the_tool_is_guessed(arguments, cause):
    case = Case("", "Hi", "book", arguments)
    definition = {"name": "book", "parameters": BOOKING}
    expected = [f"No valid call has this value of {cause}."] if cause else []
    assert [problem.message for problem in problems(case, [Tool(definition)])] == expected
    assert problems(case, [Tool(definition, guessed=True)]) == []
