"""Works out what a paste holds, by offering its text and its values to the registered formats."""

from collections.abc import Iterator
from functools import partial

from playground.core.errors import LimitError
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_object

from . import cut_lines, kinds
from .assembly import PasteContents, assemble, is_certain_error
from .document import Document
from .dumps.cuts import with_cuts_named
from .dumps.quoted_code import without_code
from .dumps.sent import with_sent_dumps_as_requests
from .dumps.values import Dump
from .errors.found import FoundError
from .errors.last_resort import read_as_one_error, reread_unexplained
from .formats import registry
from .formats.base import Fragment, Item, OtherValue, ReadNested
from .formats.logged_dumps import with_error_of_record
from .limits import MAX_ENCODINGS
from .pairing import lanes
from .text.fences import split_at_fences
from .text.scanning import LINE, Marker, PrintedObject, Unreadable, UnreadText, scan
from .text.source import PasteError, Place, SourceText
from .text.values import PastedValue
from .tools.base import ToolImport
from .traces.raw_spans import LoggedEvent, RawSpan
from .traces.values import TraceSpan

_CALL_TO_A_MODEL = lazy_pattern(r"\b(?:messages|contents|input)=")


def classify_paste(
    source: SourceText, *, for_tools: bool = False, has_dialect: bool = False
) -> PasteContents | ToolImport:
    """Return the documents in the text, or else the tools that it describes. Raises InputError."""
    for each in registry.FORMATS:
        if claimed := each.read_text(source, _read_value):
            return claimed if isinstance(claimed, ToolImport) else assemble(_with_sessions_built(claimed))
    try:
        items = cut_lines.scan_around(source, partial(_scan_text, encodings=0))
        items = _with_sessions_built(items, has_dialect=has_dialect)
        if for_tools:
            items = [item for item in items if not isinstance(item, FoundError)]
        contents = assemble(items)
    except PasteError:
        # A function's body may look like broken data. But in code that calls a model, the error matters.
        may_be_tools = for_tools or not _CALL_TO_A_MODEL.search(source.text)
        if may_be_tools and (tools := _tools_from_text(source)):
            return tools
        if not for_tools and (error := read_as_one_error(source)):
            return assemble([error])
        raise
    if not for_tools and (error := reread_unexplained(source, contents.documents)):
        return assemble([error])
    has_certain_error = not for_tools and any(map(is_certain_error, items))
    if any(map(_is_unmistakable, contents.documents)) or has_certain_error:
        return contents
    tools = _tools_from_text(source)
    if not tools and not contents.documents:
        tools = _tools_from_values(contents.other_values)
    if not (tools or contents.documents or for_tools) and (error := read_as_one_error(source)):
        return assemble([error])
    return tools or contents


def _with_sessions_built(items: list[Item], *, has_dialect: bool = False) -> list[Item]:
    if not any(isinstance(item, Dump | TraceSpan | RawSpan | LoggedEvent) for item in items):
        return items
    from .dumps.building.items import with_sessions_built  # Other pastes are checked sooner without it.

    unjoined = with_sent_dumps_as_requests(items, has_dialect=has_dialect)
    items = unjoined
    for each in registry.FORMATS:
        items = each.join(items)
    if any(isinstance(item, Dump) for item in items):
        items = with_cuts_named(without_code(items), unjoined)
    return with_sessions_built(items)


def _is_unmistakable(document: Document) -> bool:
    """Whether it cannot be a mere object in a program, such as the {"error": ...} that a function returns."""
    if document.kind == "tools":
        return any(map(kinds.has_schema, document.body))
    return document.kind != "response"


def _tools_from_text(source: SourceText) -> ToolImport | None:
    for each in registry.FORMATS:
        if tools := each.tools_from_text(source):
            return tools
    return None


def _tools_from_values(values: list[PastedValue]) -> ToolImport | None:
    for pasted in values:
        for each in registry.FORMATS:
            if tools := each.tools_from_value(pasted.value):
                return tools
    return None


def _scan_text(source: SourceText, encodings: int) -> list[Item]:
    """Return the items in the text. `encodings` counts the string literals that the text stands inside."""
    items: list[tuple[Item, bool]] = []
    for region in split_at_fences(source):
        items += [(item, region.fenced) for item in _scan_region(region.source, encodings)]
    in_fences = [item for item, fenced in items if fenced]
    if not any(isinstance(item, Document | Dump | TraceSpan | RawSpan | Fragment) for item in in_fences):
        return [item for item, _ in items]
    has_request = any(isinstance(item, Document) and item.kind == "request" for item in in_fences)
    return [item if fenced else _unless_quotation(item, has_request) for item, fenced in items]


def _unless_quotation(item: Item, has_fenced_request: bool) -> Item:
    """An item in the prose may only quote a bit of the fenced data. A reply or an error never does."""
    if isinstance(item, Document) and has_fenced_request and item.pasted and not item.url:
        return UnreadText(item.pasted.place)
    if isinstance(item, Fragment | OtherValue):
        return UnreadText(item.pasted.place)
    if isinstance(item, Unreadable):
        return UnreadText(Place(item.error.source, item.error.offset))
    return item


def _scan_region(source: SourceText, encodings: int) -> Iterator[Item]:
    marker_words = tuple(word for each in registry.FORMATS for word in each.marker_words)
    read_value = partial(_read_value, encodings=encodings)
    for found in scan(source, marker_words):
        if isinstance(found, PastedValue):
            yield from lanes.with_clues_of_line(read_value(found), found.place)
        elif isinstance(found, PrintedObject):
            yield from _read_printed_object(found, read_value)
        elif isinstance(found, Marker):
            yield from lanes.with_clues_of_line(_read_marker(found, read_value), Place(source, found.start))
        else:
            yield found


def _read_printed_object(printed: PrintedObject, read_nested: ReadNested) -> list[Item]:
    value = printed.pasted.value
    if not isinstance(value, dict | list):
        return []
    for each in registry.FORMATS:
        read = each.read_object if isinstance(value, dict) else each.read_list
        if each.takes_printed_objects and (items := read(printed.pasted, read_nested)):
            printed.was_taken = True
            return with_error_of_record(items, printed.pasted, read_nested)
    return []


def _read_marker(marker: Marker, read_nested: ReadNested) -> list[Item]:
    for each in registry.FORMATS:
        if marker.word == LINE and (items := each.read_line(marker, read_nested)):
            return items
        if marker.word in each.marker_words and (items := each.read_marker(marker, read_nested)):
            return items
    return []


def _read_value(pasted: PastedValue, encodings: int = 0) -> list[Item]:
    pasted.paste.count_work(5)
    read_nested = partial(_read_value, encodings=encodings)
    items: list[Item] = []
    if isinstance(pasted.value, dict):
        items = lanes.with_clues_of_record(_read_object(pasted, read_nested), pasted.value)
    elif isinstance(pasted.value, list):
        items = _read_list(pasted, read_nested)
    elif isinstance(pasted.value, str):
        if encodings >= MAX_ENCODINGS:
            raise LimitError(f"the text is JSON-encoded more than the limit of {MAX_ENCODINGS} times.")
        items = _scan_text(pasted.string_contents(), encodings + 1)
        items = [item for item in items if not isinstance(item, UnreadText)]
    return items or [OtherValue(pasted)]


def _read_object(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    for each in registry.FORMATS:
        if items := each.read_object(pasted, read_nested):
            return with_error_of_record(items, pasted, read_nested)
    return []


def _read_list(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    pasted.paste.count_work(len(pasted.value) // 20)
    for each in registry.FORMATS:
        if items := each.read_list(pasted, read_nested):
            return items
    # No format claims the list as a whole, but it may be a list of records or of conversations.
    records = [element for element in pasted.elements() if _is_record_or_conversation(element.value)]
    return [item for record in records for item in read_nested(record) if not isinstance(item, OtherValue)]


def _is_record_or_conversation(value: Json) -> bool:
    if isinstance(value, list):
        return any(kinds.is_message(first) or "parts" in as_object(first) for first in value[:1])
    return isinstance(value, dict)
