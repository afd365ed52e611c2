"""Helps a reader to walk through a dump, and to keep each part together with its place."""

import base64
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from playground.core.jsontext import Json
from playground.dialects.json_access import as_object, as_string
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Message, Part, Role

from .values import DumpedMessage, ReplyFacts


class LocatedPart(NamedTuple):
    part: Part
    place: PastedValue


def dumped_message(
    role: Role, parts: Iterable[LocatedPart], place: PastedValue, reply: ReplyFacts | None = None
) -> DumpedMessage:
    parts = list(parts)
    message = Message(role, tuple(each.part for each in parts))
    return DumpedMessage(message, place, tuple(each.place for each in parts), reply)


def first_of(pasted: PastedValue, *keys: str) -> PastedValue | None:
    """Return what an object has under the first of these keys that it holds."""
    fields = as_object(pasted.value)
    return next((pasted.child(key) for key in keys if key in fields), None)


def listed(pasted: PastedValue | None, key: str) -> list[PastedValue]:
    """Return the elements of the list under the key, or nothing if no list is there."""
    child = pasted.get(key) if pasted else None
    return child.elements() if child and isinstance(child.value, list) else []


def read_time(value: Json) -> datetime | None:
    try:
        moment = datetime.fromisoformat(as_string(value))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def attachment_kind(media_type: str) -> Literal["image", "file"]:
    return "image" if media_type.startswith("image/") else "file"


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
