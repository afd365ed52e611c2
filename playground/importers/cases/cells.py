"""Splits delimited text into rows of cells.

Python's csv module would drop the quotes of a pasted cell such as `"Up" is a film`, and would take the rest
of a file for one cell after a quote that is never closed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.errors import InputError, LimitError
from playground.core.lazy_patterns import lazy_pattern

MAX_COLUMNS = 20_000  # A spreadsheet has at most 16,384.

_QUOTED = lazy_pattern(r' *+"((?:[^"]++|"")*+)" *+')
_CURLY_QUOTED = lazy_pattern(r" *+[“”]((?:[^“”]++|[“”]{2})*+)[“”] *+")
_DOUBLED_CURLY_QUOTE = lazy_pattern(r"([“”])[“”]")
_OBJECT_START = lazy_pattern(r' *+\{ *+"')
_FENCE = lazy_pattern(r"```\w*+\n?")
_MAX_BARE_OBJECT = 10_000


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


class _Splitter:
    def __init__(self, text: str, separator: str) -> None:
        self.text = text
        self.separator = separator
        self.cell_end = re.compile(f"[{re.escape(separator)}\n]|\\Z")
        # Where a word processor has curled the quotes, it has curled them all.
        self.has_curled_quotes = separator != "\t" and '"' not in text

    def _ends_cell(self, offset: int) -> bool:
        return bool(self.cell_end.match(self.text, offset))

    def _quoted_cell(self, offset: int) -> tuple[str, int] | None:
        quoted = _QUOTED.match(self.text, offset)
        if quoted and self._ends_cell(quoted.end()):
            return quoted[1].replace('""', '"'), quoted.end()
        curled = _CURLY_QUOTED.match(self.text, offset) if self.has_curled_quotes else None
        # Curly quotes around a text that needs none are part of that text.
        if curled and self._ends_cell(curled.end()) and re.search(f"[{self.separator}\n“”]", curled[1]):
            return _DOUBLED_CURLY_QUOTE.sub(r"\1", curled[1]), curled.end()
        return None

    def _bare_object(self, offset: int) -> tuple[str, int] | None:
        """People who write a file by hand leave JSON without quotes, also where it holds the separator."""
        if self.separator == "\t" or not _OBJECT_START.match(self.text, offset):
            return None
        rest = self.text[offset : offset + _MAX_BARE_OBJECT].partition("\n")[0]
        try:
            _, length = jsontext.parse_start(rest)
        except jsontext.JsonError:
            return None
        end = offset + len(rest) - len(rest[length:].lstrip(" "))
        return (rest[:length].strip(), end) if self._ends_cell(end) else None

    def cell(self, offset: int, line: int) -> tuple[str, int]:
        """Returns the cell that begins here, and where it ends."""
        if found := self._quoted_cell(offset) or self._bare_object(offset):
            return found
        cell_end = self.cell_end.search(self.text, offset)
        end = cell_end.start() if cell_end else len(self.text)
        bare = self.text[offset:end]
        # A spreadsheet that copies cells leaves their quotes as they are.
        if self.separator != "\t" and bare.lstrip().startswith('"') and bare.count('"') % 2:
            raise InputError(
                f"Line {line}: a cell opens a quote that does not close at its end. "
                'Inside quotes, write " as "".'
            )
        return bare, end


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """Yields the rows that are not empty, without the empty cells at their ends."""
    splitter = _Splitter(text, separator)
    offset = 0
    line = 1
    while offset < len(text):
        start = offset
        cells: list[str] = []
        while not cells or text[offset - 1 : offset] == separator:
            cell, end = splitter.cell(offset, line)
            cells.append(cell)
            offset = end + 1
            if len(cells) > MAX_COLUMNS:
                raise LimitError(f"Line {line}: that is past the limit of {MAX_COLUMNS:,} columns.")
        while cells and not cells[-1].strip():
            cells.pop()
        if cells and not _FENCE.fullmatch(text, start, offset):  # A chat puts such a fence around a table.
            yield Row(line, cells)
        line += text.count("\n", start, offset)
