"""Names the messages of a dump that were cut, so that what is left is not taken for the whole.

A terminal's scrollback takes the start of a dump, and a logger's length limit the end of a line.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice

from playground.core.lazy_patterns import lazy_pattern
from playground.importers.document import Document
from playground.importers.formats.base import CutLine, Fragment, Item, OtherValue
from playground.importers.text.scanning import Unreadable, UnreadText
from playground.importers.text.source import PasteError, Place, SourceText, find_line_end
from playground.importers.text.values import parse_printed, parse_printed_fields

from .quoted_code import is_in_code
from .signs import MESSAGE_START
from .values import Dump, DumpedMessage

_LOST_START = "it is the end of a message whose start is missing, so the dump was read from the next one"
_RESULTS_LEFT_OUT = ", without the results whose calls were in the missing part"
_CUT_MESSAGE = "its message is cut off or cannot be read, so a call or a result may only seem to be missing"

_LONGEST_PREFIX = 200
_CHARACTERS_PER_WORK = 5000  # Finding a line's number takes a pass over the text.
_SIBLING_OR_KEY = lazy_pattern(r"""['"\w\])}][)}],\Z|"(?:kwargs|data)":\Z""")
_END_OF_LINE_OF_DATA = lazy_pattern(r"""(?:\w=|['"]: ?)[^\n]{0,200}[)}]\Z""")
_END_OF_PRETTY_CALL = lazy_pattern(r"\n {4}\w++: [^\n]*+\Z")


@dataclass(frozen=True)
class _Line:
    source: SourceText
    start: int
    end: int

    @classmethod
    def around(cls, place: Place) -> "_Line":
        text = place.source.text
        return cls(place.source, text.rfind("\n", 0, place.offset) + 1, find_line_end(text, place.offset))

    def holds(self, place: Place) -> bool:
        return place.source is self.source and self.start <= place.offset <= self.end

    @cached_property
    def is_cut(self) -> bool:
        """Whether it begins with a message that cannot be parsed."""
        head = self.source.text[self.start : min(self.end, self.start + _LONGEST_PREFIX)]
        message = MESSAGE_START.search(head)
        if message is None or is_in_code(head[: message.start()]):
            return False
        parse = parse_printed_fields if message.group().startswith("content") else parse_printed
        try:
            parse(self.source, self.start + message.start())
        except PasteError:
            return True
        return False


def with_cuts_named(items: list[Item], unjoined: list[Item]) -> list[Item]:
    """Return the items with a CutLine for each message that is only partly there.

    Joining keeps only the last copy of a message, so `unjoined` is needed to tell where the dump begins.
    """
    named: list[Item] = []
    line: _Line | None = None
    for item in _with_lost_start_named(items, unjoined):
        place = _place_of_scrap(item)
        if place and not (line and line.holds(place)):
            line = _Line.around(place)
            if line.is_cut:
                place.source.paste.count_work(len(place.source.paste.text) // _CHARACTERS_PER_WORK)
                named.append(CutLine("response", place.line, _CUT_MESSAGE))
        if not (place and line and line.is_cut):
            named.append(item)
    return named


def _with_lost_start_named(items: list[Item], unjoined: list[Item]) -> list[Item]:
    """The results that such a dump begins with would look like orphans, so they are left out."""
    dump = next((item for item in items if isinstance(item, Dump) and item.messages), None)
    if dump is None:
        return items
    printed = (item.first_place for item in unjoined if isinstance(item, Dump))
    places = [dump.messages[0].place, *islice(filter(None, printed), 1)]
    first = min(places, key=lambda each: each.place.source.to_paste(each.place.offset))
    start = first.place
    before = start.source.text[: start.offset].rstrip()
    if first.key or not _is_end_of_message(before):  # With a key, it is in a list that is whole.
        return items
    cause = _LOST_START + _RESULTS_LEFT_OUT if _is_results(dump.messages[0]) else _LOST_START
    cut = CutLine("response", Place(start.source, len(before) - 1).line, cause)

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
