"""Decides whether a framework's objects are a dump, or went to a provider as they are, which is a fault."""

import re
from dataclasses import replace

from playground import presets
from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_object, as_string
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.errors.found import FoundError
from playground.importers.formats.base import Item, RequestUrl

from .values import Dump

_WIRE_KEYS = ("tool_choice", "max_tokens", "max_completion_tokens", "parallel_tool_calls", "stream")
# Only a server that got the framework's own objects could quote one of these words.
_QUOTES_FRAMEWORK = r"""['"`](?:tool-call|tool-result|step-start|tool-invocation|part_kind)\\?['"`]"""
_DOUBT = (
    "No provider takes these messages as they are. If your program sent this body itself, that is the fault: "
    "paste the URL or the refusal with it."
)


def has_wire_fields(value: JsonObject) -> bool:
    """Whether the object around some messages is a provider's request, or a log's record of one."""
    if "tools" in value and any(map(_is_wire_tool, kinds.tool_entries(value))):
        return True
    has_reply = kinds.is_reply(value.get("response"))
    return has_reply or not value.keys().isdisjoint(_WIRE_KEYS)


def _is_wire_tool(entry: Json) -> bool:
    return kinds.has_schema(entry) and "inputSchema" not in entry


def _was_sent_to(dump: Dump, url: str) -> bool:
    """useChat posts its messages too, but to the program's own server."""
    fields = _fields_around(dump)
    if not url or "trigger" in fields:
        return False
    # Some clouds take the model's name in the URL.
    is_vendors_url = url.startswith("https://") and presets.preset_for_url(url) is not None
    return _is_shaped_like_request(dump) or (is_vendors_url and "messages" in fields)


def _is_shaped_like_request(dump: Dump) -> bool:
    fields = _fields_around(dump)
    return bool(as_string(fields.get("model"))) and "messages" in fields and "trigger" not in fields


def _fields_around(dump: Dump) -> JsonObject:
    return as_object(dump.pasted.value) if dump.pasted else {}


def _as_request(dump: Dump) -> Dump | Document:
    """One message alone, or a list that Node shortened, was never a request."""
    pasted = dump.pasted
    if pasted is None or pasted.is_shortened:
        return dump
    is_body = isinstance(pasted.value, list) or kinds.is_request(pasted.value)
    return Document("request", body=pasted.value, pasted=pasted) if is_body else dump


def with_sent_dumps_as_requests(items: list[Item], *, url: str = "", has_dialect: bool = False) -> list[Item]:
    """A URL or a refusal beside a request's body shows that it was sent, and so does naming its dialect."""
    url = url or next((item.url for item in items if isinstance(item, RequestUrl)), "")
    refusals = list(filter(None, map(_words_of_refusal, items)))
    is_quoted = any(re.search(_QUOTES_FRAMEWORK, words) for words in refusals)

    def was_sent(dump: Dump) -> bool:
        if is_quoted or _was_sent_to(dump, url):
            return True
        return _is_shaped_like_request(dump) and (has_dialect or bool(refusals))

    def decide(dump: Dump) -> Item:
        if was_sent(dump):
            return _as_request(dump)
        return replace(dump, notes=(*dump.notes, _DOUBT)) if _is_shaped_like_request(dump) else dump

    return [decide(item) if isinstance(item, Dump) else item for item in items]


def _words_of_refusal(item: Item) -> str:
    if isinstance(item, FoundError) and item.kind != "exception":
        return item.error.message or item.kind
    if isinstance(item, Document) and item.kind == "response" and item.refused:
        return (item.reply or b"").decode(errors="replace")
    return ""
