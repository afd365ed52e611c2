"""Traffic inside another object, such as an SDK's debug options, a log record or a line of a batch file."""

import re
from typing import NamedTuple

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects import detect
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.dumps.values import Dump
from playground.importers.errors.found import FoundError
from playground.importers.text.scanning import Unreadable
from playground.importers.text.source import PasteError
from playground.importers.text.values import PastedValue, parse_encoded

from . import fields
from .base import Format, Fragment, Item, ReadNested, ReplyStatus, RequestUrl

_MAX_DEPTH = 4
_URL_KEYS = ("url", "uri", "endpoint", "path")
_REPLY_KEYS = (
    "response",
    "response_body",
    "responseBody",
    "reply",
    "result",
    "error",
    "output",
    "res",
    "resp",
    "completion",
    "modelOutput",
)
_BODY_KEYS = ("body", "json", "data", "text", "content", "payload")
_EVENT_KEYS = ("chunk", "event", "data", "body", "payload", "response")
_LOG_TEXT_KEYS = ("message", "msg", "log", "event", "textPayload")
_LOG_RECORD_KEYS = ("record", "jsonPayload", "fields")  # Loguru, Google Cloud and Rust's tracing nest it.
_ENCODED_REQUEST = lazy_pattern(r"""\s*+["{].{0,100000}?\b(?:messages|inputs?|contents)\\*+["']""", re.DOTALL)


class _Reply(NamedTuple):
    body: bytes | None = None
    status: int | None = None


def _read_request_envelope(pasted: PastedValue, _: ReadNested) -> list[Item]:
    try:
        found = _find_request(pasted, [])
    except PasteError as error:  # A logger may have shortened the body that it holds as a string.
        return [Unreadable(error, fatal=True, was_skipped=True)]
    if not found:
        return []
    request, envelopes = found
    reply = _find_reply(envelopes)
    # Some SDKs log their extra_body argument apart, and send it merged.
    extra_body = fields.find_first(envelopes[:1], ("extra_json",), dict) or {}
    document = Document(
        "request",
        body=request.value | extra_body,
        reply=reply.body,
        status=reply.status or fields.find_status(envelopes),
        url=_find_url(envelopes),
        headers=fields.find_headers(envelopes),
        pasted=request,
    )
    return [document]


def _find_request(
    pasted: PastedValue, outer: list[JsonObject]
) -> tuple[PastedValue, list[JsonObject]] | None:
    """Return the first request inside an object, and the objects around it, innermost first."""
    envelopes = [pasted.value, *outer]
    for key, value in pasted.value.items():
        pasted.paste.count_work()
        child = pasted.child(key)
        # A provider's words may start with a quoted field or a body, and go on as a sentence.
        is_providers_words = key == "message" and any(map(kinds.is_error, envelopes))
        if isinstance(value, str) and not is_providers_words and _ENCODED_REQUEST.match(value):
            child = parse_encoded(child)
        if kinds.is_request(child.value):
            return child, envelopes
        can_descend = isinstance(child.value, dict) and len(envelopes) < _MAX_DEPTH
        if can_descend and (found := _find_request(child, envelopes)):
            return found
    return None


def _find_url(envelopes: list[JsonObject]) -> str:
    """Return the innermost absolute URL, or else the innermost path."""
    candidates = (fields.find_first([envelope], _URL_KEYS, str) for envelope in envelopes)
    urls: list[str] = [url for url in candidates if url]
    for url in urls:
        if "://" in url:
            return url
    return urls[0] if urls else ""


def _find_reply(envelopes: list[JsonObject]) -> _Reply:
    for envelope in envelopes:
        for key in _REPLY_KEYS:
            reply = envelope.get(key)
            if reply and isinstance(reply, dict | list | str):
                return _Reply(fields.reply_bytes(_unwrap_reply(reply, key)), fields.find_status([reply]))
    return _Reply()


def _unwrap_reply(reply: Json, key: str) -> Json:
    """Return the provider's body, for what was logged under `key`. That may be a whole HTTP response."""
    if not isinstance(reply, dict) or kinds.is_reply(reply) or reply.get("error"):
        return reply
    body = fields.find_first([reply], _BODY_KEYS, (dict, list, str))
    body = body or fields.find_first([reply], ("message",), dict)
    if body and not kinds.is_error(reply):
        return body
    return {"error": reply} if key == "error" else reply


def _read_reply_envelope(pasted: PastedValue, _: ReadNested) -> list[Item]:
    """Read a reply that stands under a key of its own, as in the output of a batch."""
    envelopes = [pasted.value]
    reply, status = _find_reply(envelopes)
    if reply is None:
        body = fields.find_first(envelopes, (*_BODY_KEYS, "message"), dict)
        body = body or fields.find_first(envelopes, _BODY_KEYS, (str, list))
        if not body:
            return []
        reply = fields.reply_bytes(body)
    value = jsontext.parse_or(reply.decode())
    if not (kinds.is_reply(value) or kinds.is_error(value) or detect.stream_format_of(reply)):
        return []
    return [Document("response", reply=reply, status=status or fields.find_status(envelopes))]


def _read_event_envelope(pasted: PastedValue, _: ReadNested) -> list[Item]:
    """Read one event of a stream, which a logger has put in a record with its request's id."""
    for key in _EVENT_KEYS:
        value = pasted.value.get(key)
        if kinds.is_event(value) or kinds.is_reply_or_event(value):
            return [Fragment("event", pasted.child(key))]
    return []


def _read_log_line(pasted: PastedValue, read_nested: ReadNested) -> list[Item]:
    """Read the text of a structured log's record as if it had been pasted itself."""
    items: list[Item] = []
    for key in _LOG_TEXT_KEYS:
        if isinstance(pasted.value.get(key), str):
            items += read_nested(pasted.child(key))
    nested_texts = (pasted.get(key, "message") for key in _LOG_RECORD_KEYS)
    if not items and (text := next(filter(None, nested_texts), None)) and isinstance(text.value, str):
        items = read_nested(text)
    if kinds.is_bare_message(pasted.value):
        # This may be AWS's whole error, which `assembly` knows by its place, whatever its words are.
        items = [item for item in items if not (isinstance(item, FoundError) and item.kind == "sentence")]
    traffic = [item for item in items if _is_logged_traffic(item)]
    return traffic or [item for item in items if isinstance(item, Unreadable) and _is_cut_body(item)]


def _is_logged_traffic(item: Item) -> bool:
    if isinstance(item, Fragment):
        return item.kind == "event"
    return isinstance(item, Document | Dump | RequestUrl | ReplyStatus | FoundError)


def _is_cut_body(item: Unreadable) -> bool:
    return item.fatal and item.was_skipped and item.error.cause.startswith(("unterminated", "the text ends"))


REQUEST_ENVELOPE = Format("request in an SDK's or a log's envelope", read_object=_read_request_envelope)
REPLY_ENVELOPE = Format("reply in an SDK's or a log's envelope", read_object=_read_reply_envelope)
EVENT_ENVELOPE = Format("event in a log's envelope", read_object=_read_event_envelope)
LOG_LINE = Format("log line", read_object=_read_log_line)
