"""LangChain's messages and LangGraph's states. Their readers are loaded on first use."""

from itertools import groupby
from typing import TypeGuard

from playground.core.lazy_patterns import lazy_pattern
from playground.importers.document import Document
from playground.importers.dumps.langchain.spellings import is_too_short_to_read, recognise
from playground.importers.dumps.langchain.states import LABEL, Piece, find_pieces, is_stream_metadata
from playground.importers.dumps.quoted_code import stands_in_code
from playground.importers.errors.found import FoundError
from playground.importers.text.scanning import Marker, Unreadable, UnreadText
from playground.importers.text.source import PasteError, Place, SourceText, count_leading_space
from playground.importers.text.values import PastedValue, parse_loose, passage

from .base import Format, Item, OtherValue, ReadNested
from .printed_replies import read_framework_message

_KEYS_OF_A_DUMP = ("id", "type", "additional_kwargs", "response_metadata", "tool_calls")
_SERVER_EVENT = lazy_pattern(
    r"event: ?(?P<mode>values|updates|messages|custom|debug|tasks|checkpoints"
    r'|metadata(?=\s++data: ?\{\s*+"run_id"))(?:[/|]\S{1,500}+)?\s++data: ?'
)


def _read_value(pasted: PastedValue, _: ReadNested) -> list[Item]:
    pieces = find_pieces(pasted)
    if pasted.is_shortened and any(is_too_short_to_read(each) for piece in pieces for each in piece.members):
        return []  # The scanner then says how to print it whole.
    return list(pieces)


def _read_server_event(marker: Marker, _: ReadNested) -> list[Item]:
    """Read one event of a run that LangGraph's server streams."""
    event = _SERVER_EVENT.match(marker.source.text, marker.start)
    if event is None:
        return []
    try:
        data, marker.end = parse_loose(marker.source, event.end())
    except PasteError as error:
        return [Unreadable(error, fatal=False)]
    pieces = find_pieces(data) if event["mode"] in ("values", "updates", "messages") else []
    return [*pieces] or [Piece(LABEL, (), form="update")]


def _join(items: list[Item]) -> list[Item]:
    pieces = [item for item in items if isinstance(item, Piece)]
    if not pieces:
        return items
    if len(items) > len(pieces) and all(map(_may_be_code, pieces)):
        return [OtherValue(item.members[0]) if isinstance(item, Piece) else item for item in items]
    if not all(map(_may_be_code, pieces)):
        items = [OtherValue(item.members[0]) if _is_code(item) else item for item in items]
    if all(map(_as_reply, pieces)):
        return [each for item in items for each in (_as_reply(item) if isinstance(item, Piece) else [item])]
    from playground.importers.dumps.langchain.joining import join

    joined: list[Item] = []
    for is_printout, group in groupby(items, lambda item: isinstance(item, Piece | OtherValue | UnreadText)):
        run = list(group)
        if is_printout:
            joined += join([item for item in run if isinstance(item, Piece)])
        joined += [item for item in run if not (isinstance(item, Piece) or _is_stream_metadata(item))]
    return joined


def _may_be_code(piece: Piece) -> bool:
    """A program or its traceback may build a few messages. With no call among them, they are no dump."""
    raws = [raw for member in piece.members if (raw := recognise(member))]
    return bool(raws) and all(raw.fields.keys().isdisjoint(_KEYS_OF_A_DUMP) for raw in raws)


def _is_code(item: Item) -> TypeGuard[Piece]:
    return isinstance(item, Piece) and _may_be_code(item) and stands_in_code(item.members[0])


def _as_reply(piece: Piece) -> list[Item]:
    """The model's message with no conversation around it is a reply, if it says how that ended."""
    raw = recognise(piece.members[0]) if piece.form == "message" else None
    return read_framework_message(raw.fields) if raw else []


def _is_stream_metadata(item: Item) -> bool:
    return isinstance(item, OtherValue) and is_stream_metadata(item.pasted.value)


def _read_pretty_print(source: SourceText, read_nested: ReadNested) -> list[Item]:
    if " Message " not in source.text or "========" not in source.text:
        return []
    from playground.importers.dumps.langchain.pretty import read_printout

    printout = read_printout(source)
    if printout is None:
        return []
    before = _read_beside(source, 0, printout.start, read_nested)
    after = _read_beside(source, printout.end, len(source.text), read_nested)
    return [*before, printout.dump, *after]


def _read_beside(source: SourceText, start: int, end: int, read_nested: ReadNested) -> list[Item]:
    """Beside the messages there may be prose, code or a traceback."""
    text = source.text[start:end]
    if not any(line.strip() and not line.startswith("```") for line in text.split("\n")):
        return []
    items = read_nested(passage(source, start, end))
    found: list[Item] = [item for item in items if isinstance(item, Document | FoundError)]
    return found or [UnreadText(Place(source, start + count_leading_space(text)))]


MESSAGES = Format(
    "LangChain messages",
    read_text=_read_pretty_print,
    marker_words=("event:",),
    read_marker=_read_server_event,
    read_object=_read_value,
    read_list=_read_value,
    takes_printed_objects=True,
    join=_join,
)
