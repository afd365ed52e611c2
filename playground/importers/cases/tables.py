"""Reads cases from a table: finds its separator and its header, and takes each row's cells by column."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from playground.core.errors import InputError
from playground.core.lazy_patterns import lazy_pattern
from playground.core.text import pluralize
from playground.suites.cases import NO_CALL, TEXT_FIELDS
from playground.suites.spreadsheets import unguard

from .cells import Row, split_rows
from .columns import fields_named, find_columns, ignored_note, list_headings
from .records import Record, read_tool_name

_SEPARATORS = "\t,;|"
_SEPARATOR_LINE = lazy_pattern(r'\A"?sep=([\t,;|:~])"?[\t,;]*+$', re.IGNORECASE | re.MULTILINE)
_TOOL_NAME = lazy_pattern(r"[A-Za-z_][\w.:/-]{0,127}")
_SAMPLE_ROWS = 30  # The header must be among this many rows that are not empty.
_HEADER_ADVICE = "The header needs the columns prompt and tool, and may have arguments and name."

_Samples = dict[str, list[Row]]  # The first rows, as each separator would split them.


@dataclass(frozen=True)
class _Layout:
    separator: str
    columns: dict[str, int]  # The position of each field.
    header: Row | None = None


def _take_samples(text: str) -> tuple[str, _Samples]:
    """Also returns the text without the line on which Excel may name the separator."""
    separators = _SEPARATORS
    if stated := _SEPARATOR_LINE.match(text):
        separators = stated[1]
        text = text[stated.end() :]  # Its line break stays, so that lines keep their numbers.
    samples: _Samples = {separator: [] for separator in separators}
    for separator, rows in samples.items():
        with suppress(InputError):  # If this is the right separator, reading the rows will report it.
            for row in islice(split_rows(text, separator), _SAMPLE_ROWS):
                rows.append(row)
    return text, samples


def _layout_by_header(samples: _Samples) -> _Layout | None:
    headers = [
        (row, separator)
        for separator, rows in samples.items()
        for row in rows
        if {"prompt", "tool"} <= fields_named(row.cells)
    ]
    if not headers:
        return None
    header, separator = min(headers, key=lambda found: (found[0].line, -len(found[0].cells)))
    return _Layout(separator, find_columns(header.cells, header.line), header)


def _layout_by_tools(samples: _Samples, is_tool: Callable[[str], object]) -> _Layout | None:
    """Without a header, the tool is the second column or else the first, whichever mostly holds tools."""
    for fields in (TEXT_FIELDS, ("tool", "prompt", "arguments", "name")):
        columns = {field: position for position, field in enumerate(fields)}
        for separator, rows in samples.items():
            names = [read_tool_name(row.cells[columns["tool"]]) for row in rows if len(row.cells) > 1]
            if sum(1 for name in names if is_tool(name)) > len(rows) / 2:
                return _Layout(separator, columns)
    return None


def _refuse_half_a_header(samples: _Samples) -> None:
    first_rows = [rows[0] for rows in samples.values() if rows]
    for row in sorted(first_rows, key=lambda row: -len(row.cells)):
        if named := fields_named(row.cells):
            missing = "tool" if "prompt" in named else "prompt"
            found = list_headings(row.cells)
            raise InputError(f"Line {row.line}: there is no {missing} column, only {found}. {_HEADER_ADVICE}")


def read_file(text: str, notes: list[str]) -> Iterator[Record]:
    text, samples = _take_samples(text)
    layout = _layout_by_header(samples)
    if layout is None:
        _refuse_half_a_header(samples)
        layout = _layout_by_tools(samples, _TOOL_NAME.fullmatch)
    if layout is None:
        raise InputError(f"No header was found in the first {_SAMPLE_ROWS} rows. {_HEADER_ADVICE}")
    return _records(text, layout, notes)


def read_pasted(text: str, tool_names: Collection[str], notes: list[str]) -> Iterator[Record]:
    """Only a header or known tools show that commas part cells, since prompts have commas too."""
    text, samples = _take_samples(text)
    layout = _layout_by_header(samples) or _layout_by_tools(samples, {*tool_names, NO_CALL}.__contains__)
    if layout is None:
        rows = samples.get("\t")
        if rows and "prompt" in fields_named(rows[0].cells):
            layout = _Layout("\t", find_columns(rows[0].cells, rows[0].line), rows[0])
        else:
            layout = _Layout("\t", {field: position for position, field in enumerate(TEXT_FIELDS)})
    return _records(text, layout, notes)


def _records(text: str, layout: _Layout, notes: list[str]) -> Iterator[Record]:
    header = layout.header
    width = len(header.cells) if header else len(layout.columns)
    filled: set[int] = set()  # The positions of the columns that hold anything.
    # Spaces around a cell are part of its text, unless the header shows that they only lay the table out.
    is_padded = header is None or any(heading != heading.strip() for heading in header.cells)
    title_rows = 0
    for row in split_rows(text, layout.separator):
        if header and row.line < header.line:
            title_rows += 1
        if header and (row.line <= header.line or row.cells == header.cells):
            continue
        if len(row.cells) > width and layout.separator != "\t":
            raise InputError(
                f"Line {row.line}: this row has {len(row.cells)} cells, but the table has {width} columns. "
                f'Put quotes around a cell that holds "{layout.separator}", or give each column a heading.'
            )
        filled.update(position for position, cell in enumerate(row.cells) if cell.strip())
        cells = dict(enumerate(map(str.strip, row.cells) if is_padded else row.cells))
        texts = {field: unguard(cells.get(position, "")) for field, position in layout.columns.items()}
        if any(texts.values()):
            yield Record(row.line, texts)
    notes += _layout_notes(layout, filled, title_rows)


def _layout_notes(layout: _Layout, filled: set[int], title_rows: int) -> Iterator[str]:
    if title_rows:
        yield f"Skipped {pluralize(title_rows, 'row')} above the header."
    if layout.header is None and len(filled) > 1:
        fields = [field for field, position in layout.columns.items() if position <= max(filled)]
        yield f"There is no header, so the columns were read as {', '.join(fields)}."
    headings = dict(enumerate(layout.header.cells if layout.header else ()))
    if ignored := sorted(filled - set(layout.columns.values())):
        yield ignored_note(
            "column", [headings.get(position) or f"number {position + 1}" for position in ignored]
        )
