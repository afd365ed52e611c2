"""The text of LangChain's `pretty_print`, as people copy it."""

import json
import textwrap

import pytest

from playground.importers import reader


def message(kind, body):
    return f" {kind} Message ".center(80, "=") + f"\n{body}\n"


def call(wire_id, *lines, name="tide"):
    return f"  {name} ({wire_id})\n Call ID: {wire_id}\n  Args:" + "".join(f"\n    {line}" for line in lines)


def calling(*calls):
    return message("Ai", "\n".join(["Tool Calls:", *calls]))


QUESTION = message("Human", "\nTide?")
CALL = calling(call("c1", "port: Brest"))
RESULT = message("Tool", "Name: tide\n\n14:05")
ANSWER = message("Ai", "\nAt 14:05.")
RUN = QUESTION + CALL + RESULT + ANSWER
CRASH = "Traceback (most recent call last):\n  File \"app.py\", line 3, in <module>\nKeyError: 'port'\n"


def parts(text):
    return [part for each in reader.read(text)[0].body["messages"] for part in each["parts"]]


def texts(text):
    return [part.get("text") or part.get("arguments") or part.get("content") for part in parts(text)]


COPIES = {
    "as printed": RUN,
    "indented": textwrap.indent(RUN, "    "),
    "with no indentation left": "\n".join(line.strip() for line in RUN.split("\n")),
    "quoted": textwrap.indent(RUN, "> ", lambda _: True),
    "in a fence": f"It prints:\n```text\n{RUN}```\nWhy?",
    "with what is left of bold titles": RUN.replace("= ", "=[1m ").replace(" =", " [0m="),
    "before a crash": RUN + CRASH,
    "with the whole state at each step": QUESTION + QUESTION + CALL + QUESTION + CALL + RESULT + RUN,
    "with a call that is printed twice": QUESTION + CALL + CALL + RESULT + ANSWER,
}


@pytest.mark.parametrize("text", COPIES.values(), ids=COPIES)
def test_a_run_is_read_from_any_copy(text):
    assert texts(text) == ["Tide?", '{"port": "Brest"}', "14:05", "At 14:05."]


ARGUMENTS = {
    "none": ([], {}),
    "values that are no strings": (
        ["days: 2", "at: [1.5, None]", "low: True"],
        {"days": 2, "at": [1.5, None], "low": True},
    ),
    "text that Python would print otherwise": (
        ["code: 007", 'q: {"a": 1}'],
        {"code": "007", "q": '{"a": 1}'},
    ),
    "an empty string": (["port: "], {"port": ""}),
    "several lines": (
        ["text: Dear Bo,\n\nNote: soon", "to: Bo"],
        {"text": "Dear Bo,\n\nNote: soon", "to": "Bo"},
    ),
    "indented code": (
        ["code: def f(x):\n    if x:\n        return {'a': 1}\n    else:\n        pass"],
        {"code": "def f(x):\n    if x:\n        return {'a': 1}\n    else:\n        pass"},
    ),
}


@pytest.mark.parametrize(("lines", "expected"), ARGUMENTS.values(), ids=ARGUMENTS)
def test_arguments_are_read_back(lines, expected):
    assert json.loads(parts(QUESTION + calling(call("c1", *lines)))[1]["arguments"]) == expected


@pytest.mark.parametrize(
    "broken", ['{"port":\n  Brest', "port: Brest"], ids=["broken JSON", "like an argument"]
)
def test_an_invalid_call_keeps_its_text(broken):
    invalid = (
        f"Invalid Tool Calls:\n  tide (c2)\n Call ID: c2\n  Error: Bad:\n\n{broken}\n  Args:\n    {broken}"
    )
    assert texts(QUESTION + calling(call("c1", "port: Brest"), invalid))[1:] == ['{"port": "Brest"}', broken]


@pytest.mark.parametrize("content", [CRASH.strip(), "```json\n{}\n```"], ids=["a traceback", "a fence"])
def test_a_last_result_keeps_what_looks_like_an_end(content):
    assert texts(QUESTION + CALL + message("Tool", f"Name: tide\n\n{content}"))[-1] == content


def test_results_are_paired_by_their_tools_name():
    calls = calling(call("c1"), call("c2", name="wind"))

    _, tide, wind, first, second = parts(QUESTION + calls + message("Tool", "Name: wind\n\nCalm") + RESULT)

    assert (first["call_id"], second["call_id"]) == (wind["id"], tide["id"])


@pytest.mark.parametrize(
    ("results", "words"),
    [(RESULT * 2, "which is a guess"), (RESULT, "only the last message")],
    ids=["both results", "one result"],
)
def test_what_cannot_be_known_of_parallel_calls_is_said(results, words):
    notes = reader.read(QUESTION + calling(call("c1"), call("c2")) + results + ANSWER)[0].notes
    assert any(words in note for note in notes)
    assert not any(words in note for note in reader.read(RUN)[0].notes)


def test_a_request_that_quotes_a_printout_stays_a_request():
    request = {"model": "gpt-5", "messages": [{"role": "user", "content": RUN}]}
    assert [each.kind for each in reader.read(json.dumps(request, indent=2))] == ["request"]
