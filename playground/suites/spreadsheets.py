"""Writes cases as CSV in which a spreadsheet takes every cell for text."""

import csv
import io
import re
from collections.abc import Sequence

from playground.core.lazy_patterns import lazy_pattern
from playground.core.text import pluralize

from .cases import TEXT_FIELDS, Case

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
# A spreadsheet would run the first kind as a formula, and turn the others into numbers, dates or flags.
_NOT_TAKEN_AS_TEXT = lazy_pattern(
    rf"[\t\r]|\s*+[=+\-@＝＋－＠]|\s*+(?:true|false)\s*+\Z|(?=\D*+\d)(?:[\d\s.,:/%$€£()e+-]|[ap]m|{_MONTH})++\Z",
    re.IGNORECASE,
)


def _needs_guard(text: str) -> bool:
    """Apostrophes are looked past, so that a text which looks guarded already reads back as it was."""
    return bool(_NOT_TAKEN_AS_TEXT.match(text.lstrip("'")))


def guard(text: str) -> str:
    """Puts an apostrophe before a text that a spreadsheet would change, which is their own mark for text."""
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    return cell.removeprefix("'") if _needs_guard(cell) else cell


def write_csv(cases: Sequence[Case]) -> str:
    output = io.StringIO()
    output.write("\ufeff")  # Without this mark, Excel does not read the file as UTF-8.
    output.write(",".join(TEXT_FIELDS) + "\r\n")
    # Every cell is quoted, or a spreadsheet that parts cells at semicolons could find a formula inside one.
    writer = csv.writer(output, quoting=csv.QUOTE_ALL)
    for case in cases:
        writer.writerow(guard(getattr(case, field)) for field in TEXT_FIELDS)
    return output.getvalue()


def csv_losses(cases: Sequence[Case]) -> list[str]:
    """Returns a phrase for each thing in these cases that CSV has no column for."""
    counts = {
        "the history of": sum(bool(case.history) for case in cases),
        "the other expectations of": sum(bool(case.expectations) for case in cases),
        "the model-written mark on": sum(bool(case.drafted_by) for case in cases),
    }
    return [f"{what} {pluralize(count, 'case')}" for what, count in counts.items() if count]
