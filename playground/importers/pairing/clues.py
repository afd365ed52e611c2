"""Finds what a log says about which request a line belongs to: an id, or the name of a thread or a task."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.importers import kinds

Label = tuple[str, str]  # A name in lower case with no punctuation, and its value.

_MAX_DEPTH = 3
_MAX_FIELDS = 60
_MAX_VALUE_LENGTH = 200
BATCH_IDS = {"customid", "recordid"}  # A batch's output always has the ids of its input.
_LONGEST_LINE = 200_000  # A longer line may hold many values, and each would search it for its end.
_MARGIN_WIDTH = 300  # How much of a line is searched before its data, and after it.

_ID_NAME = lazy_pattern(
    r"(?:.*(?:req|request|correlation|corr)|(?:x|llm|litellm|api|model)*call|custom|record|log|run|span"
    r"|exchange|transaction|txn?|invocation|operation|flow|[rc])(?:id|uuid|no|number)"
    r"|(?:x?idempotency)?key|req|request|inreplyto|replyto"
)
_SCOPE_NAME = lazy_pattern(
    r"(?:thread|task|worker|process|goroutine|coroutine)(?:name|id)?|[pt]id|traceparent"
    r"|.*(?:trace|session|conversation|chat|job|user|agent|conn|connection)id|session|conversation|agent"
)
# Programs also use these for a counter of lines, so they count only where a record has no better id.
_VAGUE_NAMES = ("id", "uuid", "seq", "n")

_NAMED_VALUE = lazy_pattern(
    r"""(?<![\w.-])(?P<name>[A-Za-z][\w.-]{0,40}+)\\?["']?(?:=|: ?)\\?["']?(?P<value>\w[\w.:/-]{0,199}+)"""
)
_ID_WORD = lazy_pattern(
    r"(?<![\w./-])(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?=\d*+[a-f])(?=[a-f]*+\d)[0-9a-f]{6,32}"
    r"|(?:req|request|log|rid)[-_](?!id\b|body\b)[\w-]++"
    # A number after one of these words is an id, unless it may be a reply's status.
    r"|(?:request|response|reply|req|call) #?(?P<number>\d++)"
    r"(?<!response \d{3})(?<!reply \d{3})|#\d++)(?![\w./=-])",
    re.IGNORECASE,
)
_THREAD_WORD = lazy_pattern(
    r"(?<![\w./-])(?=[\w-]{0,40}?(?:thread|task|worker|exec|asyncio|process))[\w-]{1,60}\d\b|\bMainThread\b",
    re.IGNORECASE,
)
# A word in brackets, or one such as r7, may name a request. A long number is more likely the time.
_BRACKETED_WORD = lazy_pattern(r"[\[(<] ?(?!\d{9})(\w[\w#/-]{0,60}+) *+[\])>]")
_NUMBERED_WORD = lazy_pattern(r"(?<![\w./=-])[A-Za-z]{1,12}+[-_]?\d{1,8}+(?![\w./=-])")
_LEVEL_OR_DIRECTION = lazy_pattern(
    r"trace|debug|info|warn|warning|error|critical|fatal|req|request|res|resp|response|in|out", re.IGNORECASE
)
_HEADING = lazy_pattern(r"[-=#*]{2}[^{}]*?\b(?:request|response|reply)\b[^{}]*+", re.IGNORECASE)
_DATA_START = lazy_pattern(r"\{|\[\s*+\{")


@dataclass(frozen=True)
class Clues:
    ids: frozenset[Label] = frozenset()  # Each may name one request.
    # Each names something that sends many requests, as a rule one at a time: a thread, a task, a session.
    scopes: frozenset[Label] = frozenset()
    position: int = 0  # The item's place in the order of the paste. `lanes` sets it.

    def __bool__(self) -> bool:
        return bool(self.ids or self.scopes)

    def __or__(self, other: "Clues") -> "Clues":
        return Clues(self.ids | other.ids, self.scopes | other.scopes, self.position)

    @property
    def id_values(self) -> set[str]:
        """A request and its reply may give one id under different names."""
        return {value for _, value in self.ids}


NO_CLUES = Clues()


def in_record(record: JsonObject) -> Clues:
    """Return the clues in a logged object, in the objects inside it, and in its headers."""
    clues = _from_fields(_fields_of(record, _MAX_DEPTH))
    if clues.ids or kinds.is_reply(record) or kinds.is_event(record):
        return clues  # The "id" of a bare reply is the provider's own, which no request has.
    return clues | _vague_ids((name, record.get(name)) for name in _VAGUE_NAMES)


def in_broken_record(text: str) -> Clues:
    """Return the clues in what is left of a line that cannot be parsed."""
    ends = f"{text[:_MARGIN_WIDTH]} {text[-_MARGIN_WIDTH:]}"
    # A value that touches the cut may be only the start of an id.
    fields = [(each["name"], each["value"]) for each in _NAMED_VALUE.finditer(ends) if _is_whole(each, text)]
    clues = _from_fields(fields) | around_line(text, 0)
    return clues if clues.ids else clues | _vague_ids(fields[:2])


def _is_whole(field: re.Match[str], text: str) -> bool:
    return not text.endswith(field.group())


def around_line(text: str, offset: int) -> Clues:
    """Return the clues that the line at this offset has before its data and after it."""
    reach = max(0, offset - _MARGIN_WIDTH)
    start = max(reach, text.rfind("\n", reach, offset) + 1)
    head = text[start : start + _MARGIN_WIDTH].partition("\n")[0]
    prefix = _DATA_START.split(head, maxsplit=1)[0]
    if not prefix.strip() or prefix.startswith(("Traceback", "data:", "event:")):
        prefix = _introduction(text, start, is_traceback=prefix.startswith("Traceback"))
    margins = f"{prefix} {_suffix(text, offset) if start == 0 or start > reach else ''}"
    return _from_margins(margins) if margins.strip() else NO_CLUES


def _introduction(text: str, line_start: int, *, is_traceback: bool) -> str:
    """A logger writes its prefix once, so the prefix of a body or a traceback may be on the line before."""
    before = text[max(0, line_start - _MARGIN_WIDTH) : line_start].removesuffix("\n").rpartition("\n")[2]
    is_heading = before.rstrip().endswith(":") or _HEADING.fullmatch(before)
    return before if is_traceback or is_heading else ""


def _suffix(text: str, offset: int) -> str:
    end = text.find("\n", offset, offset + _LONGEST_LINE)
    if end < 0 and len(text) > offset + _LONGEST_LINE:
        return ""
    if end < 0:
        end = len(text)
    _, brace, suffix = text[max(offset, end - _MARGIN_WIDTH) : end].rpartition("}")
    return suffix if brace and suffix.count('"') % 2 == 0 else ""


def _from_margins(text: str) -> Clues:
    fields = [(each["name"], each["value"].rstrip(":.")) for each in _NAMED_VALUE.finditer(text)]
    named = _from_fields(fields)
    ids = {("prefix", each["number"] or each.group().lstrip("#")) for each in _ID_WORD.finditer(text)}
    ids = {label for label in ids if label[1] not in {value for _, value in named.ids | named.scopes}}
    scopes = {("thread", word) for word in _THREAD_WORD.findall(text)}
    words = _BRACKETED_WORD.findall(text) + _NUMBERED_WORD.findall(text)
    scopes |= {("word", word) for word in words if not _LEVEL_OR_DIRECTION.fullmatch(word)}
    clues = named | Clues(frozenset(ids), frozenset(scopes))
    return clues if clues.ids else clues | _vague_ids(fields)


def _fields_of(record: JsonObject, depth: int) -> Iterator[tuple[str, Json]]:
    if len(record) > _MAX_FIELDS:
        return
    for name, value in record.items():
        if isinstance(value, dict):
            if "id" in value and not kinds.is_reply(value):
                yield f"{name}_id", value["id"]  # As in {"req": {"id": 7}}.
            if "name" in value:
                yield f"{name}_name", value["name"]
            if depth > 1:
                yield from _fields_of(value, depth - 1)
        elif isinstance(value, list):
            if name.lower().endswith("headers"):
                yield from _listed_headers(value[:_MAX_FIELDS])
        else:
            yield name, value


def _listed_headers(headers: list[Json]) -> Iterator[tuple[str, Json]]:
    for header in headers:
        pair = [header.get("name"), header.get("value")] if isinstance(header, dict) else header
        if isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str):
            yield pair[0], pair[1]


def _from_fields(fields: Iterable[tuple[str, Json]]) -> Clues:
    ids: set[Label] = set()
    scopes: set[Label] = set()
    for name, value in fields:
        plain_name, kind = _read_name(name)
        if kind and _is_label_value(value):
            (ids if kind == "id" else scopes).add((plain_name, _as_text(value)))
    return Clues(frozenset(ids), frozenset(scopes))


def _vague_ids(fields: Iterable[tuple[str, Json]]) -> Clues:
    labels = [
        (name, _as_text(value)) for name, value in fields if name in _VAGUE_NAMES and _is_label_value(value)
    ]
    return Clues(frozenset(labels[:1]))


def _is_label_value(value: Json) -> bool:
    if isinstance(value, str):
        return 0 < len(value) <= _MAX_VALUE_LENGTH and value not in ("None", "null", "-")
    return type(value) in (int, float)


def _as_text(value: Json) -> str:
    """Some loggers write every number as a float, and others as a string."""
    return str(value).removesuffix(".0")


@lru_cache(maxsize=1024)
def _read_name(name: str) -> tuple[str, Literal["id", "scope", ""]]:
    """Return the name as request_id, requestId and Request-Id all spell it, and what it names."""
    plain = re.sub(r"[^a-z]", "", name[:60].lower())
    if _ID_NAME.fullmatch(plain):
        return plain, "id"
    return plain, "scope" if _SCOPE_NAME.fullmatch(plain) else ""
