"""Finds the lines of a log that were cut, so that the rest can be read without them.

A logger's length limit, a rotation, a crash or `tail -c` may take a line's end or its start. A line that has
lost its end may also run into the next one.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeGuard

from playground.core.errors import LimitError
from playground.core.lazy_patterns import lazy_pattern

from . import kinds
from .document import Document
from .dumps.values import Dump
from .errors.found import FoundError
from .formats.base import CutLine, Fragment, Item
from .formats.reply_pieces import PIECE_NOTE
from .pairing import clues
from .text.scanning import Unreadable
from .text.source import Paste, PasteError, SourceText, find_line_end
from .text.values import parse_printed
from .traces.raw_spans import RawSpan
from .traces.values import TraceSpan

MAX_CUT_LINES = 200
_LONGEST_REPORT = 100_000
_SHAPE_LENGTH = 12  # Lines of one log begin alike for about this long.
_MAX_SHAPES = 20
_MAX_RUN_ON_STARTS = 20

# A line of a raw stream is left to the stream's reader, which reports a cut event as the stream's fault.
_LINE_WITH_BRACE = lazy_pattern(r"^(?![ \t]*+data:)[^\n{}]*+[{}][^\n]*+", re.MULTILINE)
_FENCE = lazy_pattern(r"^[ >]*+```", re.MULTILINE)
_DATA_START = lazy_pattern(r"""\[?\{(?=\s{0,200}+(?:["']|\w{1,60}: )|(?<![^\n]\{)$)""", re.MULTILINE)
_END_OF_DATA = lazy_pattern(r"""["'][^\n]{0,200}[\]}]\s*+\Z""")
_STRING = lazy_pattern(r""""(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'""")
_STRAY_QUOTE = lazy_pattern(r"""["']|\x00\w""")  # A NUL stands for a string.
_CONTINUATION = lazy_pattern(r"(?:\n(?:[ \t]++[^\n]*+|[\]}][\]},; ]*+(?=\n|\Z)))*+")

_KEY_END = r"""\\*+["']?\s?[:=]"""
_OF_REQUEST = lazy_pattern(rf"\b(?:messages|contents|input|tools|json_data|max_tokens|tool_choice){_KEY_END}")
_OF_REPLY = lazy_pattern(
    rf"\b(?:choices|candidates|usage|usageMetadata|stop_?[rR]eason|finish_?[rR]eason){_KEY_END}"
    r"|chat\.completion|chatcmpl-|\bresp_\w++\W{2,9}object"
)
_OF_EVENT = lazy_pattern(r"\bchunk\b|delta\b")
_DIRECTION = lazy_pattern(
    r"(?<![a-z])(?:(?P<request>req(?:uest)?)|res(?:p|ponse)?|reply)(?![a-z]|.?id)", re.IGNORECASE
)


class _Cut(NamedTuple):
    start: int
    end: int
    item: CutLine


def scan_around(source: SourceText, scan: Callable[[SourceText], list[Item]]) -> list[Item]:
    """Return the items that `scan` finds. In a log, a CutLine stands for each line that cannot be read.

    Text that is no log keeps its Unreadable items, so that a single broken request gets its exact error.
    """
    work_before = source.paste.work_done
    items = scan(source)
    is_broken = any(map(_is_fatal, items))
    if not is_broken and not _may_hide_cuts(source.text, items):
        return items
    try:
        # This may parse values again, so it has a work limit of its own.
        cuts = _find(replace(source, paste=Paste(source.paste.text)), _lines_of_errors(items))
    except LimitError:
        return items
    if len(cuts) > MAX_CUT_LINES or not (cuts or is_broken):
        return items
    around = items
    if cuts:
        source.paste.work_done = work_before  # The limit is on the text, which is now read a second time.
        source.paste.lines_offered = 0
        around = _scan_between(source, cuts, scan)
    if sum(map(_is_fatal, around)) > MAX_CUT_LINES:
        return items
    if not _is_log(around):
        if cuts and is_broken and _count_whole(around):
            # The parser ran on into the next record, so only the line alone gives the right place.
            alone = scan(source.cut(cuts[0].start, cuts[0].end))
            return alone if any(map(_is_fatal, alone)) else items
        return items
    return [_from_error(item.error) if _is_fatal(item) and item.was_skipped else item for item in around]


def _may_hide_cuts(text: str, items: list[Item]) -> bool:
    """A line that has lost its start raises no error, since the values that are left in it can be read."""
    if _FENCE.search(text, 0, _LONGEST_REPORT):
        return False  # The prose of a bug report may quote scraps of its data.
    count = _count_whole(items)
    if count != 1:
        return count > 1
    first_line, line_break, _ = text[:_LONGEST_REPORT].partition("\n")
    data = _DATA_START.search(first_line)
    return bool(line_break) and _has_lost_start(first_line, data.start() if data else len(first_line))


def _is_fatal(item: Item) -> TypeGuard[Unreadable]:
    return isinstance(item, Unreadable) and item.fatal


def _count_whole(items: list[Item]) -> int:
    """Count the items that cannot be pieces of one broken request."""
    count = 0
    for item in items:
        if isinstance(item, Document):
            is_piece = item.kind == "tools" or PIECE_NOTE in item.notes
            count += not is_piece and not (item.kind == "response" and item.refused)
        elif isinstance(item, Fragment):
            count += item.kind == "event"
        elif isinstance(item, Dump):
            count += len(item.messages) > 1
        else:
            count += isinstance(item, TraceSpan | RawSpan)
    return count


def _is_log(items: list[Item]) -> bool:
    has_request = any(isinstance(item, Document) and kinds.is_request(item.body) for item in items)
    return has_request or _count_whole(items) >= 2


def _lines_of_errors(items: list[Item]) -> set[int]:
    """Return where the lines begin that were read as errors. An error that is cut off still tells much."""
    places = [item.place for item in items if isinstance(item, FoundError) and item.kind == "refusal"]
    return {
        place.source.paste.text.rfind("\n", 0, place.source.to_paste(place.offset)) + 1
        for place in places[:MAX_CUT_LINES]
    }


def _scan_between(
    source: SourceText, cuts: list[_Cut], scan: Callable[[SourceText], list[Item]]
) -> list[Item]:
    items: list[Item] = []
    offset = 0
    for cut in cuts:
        items += scan(source.cut(offset, cut.start))
        items.append(cut.item)
        offset = cut.end
    return items + scan(source.cut(offset, len(source.text)))


def _find(source: SourceText, lines_of_errors: set[int]) -> list[_Cut]:
    """Return each line whose brackets do not match, unless it begins a value that later lines complete."""
    text = source.text
    spans: list[tuple[int, int]] = []
    shapes: set[str] = set()
    offset = 0
    while (line := _LINE_WITH_BRACE.search(text, offset)) and len(spans) <= MAX_CUT_LINES:
        start, offset = line.span()
        if start in lines_of_errors:
            offset = _end_of_record(text, offset)
            continue
        data = _DATA_START.search(text, start, offset + 200)
        data_start = data.start() if data and data.start() < offset else offset
        if _has_lost_start(text[start:offset], data_start - start):
            spans.append((start, offset))
        elif data_start == offset:
            continue
        elif end := _end_of_value(source, data_start, offset):
            offset = end
            if len(shapes) < _MAX_SHAPES:
                shapes.add(_shape(text[start : start + _SHAPE_LENGTH]))
        else:
            if text[start:offset].rstrip().endswith(("{", "[", ",")):
                offset = _end_of_record(text, offset)
            spans.append((start, offset))
    return list(_describe(source, spans, shapes))


def _from_error(error: PasteError) -> CutLine:
    """Return a line whose brackets match, but whose data cannot be read all the same."""
    text = error.source.paste.text
    offset = error.source.to_paste(error.offset)
    start = text.rfind("\n", 0, offset) + 1
    number, column = error.source.paste.line_and_column(offset)
    while start and text[start : start + 1] == " " and offset - start < _LONGEST_REPORT:
        start = text.rfind("\n", 0, start - 1) + 1  # The record began on an earlier line.
    record = text[start : find_line_end(text, offset)]
    cause = f"at column {column}, {error.cause}"
    return CutLine(_kind_of(record), number, cause, clues.in_broken_record(record))


def _describe(source: SourceText, spans: list[tuple[int, int]], shapes: set[str]) -> Iterator[_Cut]:
    text = source.text
    number = 1
    counted_until = 0
    for start, end in spans:
        number += text.count("\n", counted_until, start)
        counted_until = start
        cause = "it is cut off, or its brackets or quotes do not match"
        if next_start := _start_of_next_record(text[start:end], shapes):
            end = start + next_start
            cause = f"it is cut off at column {next_start + 1}, where the next record begins, which was read"
        line = text[start:end]
        yield _Cut(start, end, CutLine(_kind_of(line), number, cause, clues.in_broken_record(line)))


def _is_balanced(data: str) -> bool:
    """This spares whole lines a second parse. After a cut in a string, the quotes pair wrongly."""
    bare = _STRING.sub("\0", data)
    has_stray_quote = _STRAY_QUOTE.search(bare, 0, bare.rfind("}"))
    return bare.count("{") == bare.count("}") and bare.count("[") == bare.count("]") and not has_stray_quote


def _has_lost_start(line: str, data_start: int) -> bool:
    """Whether the line closes an object that it never opened. An indented line may be part of a dump."""
    if line.startswith(("  ", "\t")) or not _END_OF_DATA.search(line[-250:]):
        return False
    before = line[:data_start]
    if line.startswith('"') and _STRING.fullmatch(line.rstrip()):
        return False
    return before.count("}") > before.count("{")


def _end_of_value(source: SourceText, start: int, line_end: int) -> int | None:
    """Return the end of the line on which the value ends, or None if the value is broken."""
    text = source.text
    if _is_balanced(text[start:line_end]):
        return line_end
    try:
        _, end = parse_printed(source, start)  # A value that Node shortened is not cut off.
    except PasteError:
        return None
    last_line_end = find_line_end(text, end)
    rest = _STRING.sub("", text[end:last_line_end])
    return None if rest.count("}") > rest.count("{") else last_line_end


def _end_of_record(text: str, line_end: int) -> int:
    """A record that is printed over several lines goes on as long as they are indented."""
    continuation = _CONTINUATION.match(text, line_end)
    return continuation.end() if continuation else line_end


def _shape(line_start: str) -> str:
    """Return a pattern for lines that begin like this one, whatever their time or their id."""
    return "".join("[0-9a-f]" if each in "0123456789abcdef" else re.escape(each) for each in line_start)


def _start_of_next_record(line: str, shapes: set[str]) -> int | None:
    """Return where a whole record begins that the cut line has run into."""
    if not shapes:
        return None
    starts = [found.start() for found in re.finditer(f"(?={'|'.join(sorted(shapes))})", line)]
    for start in starts[-_MAX_RUN_ON_STARTS:]:
        data = _DATA_START.search(line, start)
        if start and data and _is_balanced(line[data.start() :]) and _kind_of(line[start:]) != "unknown":
            return start
    return None


def _kind_of(line: str) -> Literal["request", "response", "exchange", "event", "unknown"]:
    """Tell from what is left of a line which side of an exchange it was."""
    request = _OF_REQUEST.search(line)
    reply = _OF_REPLY.search(line)
    if request and reply and request.start() < reply.start():
        return "exchange"
    if request and not reply:
        return "request"
    if _OF_EVENT.search(line):
        return "event"
    if reply:
        return "response"
    if direction := _DIRECTION.search(line[:200]):
        return "request" if direction["request"] else "response"
    return "unknown"
