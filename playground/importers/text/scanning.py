"""Finds the values in prose, logs and terminal output, and the words at which a format wants to look."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from playground.core import jsontext
from playground.core.errors import LimitError
from playground.core.lazy_patterns import lazy_pattern

from .literals import GAP
from .printed import hides_worse_error, may_be_printed_form
from .source import (
    PasteError,
    PasteLimitError,
    Place,
    SourceText,
    SourceTextBuilder,
    count_leading_space,
    find_line_end,
)
from .values import PastedValue, parse_loose, parse_plain_json, parse_printed

LOOKAHEAD = 4000  # The most characters that a pattern may look at, to decide whether something begins.

# The word of a Marker that stands where text begins outside a value: at a line's start, or after a value.
LINE = "\n"
# Looking at every line is slow. Past this many, only a line with one of these words is offered.
_MAX_LINES_OFFERED = 2000
_TELLING_WORDS = ("Error", "ERROR", "error: ", "Exception", "Traceback")

# Text that has one of these keys is probably meant as model traffic, even when it cannot be parsed.
TRAFFIC_KEY = lazy_pattern(
    r"""\b(?:messages|inputs?|contents|tools|functions|role|choices|candidates|parameters|json_data|error)"""
    r"""\\*+["'”]{0,2}\s{0,9}[:=]"""
)

# Every branch starts with a literal character, which lets the search skip quickly through plain text.
_POSSIBLE_VALUE = (
    r"""\{|\["""
    r"""|\((?=\s{0,200}\w{1,60}=)"""  # A call with keyword arguments.
    r"""|"(?=\\*+"?[{\[]|data:|event:|curl |\w{1,40}"\s?:)"""  # A string that holds data, or a key.
    r"""|'(?=[{\[]|data:|event:|\w{1,40}'\s?:)"""
)
_KEY = r"""(?:["'“”]|[\w$]++\s*+:)"""
_ROLE_TUPLE = r"""\(["'](?:system|user|human)["'],"""
_CONTAINER_START = lazy_pattern(
    rf"\{{{GAP}(?:{_KEY}|\Z)|\[{GAP}(?:\{{|[A-Z]\w*+(?:\(| \{{)|{_ROLE_TUPLE}|\Z)"
)
_ESCAPED_CONTAINER_START = lazy_pattern(r'\[?(?:\s|\\[nrt])*+\{(?:\s|\\[nrt])*+\\"')
_SPREADSHEET_CELL = lazy_pattern(r'"(?=[\[\s]*+\{\s*+""\w)((?:[^"]++|"")*+)"')
_CELL_PIECE = lazy_pattern(r'([^"]*+"?)"?')
_QUOTED_KEY = lazy_pattern(r"""(["'])\w++\1\s?:""")
_REST_OF_CONTAINER = lazy_pattern(r"""\s*+(?:[\]}]|,\s*+["']\w++["']\s*+:)""")
_CALLED_NAME = lazy_pattern(r"(?<!\w)(?:[A-Z]\w*+|(?<=\.)(?:create|stream|parse)|dict)\Z")
_STRING_OR_BRACKET = lazy_pattern(r""""(?:[^"\\\n]++|\\.)*+"?|(?P<opening>[\[{(])|(?P<closing>[\]})])""")
_GOES_ON = (
    "the value has ended, but its text goes on; a bracket before here closes too early, "
    "or the start is missing"
)
_MAX_SKIPPED_TOKENS = 100_000
# Node prints an exception inside an object with no quotes around it.
_PRINTED_EXCEPTION = lazy_pattern(r"\w{1,80}Error(?: \[\w++\])?: ")
_BLANK_REST = lazy_pattern(r"[ \t]*+(?:\n|\Z)")
# Nothing is lost with a line that has no word, a label such as "Request:", or an event stream's comment.
_PROSE = lazy_pattern(r"(?!: |[^\n]{0,40}:[ \t*]*+(?:\n|\Z))[^\n]{0,200}?[^\W\d_]{4}")


@dataclass
class Marker:
    """One of the words that the scanner was asked to stop at, such as "curl"."""

    word: str
    source: SourceText
    start: int
    end: int  # The scan goes on from here. Whoever reads more than the word moves this past what was read.


@dataclass
class PrintedObject:
    """A value that is more than data, as `printed` describes. It is unreadable unless a format takes it."""

    pasted: PastedValue
    was_taken: bool = False


@dataclass(frozen=True)
class Unreadable:
    """Text that begins like data, but cannot be read."""

    error: PasteError
    fatal: bool  # It was clearly meant as data, so reading on without it would mislead.
    was_skipped: bool = False  # No piece of it was read, so an error beside it can be read without it.


@dataclass(frozen=True)
class UnreadText:
    """A line of prose or of a log, or a value that turned out to be of no use."""

    place: Place


ScanResult = PastedValue | PrintedObject | Marker | Unreadable | UnreadText


def scan(source: SourceText, marker_words: tuple[str, ...]) -> Iterator[ScanResult]:
    """Yield, in order, everything that could be data, and each of the words that stands outside a value."""
    if pasted := parse_plain_json(source):
        yield pasted
    else:
        yield from _Scanner(source, marker_words)


def begins_line(text: str, offset: int) -> bool:
    line_so_far = text[max(0, offset - 200) : offset].rpartition("\n")[2]
    return not line_so_far.strip(" \t\ufeff")


@cache
def _candidate_pattern(marker_words: tuple[str, ...]) -> re.Pattern[str]:
    longest_first = sorted(marker_words, key=len, reverse=True)
    return re.compile("|".join([_POSSIBLE_VALUE, *map(re.escape, longest_first)]))


class _Scanner:
    def __init__(self, source: SourceText, marker_words: tuple[str, ...]) -> None:
        self.source = source
        self.text = source.text
        self.marker_words = marker_words
        self.offset = 0
        self.plain_json_tried_until = 0
        self.prose_start: int | None = None  # Where the current line begins, if nothing in it has been read.

    def __iter__(self) -> Iterator[ScanResult]:
        # Each of these characters slows the patterns down, even where it begins no value.
        self.source.paste.count_work(sum(map(self.text.count, "\"'(\\*")) // 40)
        yield from self.offer_line(0)
        while candidate := self.find_candidate():
            self.source.paste.count_work(2)
            word = candidate.group()
            start, self.offset = candidate.span()
            if word == LINE:
                yield from self.offer_line(self.offset)
            elif word in _TELLING_WORDS:
                yield from self.offer_line_around(start)
            elif word in self.marker_words:
                yield from self.offer(word, start)
            else:
                yield from self.read_value(start)
        yield from self.end_prose()

    @property
    def offers_all_lines(self) -> bool:
        return self.source.paste.lines_offered < _MAX_LINES_OFFERED

    def find_candidate(self) -> re.Match[str] | None:
        line_words = (LINE,) if self.offers_all_lines else _TELLING_WORDS
        return _candidate_pattern(self.marker_words + line_words).search(self.text, self.offset)

    def offer(self, word: str, start: int) -> Iterator[ScanResult]:
        marker = Marker(word, self.source, start, self.offset)
        yield marker
        if marker.end > self.offset:
            self.prose_start = None
            self.offset = marker.end
            if self.text[marker.end - 1] == "\n":
                self.offset -= 1  # The next line is then offered like any other.

    def offer_line(self, start: int) -> Iterator[ScanResult]:
        yield from self.end_prose()
        if not _BLANK_REST.match(self.text, start):
            self.source.paste.lines_offered += 1
            self.source.paste.count_work(30)
            self.prose_start = start
            yield from self.offer(LINE, start)

    def offer_line_around(self, offset: int) -> Iterator[ScanResult]:
        line_break = self.text.rfind("\n", max(0, offset - 200), offset)
        yield from self.offer_line(line_break + 1 if line_break >= 0 else offset)

    def end_prose(self) -> Iterator[ScanResult]:
        if self.prose_start is not None and _PROSE.match(self.text, self.prose_start):
            yield UnreadText(Place(self.source, self.prose_start))
        self.prose_start = None

    def read_value(self, start: int) -> Iterator[ScanResult]:
        candidate_end = self.offset
        called = None
        try:
            if self.text[start] in "{[":
                yield from self.read_bracket(start)
            elif self.text[start] in "\"'":
                yield from self.read_quote(start)
            elif called := _CALLED_NAME.search(self.text, max(0, start - 80), start):
                yield self.read_loose(called.start())
        except PasteError as error:
            yield from self.read_other_than_data(start, called.start() if called else start, error)
        if self.offset > candidate_end:
            self.prose_start = None
            if self.offers_all_lines:
                yield from self.offer_line(self.offset)

    def read_bracket(self, start: int) -> Iterator[ScanResult]:
        if self.text[start + 1 : start + 2] in " \t\n#/\\":  # The patterns may have a long gap to cross.
            self.source.paste.count_work(10)
        if _ESCAPED_CONTAINER_START.match(self.text, start, start + LOOKAHEAD):
            # This is the inside of a string, copied without its quotes.
            yield self.read_enclosed(start, find_line_end(self.text, start), '"', '"')
        elif _CONTAINER_START.match(self.text, start, start + LOOKAHEAD):
            pasted = self.read_plain_json(start) or self.read_loose(start)
            rest = _REST_OF_CONTAINER.match(self.text, self.offset)
            if rest and begins_line(self.text, start):
                offset = rest.start() + count_leading_space(rest.group())
                yield Unreadable(self.source.error(offset, _GOES_ON), fatal=True)
            yield pasted

    def read_quote(self, start: int) -> Iterator[ScanResult]:
        if _QUOTED_KEY.match(self.text, start):
            if begins_line(self.text, start):  # This is the inside of an object, copied without its braces.
                yield self.read_enclosed(start, len(self.text), "{", "\n}")
        elif cell := _SPREADSHEET_CELL.match(self.text, start):
            self.offset = cell.end()
            yield from scan(self.unquote_cell(cell), self.marker_words)
        elif not self.quotes_unescaped_value(start):
            is_bytes = self.text[start - 1 : start] == "b"
            yield self.read_loose(start - 1 if is_bytes else start)

    def quotes_unescaped_value(self, start: int) -> bool:
        """Whether a quote was put around a value without escaping it. The scan finds that value next."""
        if self.text.startswith(('"{"', "\"{'", "'{'", '"[{"'), start):
            return True
        return self.text[start] == "'" and "\n" in self.text[start : start + 4]  # As in a shell.

    def unquote_cell(self, cell: re.Match[str]) -> SourceText:
        """A spreadsheet doubles each quote inside a cell."""
        contents = SourceTextBuilder(self.source)
        for piece in _CELL_PIECE.finditer(self.text, *cell.span(1)):
            self.source.paste.count_work()
            contents.add(piece[1], piece.start())
        return contents.build()

    def read_enclosed(self, start: int, end: int, opener: str, closer: str) -> PastedValue:
        """Read the text as if `opener` and `closer` stood around it."""
        self.source.paste.count_work((end - start) // 1000)
        enclosed = SourceTextBuilder(self.source)
        enclosed.add(opener, start)
        enclosed.add(self.text[start:end], start)
        enclosed.add(closer, end - len(closer))
        pasted, length = parse_loose(enclosed.build(), 0)
        self.offset = min(end, start + length - len(opener))
        return pasted

    def read_plain_json(self, start: int) -> PastedValue | None:
        """Most data is plain JSON up to the end of its line, which is read far faster. It is tried once."""
        if start < self.plain_json_tried_until:
            return None
        end = find_line_end(self.text, start)
        self.plain_json_tried_until = end
        pasted = parse_plain_json(self.source, start, end)
        if pasted:
            self.offset = end
        return pasted

    def read_loose(self, start: int) -> PastedValue:
        try:
            pasted, self.offset = parse_loose(self.source, start)
        except PasteLimitError:
            raise
        except LimitError as limit:
            # The value is too large for the slow parser. Say what keeps it from being plain JSON.
            try:
                jsontext.parse(self.text[start:])
            except jsontext.JsonError as error:
                raise PasteLimitError(self.source, start + error.offset, f"{error.cause}; {limit}") from None
            raise
        return pasted

    def read_other_than_data(self, start: int, name_start: int, error: PasteError) -> Iterator[ScanResult]:
        """Offer the value as a printed object, and skip it as broken if no format takes that."""
        is_own_error = error.source is self.source
        is_at_exception = is_own_error and _PRINTED_EXCEPTION.match(self.text, error.offset)
        if is_own_error and may_be_printed_form(error):
            try:
                pasted, end = parse_printed(self.source, name_start)
            except PasteError as later_error:
                if hides_worse_error(error, later_error) and not is_at_exception:
                    error = later_error
            else:
                printed = PrintedObject(pasted)
                yield printed
                if printed.was_taken:
                    self.offset = end
                    return
                if not is_at_exception:
                    error = pasted.first_shortened() or error
        yield self.skip_broken_value(start, error)
        if is_at_exception:
            yield from self.offer(LINE, error.offset)

    def skip_broken_value(self, start: int, error: PasteError) -> Unreadable:
        """Step over all of a broken value, so that no piece of it is taken for the whole."""
        if self.text[start] in "{[(":
            self.offset = self.find_closing_bracket(start)
        else:
            self.offset = find_line_end(self.text, start)
        is_json_line = begins_line(self.text, start) and self.text.startswith(('{"', '[{"'), start)
        fatal = is_json_line or bool(TRAFFIC_KEY.search(self.text, start, self.offset))
        return Unreadable(error, fatal, was_skipped=True)

    def find_closing_bracket(self, start: int) -> int:
        """Return the offset after the bracket that closes the one at `start`, or else the end of the text."""
        end = len(self.text)
        depth = 0
        for count, token in enumerate(_STRING_OR_BRACKET.finditer(self.text, start)):
            if token["opening"]:
                depth += 1
            elif token["closing"]:
                depth -= 1
            if depth == 0 or count > _MAX_SKIPPED_TOKENS:
                end = token.end()
                break
        self.source.paste.count_work(count)
        return end
