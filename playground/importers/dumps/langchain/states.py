"""Finds LangChain's messages in a list, a graph's state, a snapshot or an update."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from playground.core.jsontext import Json
from playground.dialects.json_access import as_object, as_string, field_text
from playground.importers import kinds
from playground.importers.dumps.located import listed
from playground.importers.dumps.sent import has_wire_fields
from playground.importers.dumps.values import Dump
from playground.importers.text.values import PastedValue

from .spellings import recognise

LABEL = "LangChain messages"

# A snapshot, a checkpoint, a server's reply or an event has a whole state under one of these keys.
_STATE_KEYS = ("values", "channel_values", "data", "input", "inputs", "output", "outputs", "result", "state")
_MAX_DEPTH = 3
_MAX_ERROR_SHOWN = 200
_MAX_KEYS_SEARCHED = 50
_MAX_MEMBERS_SEARCHED = 50


@dataclass(frozen=True)
class Piece(Dump):
    """What one printed value holds. It has no `messages` until `joining` has seen its neighbours."""

    members: tuple[PastedValue, ...] = ()
    form: Literal["message", "list", "update"] = "list"

    @property
    def first_place(self) -> PastedValue | None:
        return self.members[0] if self.members else None


def find_pieces(pasted: PastedValue) -> list[Piece]:
    if isinstance(pasted.value, list):
        return _pieces_in_list(pasted)
    if _is_lone_message(pasted):
        return [Piece(LABEL, (), members=(pasted,), form="message")]
    if not isinstance(pasted.value, dict) or (
        "messages" not in pasted.value and kinds.is_error(pasted.value)
    ):
        return []
    return list(_pieces_in_object(pasted, 0))


def is_stream_metadata(value: Json) -> bool:
    """Whether it is what `stream_mode="messages"` yields beside each chunk."""
    return "langgraph_node" in as_object(value)


def _is_lone_message(pasted: PastedValue) -> bool:
    raw = recognise(pasted)
    if raw is None or "role" in raw.fields:
        return raw is not None and raw.is_certain
    return raw.is_certain or (raw.kind == "tool" and not pasted.key) or bool(pasted.class_name)


def _pieces_in_list(pasted: PastedValue) -> list[Piece]:
    members = pasted.value
    if len(members) == 2 and is_stream_metadata(members[1]):
        return find_pieces(pasted.child(0))
    if members and "values" in as_object(members[0]):  # A graph's history has its newest snapshot first.
        return find_pieces(pasted.child(0))
    if members and all(isinstance(member, list) for member in members) and not _holds_messages(pasted):
        # A chat model takes a batch of conversations.
        return [_piece_of(each) for each in pasted.elements() if _holds_messages(each)]
    return [_piece_of(pasted)] if _holds_messages(pasted) else []


def _holds_messages(pasted: PastedValue) -> bool:
    """A history in a wire format has no message that is certainly LangChain's, and no tuple."""
    if not isinstance(pasted.value, list):
        return False
    indexes = range(len(pasted.value))
    for index in {*indexes[:_MAX_MEMBERS_SEARCHED], *indexes[-_MAX_MEMBERS_SEARCHED:]}:
        raw = recognise(pasted.child(index))
        if raw and (raw.is_certain or (isinstance(raw.place.value, list) and _has_only_tuples(pasted))):
            return True
    return False


def _has_only_tuples(pasted: PastedValue) -> bool:
    return all(isinstance(each.value, list) and recognise(each) for each in pasted.elements())


def _piece_of(messages: PastedValue, *, is_update: bool = False, notes: tuple[str, ...] = ()) -> Piece:
    members = messages.elements() if isinstance(messages.value, list) else [messages]
    return Piece(LABEL, (), notes=notes, members=tuple(members), form="update" if is_update else "list")


def _pieces_in_object(pasted: PastedValue, depth: int) -> Iterator[Piece]:
    fields = pasted.value
    if _is_request(pasted):
        return
    keys = [key for key in list(fields)[:_MAX_KEYS_SEARCHED] if isinstance(fields[key], list | dict)]
    if "messages" in fields and "messages" not in keys:
        keys.append("messages")
    holding = [key for key in keys if _holds_messages(pasted.child(key))]
    if "messages" in fields and _is_lone_message(pasted.child("messages")):
        holding.append("messages")
    if not holding and len(batch := listed(pasted, "messages")) == 1 and _holds_messages(batch[0]):
        yield _piece_of(batch[0])  # This is how LangSmith shows a model's input.
        return
    if holding:
        key = "messages" if "messages" in holding else holding[0]
        notes = tuple(
            f'Only "{key}" was read, not the messages in "{each}".' for each in holding if each != key
        )
        yield _piece_of(pasted.child(key), is_update=depth > 0 and pasted.key not in _STATE_KEYS, notes=notes)
        return
    if depth == _MAX_DEPTH:
        return
    # Beside its state, a snapshot has the writes and the tasks that led to it.
    for key in ["values"] if "values" in keys else keys:
        if isinstance(fields[key], dict):
            yield from _pieces_in_object(pasted.child(key), depth + 1)
    if "values" in keys and (notes := _notes_on_tasks(pasted)):
        yield Piece(LABEL, (), notes=notes, form="update")


def _is_request(pasted: PastedValue) -> bool:
    """LangChain's messages in a request to a provider are a fault of that request."""
    fields = pasted.value
    if not kinds.is_request(fields):
        return False
    # A state may name a model too, but only a state is printed as a dict of objects.
    is_printed_state = not pasted.class_name and any(
        each.class_name for each in listed(pasted, "messages")[:2]
    )
    return has_wire_fields(fields) or (isinstance(fields.get("model"), str) and not is_printed_state)


def _notes_on_tasks(snapshot: PastedValue) -> tuple[str, ...]:
    if snapshot.get("values", "messages") is None:
        return ()
    notes = []
    for task in listed(snapshot, "tasks"):
        name = as_string(as_object(task.value).get("name"))
        error = task.get("error")
        if error and error.value:
            words = ": ".join(filter(None, (error.class_name, field_text(error.value))))
            notes.append(f'The node "{name}" failed: {words[:_MAX_ERROR_SHOWN]}')
        elif as_object(task.value).get("interrupts"):
            notes.append(f'The graph is interrupted at the node "{name}".')
    return tuple(notes)
