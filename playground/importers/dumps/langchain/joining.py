"""Puts together the states, updates, messages and chunks that a program printed one after another.

Messages are told apart by their ids, and an update is applied as LangGraph's `add_messages` does it.
"""

from dataclasses import dataclass, field

from playground.importers.dumps.values import Dump, DumpedMessage
from playground.importers.text.values import PastedValue

from .chunks import add_up
from .messages import read_message
from .spellings import RawMessage, recognise
from .states import LABEL, Piece

_REMOVE_ALL = "__remove_all__"
_ASSUMED_USER = "print(message) shows no class, so any system message was read as the user's."
_SHORTENED = (
    'console.log left out nested values, which were read as the text "[Object]" or "[Array]". '
    "Print JSON.stringify(messages) to get them."
)
_REMOVED = "Messages that a RemoveMessage deletes were left out."


@dataclass
class _Entry:
    """One message, or the chunks of one."""

    place: PastedValue
    raws: list[RawMessage]

    @classmethod
    def of(cls, member: PastedValue) -> "_Entry":
        raw = recognise(member)
        return cls(member, [raw] if raw else [])

    @property
    def id(self) -> str:
        return self.raws[0].id if self.raws else ""

    @property
    def kind(self) -> str:
        return self.raws[0].kind if self.raws else "human"

    @property
    def is_chunk(self) -> bool:
        return self.kind == "ai" and self.raws[0].is_chunk

    def is_copy_of(self, other: "_Entry") -> bool:
        return self.kind == other.kind and self.place.value == other.place.value

    def read(self) -> DumpedMessage:
        return add_up(self.raws) if self.is_chunk else read_message(self.place)


@dataclass
class _Thread:
    """One conversation, as far as it has been printed."""

    entries: dict[int, _Entry] = field(default_factory=dict)  # The keys only grow, so removal is quick.
    key_by_id: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    next_key: int = 0

    def get(self, message_id: str) -> _Entry | None:
        return self.entries.get(self.key_by_id.get(message_id, -1))

    def add(self, entry: _Entry, *, replaces: bool = False) -> None:
        earlier = self.get(entry.id)
        if entry.kind == "remove":
            self.remove(entry.id)
        elif entry.is_chunk and (streaming := self.stream_of(entry)):
            streaming.raws += entry.raws
        elif earlier and (replaces or earlier.is_chunk):
            self.entries[self.key_by_id[entry.id]] = entry
        else:
            self.entries[self.next_key] = entry
            if entry.id:
                self.key_by_id[entry.id] = self.next_key
            self.next_key += 1

    def stream_of(self, chunk: _Entry) -> _Entry | None:
        """Return the chunks that this one goes on from. A stream's last chunk may have another id."""
        last = self.entries.get(self.next_key - 1)
        is_closing = chunk.raws[0].fields.get("chunk_position") == "last"
        earlier = self.get(chunk.id) or (last if is_closing or not chunk.id else None)
        return earlier if earlier and earlier.is_chunk else None

    def remove(self, message_id: str) -> None:
        if message_id == _REMOVE_ALL:
            self.entries.clear()
        elif self.entries.pop(self.key_by_id.get(message_id, -1), None):
            self.notes.append(_REMOVED)

    def replace_all(self, entries: list[_Entry]) -> None:
        self.entries.clear()
        for entry in entries:
            self.add(entry)

    def begins_like(self, entries: list[_Entry]) -> bool:
        """Whether the shorter of the two is how the other begins."""
        pairs = zip(self.entries.values(), entries, strict=False)
        return all((old.id and old.id == new.id) or old.is_copy_of(new) for old, new in pairs)

    def as_dump(self) -> Dump:
        entries = list(self.entries.values())
        notes = list(self.notes)
        if any(raw.is_kind_assumed for entry in entries for raw in entry.raws):
            notes.append(_ASSUMED_USER)
        if any(raw.is_shortened for entry in entries for raw in entry.raws):
            notes.append(_SHORTENED)
        return Dump(LABEL, tuple(entry.read() for entry in entries), notes=tuple(dict.fromkeys(notes)))


def join(pieces: list[Piece]) -> list[Dump]:
    threads = [_Thread()]
    for piece in pieces:
        entries = [_Entry.of(member) for member in piece.members]
        if piece.form != "list":
            _add(threads[-1], entries, piece)
        elif not _take_state(threads[-1], entries):
            threads.append(_Thread())
            threads[-1].replace_all(entries)
        threads[-1].notes += piece.notes
    return [thread.as_dump() for thread in threads if thread.entries]


def _add(thread: _Thread, entries: list[_Entry], piece: Piece) -> None:
    for entry in entries:
        earlier = thread.get(entry.id)
        is_printed_again = earlier is not None and earlier.is_copy_of(entry)
        thread.add(entry, replaces=piece.form == "update" or is_printed_again)


def _take_state(thread: _Thread, entries: list[_Entry]) -> bool:
    """Take a list that may be the thread at another time, and return whether it belongs to the thread."""
    if thread.begins_like(entries):
        if len(entries) >= len(thread.entries):  # A history of states has the newest first.
            thread.replace_all(entries)
    elif entries[0].kind in ("ai", "tool", "remove"):
        for entry in entries:  # This is what a node returned.
            thread.add(entry, replaces=True)
    elif any(thread.get(entry.id) for entry in entries):
        thread.replace_all(entries)
    else:
        return False
    return True
