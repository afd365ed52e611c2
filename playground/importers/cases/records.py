"""Turns the texts that were read for each case into cases."""

from collections.abc import Iterable
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.errors import InputError, LimitError
from playground.core.limits import MAX_TOOL_BYTES, check_size
from playground.core.text import pluralize
from playground.suites.cases import MAX_CASES, NO_CALL, Case

# But for the first, which no tool in a suite may have, none of these is a name that a provider accepts.
_NO_CALL_SPELLINGS = {NO_CALL, "(none)", "<none>", "no call", "no tool", "no tool call", "n/a"}
_STRAIGHT_QUOTES = str.maketrans("“”„", '"""')


@dataclass(frozen=True)
class Record:
    """The texts of one case, by field."""

    line: int
    texts: dict[str, str]


@dataclass(frozen=True)
class CaseFile:
    cases: list[Case]
    lines: list[int]  # The line on which each case begins.
    notes: list[str]  # Whatever was assumed, changed or ignored.


def read_tool_name(text: str) -> str:
    name = text.strip().strip("“”")
    return NO_CALL if name.lower() in _NO_CALL_SPELLINGS else name


def _with_straight_quotes(arguments: str) -> str:
    """Word processors curl quotes. They are only put right if that makes JSON of what was none."""
    straight = arguments.translate(_STRAIGHT_QUOTES)
    is_cured = straight != arguments and jsontext.parse_or(arguments) is None and jsontext.parse_or(straight)
    return straight if is_cured else arguments


def build_cases(records: Iterable[Record], notes: list[str]) -> CaseFile:
    cases: list[Case] = []
    lines = []
    straightened_lines = []
    for record in records:
        if len(cases) == MAX_CASES:
            raise LimitError(f"Line {record.line}: that is past the limit of {MAX_CASES:,} cases.")
        for field, text in record.texts.items():
            check_size(f"Line {record.line}: the {field}", text, MAX_TOOL_BYTES)
        written_arguments = record.texts.get("arguments", "")
        case = Case(
            key=f"row{len(cases) + 1}",
            prompt=record.texts.get("prompt", ""),
            tool=read_tool_name(record.texts.get("tool", "")),
            arguments=_with_straight_quotes(written_arguments),
            name=record.texts.get("name", ""),
        )
        if case.arguments != written_arguments:
            straightened_lines.append(record.line)
        cases.append(case)
        lines.append(record.line)
    if not cases:
        raise InputError("There are no cases in it.")
    if straightened_lines:
        count = pluralize(len(straightened_lines), "case")
        notes.append(
            f"Read curly quotes as straight ones in the arguments of {count}, "
            f"first on line {straightened_lines[0]}."
        )
    return CaseFile(cases, lines, notes)
