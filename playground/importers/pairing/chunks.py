"""Joins logged events into streams. The events of streams that ran at once are sorted by their ids."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from playground import dialects
from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects import detect
from playground.dialects.json_access import as_string, value_at
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.formats import fields
from playground.importers.formats.base import CutLine, Fragment, Item
from playground.transcript.requests import Reply

from .clues import Clues

_ID_PATHS = (("id",), ("responseId",), ("message", "id"), ("response", "id"))
_RAW_ID = lazy_pattern(rb'"(?:id|responseId)": ?"([^"]++)"')
_LAST_EVENTS_READ = 4
_MIXED_NOTE = (
    "Two streams seem to overlap here, and not all of their events have an id. "
    "So this reply may lack some events, or hold some of the other's."
)
_CUT_NOTE = "Line {line} was not read, so this stream may lack an event."


def join_streams(items: list[Item]) -> list[Item]:
    """Replace the events with the replies that they form. Each stands where its first event did."""
    sorter = _StreamSorter([item.pasted.value for item in items if _is_event(item)])
    joined: list[Item | _Stream] = []
    for item in items:
        stream = sorter.current
        if _is_event(item):
            if begun := sorter.add(item.pasted.value, item.clues):
                joined.append(begun)
        elif stream and isinstance(item, CutLine) and _may_be_event(item, stream):
            stream.notes.append(_CUT_NOTE.format(line=item.line))
        elif stream and (error := _closing_error(stream.events[-1], item)):
            stream.events.append(error)
            sorter.interrupt()
        else:
            joined.append(item)
            sorter.interrupt()
    return [each.as_document() if isinstance(each, _Stream) else each for each in joined]


def split_raw_stream(stream: bytes) -> list[bytes]:
    """Return the streams whose events are mixed in these server-sent events. As a rule there is one."""
    if len(set(_RAW_ID.findall(stream))) < 2:
        return [stream]
    frames = [frame + b"\n\n" for frame in stream.rstrip(b"\n").split(b"\n\n")]
    events = [next((value for value, _ in detect.reply_values(frame)), None) for frame in frames]
    if not _ids_name_streams([event for event in events if event]):
        return [stream]
    frames_by_id: dict[str, list[bytes]] = {}
    current = ""
    for frame, event in zip(frames, events, strict=True):
        current = _stream_id(event) or current
        frames_by_id.setdefault(current, []).append(frame)
    opening = frames_by_id.pop("", [])
    return [b"".join([*opening, *each]) for each in frames_by_id.values()]


def _is_event(item: Item) -> TypeGuard[Fragment]:
    return isinstance(item, Fragment) and item.kind == "event"


def _may_be_event(cut: CutLine, stream: "_Stream") -> bool:
    return cut.kind == "event" or (cut.kind != "request" and not _has_ended(stream))


def _closing_error(last_event: Json, following: Item) -> Json:
    """Return the error with which a stream broke off, if the item after its last event is one."""
    is_unfinished = kinds.is_reply_or_event(last_event) and not kinds.ends_reply(last_event)
    if not (is_unfinished and isinstance(following, Document) and following.kind == "response"):
        return None
    value = jsontext.parse_or((following.reply or b"").decode(errors="replace"))
    return value if kinds.is_error(value) else None


@dataclass
class _Stream:
    clues: Clues
    events: list[Json] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_document(self) -> Document:
        is_whole_reply = len(self.events) == 1 and not kinds.is_event(self.events[0])
        reply = fields.reply_bytes(self.events[0]) if is_whole_reply else fields.stream_bytes(self.events)
        return Document("response", reply=reply, clues=self.clues, notes=tuple(dict.fromkeys(self.notes)))


def _stream_id(event: Json) -> str:
    return next(filter(None, (as_string(value_at(event, *path)) for path in _ID_PATHS)), "")


def _ids_name_streams(events: Sequence[Json]) -> bool:
    """Whether there are several streams to tell apart. Some servers give each event an id of its own."""
    counts = Counter(filter(None, map(_stream_id, events)))
    if len(counts) < 2:
        return False
    if counts.total() < len(events) / 2:
        return True  # In some dialects, only the first event of a stream has its id.
    return sum(count > 1 for count in counts.values()) >= 2


class _StreamSorter:
    """Takes a lane's events in order, and keeps the streams that they form."""

    def __init__(self, events: Sequence[Json]) -> None:
        self.uses_ids = _ids_name_streams(events)
        self.current: _Stream | None = None
        self.by_id: dict[str, _Stream] = {}
        self.has_events_without_id = not all(map(_stream_id, events))
        self.interrupted: set[str] = set()  # The ids of the streams that other traffic has come after.
        self.recent: set[str] = set()

    def interrupt(self) -> None:
        """Note that something else stands between the last event and the next."""
        self.current = None
        self.interrupted |= self.recent
        self.recent = set()

    def add(self, event: Json, clues: Clues) -> _Stream | None:
        """Return the stream that the event begins, if it begins one."""
        event_id = _stream_id(event) if self.uses_ids else ""
        stream = self._stream_with_id(event_id, event) if event_id else self.current
        begun = None
        if stream is None:
            begun = stream = _Stream(clues)
            if self.current and self.has_events_without_id and not _has_ended(self.current):
                self.current.notes.append(_MIXED_NOTE)
                stream.notes.append(_MIXED_NOTE)
        stream.events.append(event)
        self.current = stream
        if event_id:
            self.by_id[event_id] = stream
            self.recent.add(event_id)
        if kinds.ends_reply(event):  # Whole replies that look like events may follow each other.
            self.current = None
            self.by_id.pop(event_id, None)
        return begun

    def _stream_with_id(self, event_id: str, event: Json) -> _Stream | None:
        stream = self.by_id.get(event_id)
        if stream and event_id in self.interrupted:
            self.interrupted.remove(event_id)
            if _has_ended(stream) and _read([event]).message.parts:
                return None  # A cache or a small server has used the id again.
        return stream


def _has_ended(stream: _Stream) -> bool:
    return _read(stream.events[-_LAST_EVENTS_READ:]).ending != "cut"


def _read(events: list[Json]) -> Reply:
    body = fields.stream_bytes(events)
    names = detect.reply_dialects(body) or [dialects.DEFAULT]
    return dialects.get(names[0]).read_reply(body)
