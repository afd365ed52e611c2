"""A reply as Python prints it: a Pydantic model's fields in a row, or LangChain's message."""

import re

from playground.core.jsontext import JsonObject
from playground.dialects.reply_pieces import reply_around_framework_message
from playground.importers.document import Document
from playground.importers.errors.lines import line_at
from playground.importers.text.scanning import Marker
from playground.importers.text.source import PasteError, PasteLimitError
from playground.importers.text.values import parse_printed_fields

from . import fields
from .base import Format, Item, OtherValue, ReadNested

_FRAMEWORK_NOTE = "Read as a framework's copy of a reply, which may differ from what the server sent."
_FIRST_FIELD = (
    r"(?:[\w .\[\]-]{1,40}?:? )?(?=(?:content|model|id|role|candidates|sdk_http_response)=['\"\[A-Z])"
)
_FIELDS_OF_A_REPLY = (
    "additional_kwargs=",
    "done_reason=",
    "finish_reason=",
    "stop_reason=",
    "tool_call_id=",
    "tool_calls=",
)


def _read_fields(marker: Marker, read_nested: ReadNested) -> list[Item]:
    line = line_at(marker.source, marker.start)
    label = re.match(_FIRST_FIELD, line.head)
    if label is None or not any(key in line.text for key in _FIELDS_OF_A_REPLY):
        return []
    try:
        pasted, end = parse_printed_fields(marker.source, line.start + label.end())
    except PasteLimitError:
        raise
    except PasteError:
        return []  # The scan goes on, and may find a value inside the line.
    items: list[Item] = [item for item in read_nested(pasted) if not isinstance(item, OtherValue)]
    if items:
        marker.end = end
    return items


def read_framework_message(fields_of_message: JsonObject) -> list[Item]:
    reply = reply_around_framework_message(fields_of_message)
    return [Document("response", reply=fields.reply_bytes(reply), notes=(_FRAMEWORK_NOTE,))] if reply else []


PRINTED_REPLY = Format("a printed reply", read_line=_read_fields)
