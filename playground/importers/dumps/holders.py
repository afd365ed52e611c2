"""Looks for a framework's messages inside another object, such as a log's record or a database row."""

from collections.abc import Iterator
from typing import NamedTuple

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_string, objects_in
from playground.dialects.registry import HISTORY_KEYS
from playground.importers import kinds
from playground.importers.text.values import PastedValue, parse_plain_json

from .sent import has_wire_fields

_MAX_DEPTH = 3
_MESSAGE_KEYS = ("message", "request", "model_response", "responseMessage")
_ENTRY_KEYS = ("role", "parts", "finishReason")
_URL_KEYS = ("url", "uri", "endpoint", "path")
_TRAFFIC_KEYS = ("error", "responseBody", "statusCode", "status_code")


class Held(NamedTuple):
    entries: list[PastedValue]  # These may be messages.
    holder: PastedValue  # The object that has them, or a single message itself.


def find_held(pasted: PastedValue, sign: str, depth: int = 1) -> Iterator[Held]:
    """Yield each list of objects, the longest first. JSON in a string counts if it has the `sign`."""
    fields = pasted.value
    if has_wire_fields(fields) or kinds.is_message(fields):
        return
    pasted.paste.count_work(len(fields) // 20)
    # A request's own history says what it is, whatever else it carries.
    is_request = kinds.is_request(fields)
    keys = [key for key in fields if key in HISTORY_KEYS or not is_request]
    lists = [_decoded(pasted.child(key)) for key in keys if _may_be_list(fields[key], sign)]
    for each in sorted(lists, key=lambda each: -len(objects_in(each.value))):
        if objects_in(each.value):
            yield Held(each.elements(), pasted)
    if is_request or _is_record_of_traffic(fields):
        return
    for key in keys:
        if isinstance(fields[key], dict):
            child = pasted.child(key)
            pasted.paste.count_work()
            if key in _MESSAGE_KEYS:
                yield Held([child], child)
            if depth < _MAX_DEPTH:
                yield from find_held(child, sign, depth + 1)


def _may_be_list(value: Json, sign: str) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict) and not value[0].keys().isdisjoint(_ENTRY_KEYS)
    return as_string(value).startswith("[") and sign in value


def _decoded(pasted: PastedValue) -> PastedValue:
    if not isinstance(pasted.value, str):
        return pasted
    return parse_plain_json(pasted.string_contents()) or pasted


def _is_record_of_traffic(fields: JsonObject) -> bool:
    """A body beside an error or a provider's URL was sent as it is, and is read as a request."""
    if any(fields.get(key) for key in _TRAFFIC_KEYS) or fields.keys() >= {"request", "response"}:
        return True
    has_url = any(as_string(fields.get(key)) for key in _URL_KEYS)
    return has_url and any(isinstance(each, dict) and "model" in each for each in fields.values())
