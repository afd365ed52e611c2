"""Text that remembers where it stood in the paste, so that errors and excerpts can point there."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from playground.core.errors import InputError, LimitError
from playground.importers.limits import MAX_LOOSE_VALUES


@dataclass
class Paste:
    """The whole text as the user gave it, with the work that reading it has taken so far."""

    text: str = field(repr=False)
    work_done: int = 0
    lines_offered: int = 0  # See `scanning.LINE`.

    def count_work(self, amount: int = 1) -> None:
        """Count work done in Python, so that no paste takes long to read or to refuse.

        One unit is about the time that it takes to parse one value.
        """
        self.work_done += amount
        if self.work_done > MAX_LOOSE_VALUES:
            raise LimitError(
                f"the text holds more than the limit of {MAX_LOOSE_VALUES:,} values that are not plain JSON."
            )

    def line_and_column(self, offset: int) -> tuple[int, int]:
        return self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)


@dataclass(frozen=True)
class SourceText:
    """A paste, or text that was cut or unquoted from one."""

    text: str = field(repr=False)
    paste: Paste
    to_paste: Callable[[int], int]  # Maps an offset in `text` to one in the paste.
    string_pointer: str = ""  # If the text is that of a string inside a pasted value, this points to it.

    @classmethod
    def whole(cls, text: str) -> "SourceText":
        return cls(text, Paste(text), lambda offset: offset)

    def cut(self, start: int, end: int) -> "SourceText":
        return replace(self, text=self.text[start:end], to_paste=lambda offset: self.to_paste(start + offset))

    def blank_out(self, pattern: re.Pattern[str]) -> "SourceText":
        """Replace each match with as many spaces, so that every offset stays valid."""
        return SourceText(pattern.sub(as_spaces, self.text), self.paste, self.to_paste)

    def error(self, offset: int, cause: str) -> "PasteError":
        return PasteError(self, offset, cause)


@dataclass(frozen=True)
class Place:
    """A place in a paste. Most are never shown, so the line is worked out only on demand."""

    source: SourceText
    offset: int

    @property
    def line(self) -> int:
        return self.source.paste.line_and_column(self.source.to_paste(self.offset))[0]


class SourceTextBuilder:
    """Builds a SourceText from pieces of another. It is false until a piece has been added."""

    def __init__(self, source: SourceText) -> None:
        self._source = source
        self._pieces: list[str] = []
        self._starts: list[int] = []
        self._origins: list[int] = []
        self._length = 0

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, text: str, origin: int) -> None:
        """Append text that stands for what is at the offset `origin` of the source."""
        self._pieces.append(text)
        self._starts.append(self._length)
        self._origins.append(origin)
        self._length += len(text)

    def build(self) -> SourceText:
        return SourceText("".join(self._pieces), self._source.paste, self._to_paste)

    def _to_paste(self, offset: int) -> int:
        if not self._pieces:
            return self._source.to_paste(0)
        piece = bisect_right(self._starts, offset) - 1
        return self._source.to_paste(self._origins[piece] + offset - self._starts[piece])


class _LocatedError(InputError):
    """An error at a place in the paste. Most are never shown, so the line is worked out only on demand."""

    def __init__(self, source: SourceText, offset: int, cause: str) -> None:
        super().__init__(cause)
        self.source = source
        self.offset = offset
        self.cause = cause

    def __str__(self) -> str:
        line, column = self.source.paste.line_and_column(self.source.to_paste(self.offset))
        return f"line {line}, column {column}: {self.cause}"


class PasteError(_LocatedError):
    """Text that cannot be read. It may be only prose, so callers often catch this and read on."""


class PasteLimitError(_LocatedError, LimitError):
    """Text past a limit. This is no PasteError, so that it is never skipped as prose."""


def as_spaces(match: re.Match[str]) -> str:
    return " " * len(match.group())


def count_leading_space(text: str) -> int:
    return len(text) - len(text.lstrip())


def find_line_end(text: str, offset: int) -> int:
    newline = text.find("\n", offset)
    return len(text) if newline < 0 else newline
