"""Checking the cases that a model wrote."""

import json

import pytest

from playground.suites.cases import Case
from playground.suites.drafting import read_drafts
from playground.transcript.requests import Tool
from tests.support.suites import SHOP_TOOLS

SOUND = [
    {"prompt": "Undo 7", "tool": "refund_order", "arguments": {"order": 7}, "kind": "Near_miss"},
    {"prompt": "Thanks", "tool": None, "arguments": {}},
]


def read(entries, count=3):
    answer = "\n".join(map(json.dumps, entries))
    return read_drafts(answer, [Tool(tool) for tool in SHOP_TOOLS], [], count, "writer")


def test_sound_cases_come_with_no_remark():
    drafts = read(SOUND)
    assert drafts.cases == [
        Case("", "Undo 7", "refund_order", '{"order":7}', "near miss", drafted_by="writer"),
        Case("", "Thanks", "none", drafted_by="writer"),
    ]
    assert drafts.notes == []


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        pytest.param({"prompt": "Fly", "tool": "fly"}, "No tool named fly", id="unknown-tool"),
        pytest.param({"prompt": "Fly"}, "The tool is blank", id="no-tool-named"),
        pytest.param({"prompt": " ", "tool": "none"}, "The prompt is blank", id="blank"),
        pytest.param({"prompt": ["a"], "tool": "none"}, "not text", id="not-text"),
        pytest.param({"prompt": "a" * 4001, "tool": "none"}, "longer than 4,000", id="long"),
        pytest.param(
            {"prompt": "a", "tool": "track_order", "arguments": "{"}, "not JSON", id="bad-arguments"
        ),
        pytest.param({"prompt": "THANKS!", "tool": "none"}, "in the table already", id="written-twice"),
    ],
)
def test_a_faulty_case_is_left_out_with_its_reason(entry, reason):
    drafts = read([*SOUND, entry])
    assert len(drafts.cases) == 2
    [note] = drafts.notes
    assert reason in note


def test_too_many_cases_and_missing_kinds_are_pointed_out():
    drafts = read([{"prompt": f"Track {n}", "tool": "track_order"} for n in range(5)])
    assert drafts.notes == [
        "Left out 2 cases: You asked for only 3.",
        "The model marked none of them as a near miss.",
        "None of them expects no call.",
    ]
