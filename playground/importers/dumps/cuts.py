"""Names the messages of a dump that were cut, so that what is left is not taken for the whole.

A terminal's scrollback takes the start of a dump, and a logger's length limit the end of a line.
"""

from dataclasses import replace
from itertools import dropwhile

from playground.core.lazy_patterns import lazy_pattern
from playground.importers.document import Document
from playground.importers.formats.base import CutLine, Fragment, Item, OtherValue
from playground.importers.text.scanning import Unreadable, UnreadText
from playground.importers.text.source import PasteError, Place
from playground.importers.text.values import parse_printed, parse_printed_fields

from .quoted_code import is_in_code
from .signs import MESSAGE_START
from .values import Dump, DumpedMessage

_LOST_START = "it is the end of a message whose start is missing, so the dump was read from the next one"
_RESULTS_LEFT_OUT = ", without the results whose calls were in the missing part"
_CUT_MESSAGE = "its message is cut off or cannot be read, so a call or a result may only seem to be missing"

_REACH = 4000  # This much of the text before a dump is looked at.
_LONGEST_PREFIX = 200
_CHARACTERS_PER_WORK = 5000  # Finding a line's number takes a pass over the text.
_SIBLING_OR_KEY = lazy_pattern(r"""['"\w\])}][)}],\Z|"(?:kwargs|data)":\Z""")
_END_OF_LINE_OF_DATA = lazy_pattern(r"""(?:\w=|['"]: ?)[^\n]{0,200}[)}]\Z""")
_END_OF_PRETTY_CALL = lazy_pattern(r"\n {4}\w++: [^\n]*+\Z")


def with_cuts_named(items: list[Item]) -> list[Item]:
    """Return the items with a CutLine for each message that is only partly there."""
    named: list[Item] = []
    cut_lines: set[int] = set()
    for item in _with_lost_start_named(items):
        line = _line_of_cut_message(item)
        if line is None:
            named.append(item)
        elif line not in cut_lines:
            cut_lines.add(line)
            named.append(CutLine("response", line, _CUT_MESSAGE))
    return named


def _with_lost_start_named(items: list[Item]) -> list[Item]:
    """The results that such a dump begins with would look like orphans, so they are left out."""
    dumps = [item for item in items if isinstance(item, Dump) and item.messages]
    if not dumps:
        return items
    first = dumps[0].messages[0]
    start = first.place.place
    reach = max(0, start.offset - _REACH)
    before = start.source.text[reach : start.offset].rstrip()
    if first.place.key or not _is_end_of_message(before):  # With a key, it is in a list that is whole.
        return items
    line = Place(start.source, reach + len(before) - 1).line
    cut = CutLine("response", line, _LOST_START + _RESULTS_LEFT_OUT if _is_results(first) else _LOST_START)

    kept: list[Item] = [cut]
    for index, item in enumerate(items):
        if isinstance(item, Dump):
            if messages := tuple(dropwhile(_is_results, item.messages)):
                return [*kept, replace(item, messages=messages), *items[index + 1 :]]
        elif _place_of_scrap(item) is None:
            kept.append(item)
    raise start.source.error(start.offset, "the dump has lost its start, and only results are left")


def _is_results(each: DumpedMessage) -> bool:
    return each.message.role == "tool"


def _is_end_of_message(text: str) -> bool:
    end = text[-2 * _LONGEST_PREFIX :]
    if _SIBLING_OR_KEY.search(end) or _END_OF_PRETTY_CALL.search(end):
        return True
    closes_unopened = text.count(")") > text.count("(") or text.count("}") > text.count("{")
    return closes_unopened and bool(_END_OF_LINE_OF_DATA.search(end))


def _place_of_scrap(item: Item) -> Place | None:
    """A piece of a cut message may be unreadable, or look like a message, a tool or other data."""
    if isinstance(item, UnreadText):
        return item.place
    if isinstance(item, OtherValue | Fragment):
        return item.pasted.place
    if isinstance(item, Unreadable) and not item.fatal:
        return Place(item.error.source, item.error.offset)
    if isinstance(item, Document) and isinstance(item.body, list) and item.pasted:
        return item.pasted.place
    return None


def _line_of_cut_message(item: Item) -> int | None:
    """Return the number of the item's line, if that begins with a message which cannot be parsed."""
    place = _place_of_scrap(item)
    if place is None:
        return None
    text = place.source.text
    line_start = text.rfind("\n", 0, place.offset) + 1
    place.source.paste.count_work((place.offset - line_start) // _CHARACTERS_PER_WORK)
    head = text[line_start : line_start + _LONGEST_PREFIX].partition("\n")[0]
    message = MESSAGE_START.search(head)
    if message is None or is_in_code(head[: message.start()]):
        return None
    parse = parse_printed_fields if message.group().startswith("content") else parse_printed
    try:
        parse(place.source, line_start + message.start())
    except PasteError:
        place.source.paste.count_work(len(text) // _CHARACTERS_PER_WORK)
        return place.line
    return None
