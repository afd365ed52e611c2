"""Assembles the items that the formats found into documents.

It joins fragments, and has `pairing` give each request its URL, status and reply, which logs and bug reports
give apart.
"""

from dataclasses import dataclass, field, replace
from itertools import groupby

from playground.core import jsontext
from playground.core.errors import LimitError
from playground.dialects import detect
from playground.dialects.json_access import as_object, value_at
from playground.dialects.reply_pieces import reply_around_message

from . import kinds
from .document import Document, Kind, SkippedLine
from .errors.found import FoundError
from .errors.merging import is_repeat, merge_errors
from .formats import fields
from .formats.base import CutLine, Fragment, Item, OtherValue, RequestUrl
from .formats.reply_pieces import PIECE_NOTE
from .limits import MAX_DOCUMENTS
from .pairing import chunks, lanes, replies
from .pairing.entries import Entry, entries_of
from .text.scanning import Unreadable, UnreadText
from .text.source import PasteError, Place
from .text.values import PastedValue, join_as_list
from .unread import notes_on_unread


@dataclass
class PasteContents:
    # Their dialects are still unknown, and their keys are still in.
    documents: list[Document] = field(default_factory=list)
    other_values: list[PastedValue] = field(default_factory=list)
    skipped_errors: list[PasteError] = field(default_factory=list)
    skipped_lines: list[SkippedLine] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # They say what was not read.


def assemble(items: list[Item]) -> PasteContents:
    """Raises the error of the first fatally unreadable item, unless a refusal can be read without it."""
    contents = PasteContents()
    unread: list[Place] = []
    broken_data: list[PasteError] = []
    has_error = any(map(is_certain_error, items))
    merged_lanes = [merge_errors(lane) for lane in lanes.split(items)]
    if len(merged_lanes) == 1:
        merged_lanes = [_with_closing_refusal(merged_lanes[0])]
    for item in items:
        if isinstance(item, Unreadable) and item.fatal:
            if not (has_error and item.was_skipped):
                raise item.error
            broken_data.append(item.error)
        elif isinstance(item, CutLine):
            contents.skipped_lines.append(SkippedLine(item.line, item.cause))
    traffic_lanes = [_traffic_in(lane, contents, unread) for lane in merged_lanes]
    traffic = [item for lane in traffic_lanes for item in lane]
    if len(contents.other_values) == 1 and not any(isinstance(item, Document | Fragment) for item in traffic):
        # A history key is too little to tell a request from other data, but here there is no other data.
        (only,) = contents.other_values
        if kinds.has_history_key(only.value) and not kinds.is_openapi(only.value):
            traffic_lanes[0].append(Document("request", body=only.value, pasted=only))
            unread.remove(only.place)
    contents.documents = _documents_of(traffic_lanes, unread)
    if not any(document.body for document in contents.documents) and contents.skipped_errors:
        # With no request, the user needs to know why what may have been one was not read.
        first = contents.skipped_errors[0]
        unread.remove(Place(first.source, first.offset))
        broken_data.append(first)
    contents.notes = notes_on_unread(unread, broken_data, contents.skipped_lines)
    _check_count(len(contents.documents))
    return contents


def _check_count(count: int) -> None:
    if count > MAX_DOCUMENTS:
        raise LimitError(f"the text holds more than the limit of {MAX_DOCUMENTS:,} requests and replies.")


def _traffic_in(items: list[Item], contents: PasteContents, unread: list[Place]) -> list[Item]:
    """Return the items that documents are made of. The others go to `contents` and `unread`."""
    traffic: list[Item] = []
    for item in items:
        if isinstance(item, Unreadable):
            if not item.fatal:
                contents.skipped_errors.append(item.error)
                unread.append(Place(item.error.source, item.error.offset))
        elif isinstance(item, UnreadText):
            unread.append(item.place)
        elif isinstance(item, OtherValue):
            contents.other_values.append(item.pasted)
            unread.append(item.pasted.place)
        else:
            traffic.append(item)
    return traffic


def _documents_of(traffic_lanes: list[list[Item]], unread: list[Place]) -> list[Document]:
    traffic = [item for lane in traffic_lanes for item in lane]
    has_whole_document = any(isinstance(item, Document) and item.kind != "response" for item in traffic)
    entries: list[Entry] = []
    for lane in traffic_lanes:
        entries += entries_of(_join_fragments(chunks.join_streams(lane), unread, has_whole_document))
    if len(traffic_lanes) > 1:
        entries.sort(key=lambda entry: entry.clues.position)
    _check_count(sum(entry.kind != "response" for entry in entries))  # Pairing so many would be slow.
    documents = replies.pair(entries)
    if not any(isinstance(entry, CutLine) for entry in entries):
        documents = _with_earlier_error(documents)
    if len(documents) == 1 and not documents[0].url:
        urls = [item.url for item in traffic if isinstance(item, RequestUrl)]
        return [replace(documents[0], url=urls[-1])] if urls else documents
    return documents


def is_certain_error(item: Item) -> bool:
    """Whether it is an error that happened, and not one that a program's source mentions or returns."""
    if isinstance(item, Document) and item.kind == "response" and item.refused:
        error = value_at(jsontext.parse_or((item.reply or b"").decode(errors="replace")), "error")
        return "message" in as_object(error) and not error.keys().isdisjoint(("type", "param", "status"))
    return isinstance(item, FoundError) and item.is_certain


def _with_closing_refusal(items: list[Item]) -> list[Item]:
    """Take a bare {"message": ...} for a refusal, if it ends a paste that has no other stray value."""
    others = [item for item in items if isinstance(item, OtherValue)]
    if len(others) != 1 or not kinds.is_bare_message(others[0].pasted.value):
        return items
    if others[0] is not next(item for item in reversed(items) if not isinstance(item, UnreadText)):
        return items
    if any(isinstance(item, Document) and (item.reply or item.kind != "request") for item in items):
        return items
    refusal = Document("response", reply=fields.reply_bytes(others[0].pasted.value))
    return [refusal if item is others[0] else item for item in items]


def _join_fragments(items: list[Item], unread: list[Place], has_whole_document: bool) -> list[Item]:
    """Replace each run of messages or tools. Beside a whole document, they go to `unread`."""
    joined: list[Item] = []
    groups = groupby(items, lambda item: item.kind if isinstance(item, Fragment) else None)
    runs = [(kind, list(run)) for kind, run in groups]
    for index, (kind, run) in enumerate(runs):
        if kind is None:
            joined += run
            continue
        values = [item.pasted for item in run if isinstance(item, Fragment)]
        if reply := _printed_reply(values, joined, is_last=index == len(runs) - 1):
            joined.append(replace(reply, clues=lanes.clues_of(run[0])))
        elif has_whole_document:
            unread += [pasted.place for pasted in values]
        else:
            joined.append(_join_into_list("tools" if kind == "tool" else "request", values))
    return joined


def _printed_reply(values: list[PastedValue], before: list[Item], *, is_last: bool) -> Document | None:
    """Programs print a reply's message without the rest, so one that ends the paste may be the reply."""
    reply = reply_around_message(values[0].value) if len(values) == 1 and is_last else None
    if reply is None:
        return None
    if not before:
        is_reply = bool(values[0].value.get("tool_calls"))  # Any other message is checked as well in a list.
    else:
        request = before[-1]
        is_reply = isinstance(request, Document) and _waits_for(request, fields.reply_bytes(reply))
    return Document("response", reply=fields.reply_bytes(reply), notes=(PIECE_NOTE,)) if is_reply else None


def _waits_for(request: Document, reply: bytes) -> bool:
    if request.kind != "request" or request.reply is not None or not isinstance(request.body, dict):
        return False
    likeliest = detect.request_dialects(request.body, request.path, None)[:1]
    return bool(set(likeliest) & set(detect.reply_dialects(reply)))


def _join_into_list(kind: Kind, values: list[PastedValue]) -> Document:
    body = [pasted.value for pasted in values]
    if len(values) == 1:
        return Document(kind, body=body, pointer_in_body="/0", pasted=values[0])
    return Document(kind, body=body, pasted=join_as_list(values))


def _with_earlier_error(documents: list[Document]) -> list[Document]:
    """A bug report may say "I get this error ... from this request", and may then repeat the error."""
    requests = [index for index, each in enumerate(documents) if each.kind != "response"]
    if len(requests) != 1 or requests[0] == 0:
        return documents
    index = requests[0]
    error, request = documents[index - 1 : index + 1]
    if request.kind != "request" or not error.refused:
        return documents
    if request.reply is None:
        request = replies.with_reply(request, error)
    elif not is_repeat(error, request):
        return documents
    return [*documents[: index - 1], request, *documents[index + 1 :]]
