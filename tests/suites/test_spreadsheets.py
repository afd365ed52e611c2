"""Exported cases stay text in a spreadsheet, and read back the same."""

import csv
import io

import pytest

from playground.importers.cases import read_cases
from playground.suites.cases import Case
from playground.suites.spreadsheets import csv_losses, write_csv
from playground.transcript.messages import Message, Text

CHANGED = [
    "=1+1",
    "+47 555",
    "-x",
    "@home",
    " =A1",
    "\tx",
    "007",
    "1e5",
    "1/2",
    "Mar 3",
    "TRUE",
    "'=1",
    "''7",
]
UNCHANGED = ["Order 007", "'Tis so", 'a,"b";\n=c', " spaces ", "Zoë ☃", "mar", "e"]


@pytest.mark.parametrize("text", CHANGED + UNCHANGED)
def test_a_text_is_guarded_only_if_it_must_be_and_reads_back(text):
    case = Case("row1", text, "lookup", '{"id": "007"}', name=text)
    written = write_csv([case])
    _, row = csv.reader(io.StringIO(written))
    assert row[0] == row[3] == ("'" + text if text in CHANGED else text)
    assert read_cases(written.encode()).cases == [case]


def test_what_csv_cannot_hold_is_counted():
    plain = Case("1", "Hi", "none")
    rich = Case("2", "", "a", history=(Message("user", (Text("Hi"),)),), drafted_by="m")
    assert csv_losses([plain]) == []
    assert csv_losses([plain, rich]) == ["the history of 1 case", "the model-written mark on 1 case"]
