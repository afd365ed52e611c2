"""Reads messages that were flattened into one attribute for each field, such as gen_ai.prompt.2.role.

A long history needs hundreds of attributes, so these are the ones that a tracer's limits cut.
"""

from dataclasses import dataclass

from playground.dialects.json_access import as_list, type_field
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue, gather
from playground.importers.traces.raw_spans import Attributes
from playground.transcript.messages import Role

from .messages import join_turns, read_message
from .reading import SpanReading, as_structure, indexed


@dataclass(frozen=True)
class Layout:
    """Where a convention keeps each field. A table maps the keys below one index to `read_message`'s."""

    message: dict[str, str]
    calls_key: str
    call: dict[str, str]
    parts_key: str = ""
    part: dict[str, str] | None = None


@dataclass(frozen=True)
class History:
    messages: tuple[DumpedMessage, ...] = ()
    is_partial: bool = False


def read_flattened(reading: SpanReading, prefix: str, layout: Layout, default_role: Role) -> History:
    """A message is left out if it may have lost a field, or if a call's arguments were cut."""
    elements = list(indexed(reading.span.attributes, prefix).values())
    gathered = [message for each in elements if (message := _gather_message(each, layout))]
    is_history = default_role == "user"
    if (
        is_history
        and reading.span.dropped_attributes is None
        and any("role" not in each.value for each in gathered)
    ):
        reading.has_lost_attributes = True  # The console prints no count, and the limit may be any.
    whole = [message for message in gathered if not _is_damaged(reading, message)]
    messages = join_turns(read_message(message, default_role) for message in whole)
    return History(messages, is_partial=reading.has_lost_attributes or len(whole) < len(gathered))


def _gather_message(attributes: Attributes, layout: Layout) -> PastedValue | None:
    fields = _renamed(attributes, layout.message)
    if parts := _gather_list(attributes, layout.parts_key, layout.part or {}):
        fields["content"] = parts
    elif "content" in fields:
        fields["content"] = _as_parts(fields["content"])
    if calls := _gather_list(attributes, layout.calls_key, layout.call):
        fields["tool_calls"] = calls
    return _gather_object(fields) if fields else None


def _as_parts(content: PastedValue) -> PastedValue:
    """Content that has several parts is written as their JSON."""
    parsed = as_structure(content)
    types = {type_field(part) for part in as_list(parsed.value)} if parsed else set()
    is_parts = "" not in types and types & {"text", "input_text", "image_url", "tool_use", "tool_result"}
    return parsed if parsed and is_parts else content


def _gather_list(attributes: Attributes, prefix: str, names: dict[str, str]) -> PastedValue | None:
    renamed = [_renamed(each, names) for each in indexed(attributes, prefix).values()]
    members = [_gather_object(fields) for fields in renamed if fields]
    return gather(members[0], members) if members else None


def _gather_object(fields: Attributes) -> PastedValue:
    return gather(next(iter(fields.values())), fields)


def _renamed(attributes: Attributes, names: dict[str, str]) -> Attributes:
    return {names[key]: value for key, value in attributes.items() if key in names}


def _is_damaged(reading: SpanReading, message: PastedValue) -> bool:
    fields = message.value
    if "content" in fields:
        reading.is_cut(message.child("content"))  # Cut text is worth keeping, with a note.
    calls = message.child("tool_calls").elements() if "tool_calls" in fields else []
    if any("arguments" in call.value and reading.is_cut(call.child("arguments")) for call in calls):
        return True
    if not reading.has_lost_attributes:
        return False
    if fields.get("role") == "tool":
        return not fields.keys() >= {"content", "tool_call_id"}
    has_whole_calls = all(call.value.keys() >= {"name", "arguments"} for call in calls)
    return not ("role" in fields and len(fields) > 1 and has_whole_calls)
