"""Dumps as people paste them: cut, in a log's record, or beside code and errors."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers.reader import read

CALL = "{'name': 'lookup', 'args': {'order': 7}, 'id': 'call_1', 'type': 'tool_call'}"
FIELDS = [
    ("Human", "content='Where is it?', additional_kwargs={}, response_metadata={}, id='m1'"),
    ("AI", f"content='', additional_kwargs={{}}, response_metadata={{}}, id='m2', tool_calls=[{CALL}]"),
    ("Tool", "content='Shipped', name='lookup', id='m3', tool_call_id='call_1'"),
    ("AI", "content='On its way.', additional_kwargs={}, id='m4', tool_calls=[], invalid_tool_calls=[]"),
]
REPRS = [f"{kind}Message({fields})" for kind, fields in FIELDS]
PRINTS = [fields.replace(", ", " ").replace(CALL.replace(", ", " "), CALL) for _, fields in FIELDS]
LIST = f"[{', '.join(REPRS)}]"
INDENTED = "[" + ",\n ".join(REPRS) + "]"
ROLES = ["user", "assistant", "tool", "assistant"]
PRETTY = f"{'=' * 32} Human Message {'=' * 33}\n\nWhere is it?\n"
REFUSAL = "openai.RateLimitError: Error code: 429 - {'error': {'message': 'Slow down.', 'type': 'requests'}}"
TRACEBACK = f'Traceback (most recent call last):\n  File "a.py", line 1, in f\n    g()\n{REFUSAL}'


def conversation(document):
    return document.built.draft.current


def roles(document):
    return [each.message.role for each in conversation(document).messages]


def before_each_line(prefix, text):
    return "\n".join(prefix.format(number) + line for number, line in enumerate(text.split("\n")))


WHOLE = {
    "logger-on-every-line": before_each_line("2027-01-02 10:00:00,12{} INFO [app] agent: ", INDENTED),
    "words-and-data-after-it": f"{LIST} finished with {{'status': 1}}",
    "printed-twice": "\n".join(REPRS * 2).replace("On its way.", "On its way :)"),
    "quotation": before_each_line("> ", INDENTED),
    "numbered-prints": before_each_line("{} Message ", "\n".join(PRINTS)),
    "repr-in-a-record": json.dumps({"level": "info", "extra": {"history": LIST}}),
    "default-str": json.dumps({"messages": PRINTS}),
    "list-of-reprs": json.dumps(REPRS),
    "loguru": json.dumps({"text": "...", "record": {"message": f"State: {LIST}"}}),
    "after-a-run-of-nul": "\0" * 500 + LIST,
    "code-with-a-variable": f"state = agent.invoke({{'messages': messages}})\n{LIST}",
    "code-with-a-message": f"state = agent.invoke({{'messages': [HumanMessage('Hi')]}})\n{LIST}",
    "code-with-a-dict": f"agent.invoke({{'messages': [{{'role': 'user', 'content': 'Hi'}}]}})\n{LIST}",
    "code-after-it": "\n".join([*REPRS, "messages.append(ToolMessage(content='Done', tool_call_id=id))"]),
    "other-data-before-it": "{'a': 1,\n 'b': 2}\n" + "\n".join(REPRS),
    "markup-in-an-answer": LIST.replace("On its way.", '<tool_call>{"name": "lookup"}</tool_call>'),
}


@pytest.mark.parametrize("text", WHOLE.values(), ids=WHOLE)
def test_a_whole_dump_is_read_whole(text):
    (document,) = read(text)
    assert roles(document) == ROLES
    assert not document.skipped_lines


@pytest.mark.parametrize(
    ("text", "line"),
    [(LIST, 1), (INDENTED, 1), ("\n".join(REPRS), 1), ("```\n" + INDENTED, 2)],
    ids=["list", "indented", "one-a-line", "fenced"],
)
def test_results_whose_calls_were_cut_away_are_no_orphans(text, line):
    fence = text[: text.index("[")] if line > 1 else ""
    (document,) = read(fence + text[text.index("id='m2'") :])
    assert roles(document) == ["assistant"]
    assert [(each.line, "without the results" in each.cause) for each in document.skipped_lines] == [
        (line, True)
    ]


def test_a_whole_list_may_begin_with_an_orphan():
    (document,) = read(f"Step(n=2), [{', '.join(REPRS[2:])}]")
    assert roles(document) == ROLES[2:]


@pytest.mark.parametrize("lines", [REPRS, PRINTS], ids=["repr", "print"])
def test_a_cut_message_among_whole_ones_is_named(lines):
    (document,) = read("\n".join([*lines[:3], lines[3].partition(" way")[0]]))
    assert roles(document) == ROLES[:3]
    assert [each.line for each in document.skipped_lines] == [4]


@pytest.mark.parametrize("ending", ["", "...", "\nINFO Done."], ids=["nothing", "dots", "next-line"])
def test_a_list_that_ends_in_a_name_is_said_to_be_cut(ending):
    with pytest.raises(InputError, match="the text ends"):
        read(LIST[: LIST.index("ol_calls=[])")] + ending)


ERRORS = {
    "line-in-a-record": json.dumps({"messages": LIST, "error": REFUSAL}),
    "traceback-in-a-record": json.dumps({"messages": LIST, "error": "Failed", "exc_info": TRACEBACK}),
    "object-in-a-record": f"{{'messages': {LIST}, 'error': {{'message': 'Slow down.'}}}}",
    "traceback-after-pretty-print": f"{PRETTY}\n{TRACEBACK}",
    "line-after-pretty-print": PRETTY + REFUSAL,
}


@pytest.mark.parametrize("text", ERRORS.values(), ids=ERRORS)
def test_an_error_beside_a_dump_is_its_outcome(text):
    (document,) = read(text)
    assert conversation(document).attempts[-1].facts.error.message == "Slow down."


def test_an_error_of_no_known_form_is_quoted():
    (document,) = read(f"{{'messages': {LIST}, 'error': 'out of stock'}}")
    assert 'Beside the messages, "error" says: out of stock' in document.notes


def test_a_dump_in_a_requests_text_stays_text():
    (document,) = read(json.dumps({"model": "gpt-5", "input": LIST}))
    assert document.kind == "request"


def test_a_list_of_lists_is_one_conversation_for_each():
    lists = [[{"role": "user", "content": text, "providerOptions": {}}] * 2 for text in ("One", "Two")]
    assert [roles(each) for each in read(json.dumps(lists))] == [["user", "user"]] * 2
