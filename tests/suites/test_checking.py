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
