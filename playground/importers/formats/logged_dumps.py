"""Dumps in the records of a structured log, which makes a string of whatever is not JSON."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsontext import Json
from playground.core.text import shorten
from playground.dialects.json_access import as_object, as_string, field_text
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.dumps.signs import DUMP_WORD, MESSAGE_START
from playground.importers.dumps.values import Dump
from playground.importers.errors.found import FoundError
from playground.importers.text.values import PastedValue

from . import fields
from .base import Format, Item, ReadNested

_MAX_DEPTH = 3
_MAX_FIELDS = 60
_LONGEST_OPENING = 60
_MAX_ERROR_SHOWN = 200
# The fullest account of an error comes first.
_ERROR_KEYS = ("exc_info", "traceback", "stack_trace", "exception", "error", "err", "error_message")


def _read_list(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    """This is what json.dumps(messages, default=str) writes."""
    if not _are_printed_messages(pasted.value):
        return []
    items = [item for each in pasted.elements() for item in read_nested(each)]
    return items if any(isinstance(item, Dump) for item in items) else []


def _are_printed_messages(value: Json) -> bool:
    if not (isinstance(value, list) and value):
        return False
    return all(MESSAGE_START.match(as_string(each)) and DUMP_WORD.search(each) for each in value)


def _is_printed_dump(value: Json) -> bool:
    text = as_string(value)
    return text[:_LONGEST_OPENING].lstrip().startswith(("[", "{")) and bool(DUMP_WORD.search(text))


def _read_object(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    for field in _printed_fields(pasted, 1):
        items = read_nested(field)
        if any(isinstance(item, Dump) for item in items):
            return items
    return []


def _printed_fields(pasted: PastedValue, depth: int) -> Iterator[PastedValue]:
    record = pasted.value
    # In a provider's traffic, such a string is only what somebody said.
    is_traffic = kinds.is_message(record) or kinds.is_reply(record) or kinds.is_event(record)
    if is_traffic or len(record) > _MAX_FIELDS or ("model" in record and kinds.is_request(record)):
        return
    for key, value in record.items():
        if _is_printed_dump(value) or _are_printed_messages(value):
            yield pasted.child(key)
        elif isinstance(value, dict) and depth < _MAX_DEPTH:
            pasted.paste.count_work()
            yield from _printed_fields(pasted.child(key), depth + 1)


def with_error_of_record(items: list[Item], record: PastedValue, read_nested: ReadNested) -> list[Item]:
    """Add the error that a record has beside its dump. One of no known form is only quoted in a note."""
    if not (items and all(isinstance(item, Dump) for item in items)):
        return items
    values = as_object(record.value)
    keys = [key for key in _ERROR_KEYS if values.get(key) and isinstance(values[key], str | dict)]
    for key in keys:
        if errors := _read_error(record.child(key), read_nested):
            return [*items, *errors]
    *earlier, last = items
    if not (keys and isinstance(last, Dump)):
        return items
    words = shorten(field_text(values[keys[0]]), _MAX_ERROR_SHOWN)
    return [*earlier, replace(last, notes=(*last.notes, f'Beside the messages, "{keys[0]}" says: {words}'))]


def _read_error(error: PastedValue, read_nested: ReadNested) -> list[Item]:
    if as_object(error.value).get("message"):
        return [Document("response", reply=fields.reply_bytes({"error": error.value}))]
    return [item for item in read_nested(error) if _is_error(item)]


def _is_error(item: Item) -> bool:
    return isinstance(item, FoundError) or (isinstance(item, Document) and item.refused)


IN_STRINGS = Format("a dump in a record's strings", read_object=_read_object, read_list=_read_list)
