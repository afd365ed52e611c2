"""Files and pasted cells of cases, as people save them."""

import json
import re

import pytest

from playground.core.errors import InputError
from playground.importers.cases import read_cases, read_pasted_cases
from playground.suites.cases import MAX_CASES

ARGUMENTS = '{"city": "Zürich", "days": 2}'
CASES = [("Rain in Zürich, or not?", "forecast", ARGUMENTS, ""), ("Sing", "none", "", "")]
CSV = (
    "prompt,tool,arguments\n"
    '"Rain in Zürich, or not?",forecast,"{""city"": ""Zürich"", ""days"": 2}"\n'
    "Sing,none,\n"
)
TSV = f"prompt\ttool\targuments\nRain in Zürich, or not?\tforecast\t{ARGUMENTS}\nSing\tnone\n"
OBJECTS = [
    {"prompt": CASES[0][0], "tool": "forecast", "arguments": json.loads(ARGUMENTS)},
    {"Question": "Sing", "expected_tool": None},
]
SAME_CASES = {
    "plain CSV": CSV,
    "TSV": TSV,
    "semicolons": TSV.replace("\t", ";"),
    "a stated separator": "sep=|\n" + TSV.replace("\t", "|"),
    "a byte order mark and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": TSV.encode("utf-16"),
    "Windows-1252": CSV.encode("cp1252"),
    "other headings": CSV.replace("prompt,tool,arguments", "User Prompt,EXPECTED_TOOL,Args (JSON)"),
    "spaces that lay it out": TSV.replace("\t", " ; "),
    "another order": f"tool\targuments\tprompt\nforecast\t{ARGUMENTS}\t{CASES[0][0]}\nNone\t\tSing",
    "a title and empty rows": "Our prompts, by tool\n,,\n\n" + CSV.replace("Sing", ",,\nSing") + "\n,,\n",
    "an empty first column": "\t" + TSV.replace("\n", "\n\t"),
    "a repeated header": CSV.replace("Sing", "prompt,tool,arguments\nSing"),
    "curly quotes in arguments": TSV.replace(ARGUMENTS, "{“city”: “Zürich”, “days”: 2}"),
    "curly quotes everywhere": CSV.replace('"', "”"),
    "JSON without quotes": f'prompt,tool,arguments\n"{CASES[0][0]}",forecast,{ARGUMENTS}\nSing,No call',
    "a fence": f"```csv\n{CSV}```\n",
    "no header": CSV.partition("\n")[2],
    "JSON Lines": "\n\n".join(json.dumps(each, ensure_ascii=False) for each in OBJECTS),
    "a JSON array": json.dumps(OBJECTS, indent=2),
    "an array under cases": json.dumps({"cases": OBJECTS}),
}


def texts(case_file):
    return [(case.prompt, case.tool, case.arguments, case.name) for case in case_file.cases]


@pytest.mark.parametrize("data", SAME_CASES.values(), ids=SAME_CASES)
def test_each_form_gives_the_same_cases(data):
    assert texts(read_cases(data)) == CASES


def test_a_clean_file_has_no_notes():
    assert read_cases(CSV).notes == []


def test_lines_count_titles_and_the_breaks_inside_cells():
    read = read_cases('Title\n\nid,prompt,tool,Owner\n1,"two\nlines",a,Ann\n\n2,next,,\n')
    assert read.lines == [4, 7]
    assert texts(read) == [("two\nlines", "a", "", "1"), ("next", "", "", "2")]
    assert read.notes == ["Skipped 1 row above the header.", 'Ignored the column "Owner".']


def test_the_plainest_heading_wins_and_the_other_is_noted():
    read = read_cases("text,prompt,tool\na,b,c")
    assert texts(read) == [("b", "c", "", "")]
    assert read.notes == ['Ignored the column "text".']


def test_ignored_keys_are_noted():
    assert read_cases('{"prompt": "a", "tool": "b", "why": 1}').notes == ['Ignored the key "why".']


def test_curly_quotes_that_belong_to_the_text_stay():
    read = read_cases('prompt\ttool\targuments\n“Hi”\ta\t{"say": "“hi”"}')
    assert texts(read) == [("“Hi”", "a", '{"say": "“hi”"}', "")]


REFUSED = {
    "a workbook": (b"PK\x03\x04\x14\x00", "Save the sheet as CSV"),
    "only a header": ("prompt,tool\n", "no cases"),
    "no tool column": ("prompt,answer\na,b", 'Line 1: there is no tool column, only "prompt" and "answer"'),
    "two tool columns": ("prompt,tool,Tool\na,b,c", 'Line 1: "tool" and "Tool" both name the tool'),
    "prose": ("Dear all, here it is.\nBest wishes", "No header was found"),
    "an open quote": ('prompt,tool\na,b\n"c,d\ne,f', "Line 3: a cell opens a quote"),
    "a comma without quotes": ("prompt,tool\na,b\nHi, you,c", "Line 3: this row has 3 cells"),
    "a broken line of JSON": ('{"prompt": "a"}\n{"prompt": b}', "Line 2: this case is not JSON"),
    "a cut array": ('[{"prompt": "a"},\n', "Line 2: the array of cases is not closed"),
    "an object with no prompt": ('{"prompt": "a"}\n{"x": 1}', 'Line 2: this case has no "prompt"'),
    "a list of tools": ('{"prompt": "a", "tool": ["b"]}', "Line 1: the tool must be text"),
    "too many": ("prompt,tool\n" + "a,b\n" * (MAX_CASES + 1), "Line 5002: that is past the limit"),
}


@pytest.mark.parametrize(("data", "words"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause_and_the_line(data, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_cases(data)


PASTED = {
    "cells with no header": (
        '"a\n""b"""\tforecast\n"Up" is\tx\n',
        [('a\n"b"', "forecast"), ('"Up" is', "x")],
    ),
    "the tool first": ("forecast\tRain?\nnone\tSing", [("Rain?", "forecast"), ("Sing", "none")]),
    "prompts with commas": ("Hello, world\nHi, Bo", [("Hello, world", ""), ("Hi, Bo", "")]),
    "prompts under a heading": ("Prompt\nRain?", [("Rain?", "")]),
    "CSV with known tools": ("Rain?,forecast\nSing,none", [("Rain?", "forecast"), ("Sing", "none")]),
}


@pytest.mark.parametrize(("text", "expected"), PASTED.values(), ids=PASTED)
def test_pasted_cells(text, expected):
    assert [case[:2] for case in texts(read_pasted_cases(text, ["forecast"]))] == expected
