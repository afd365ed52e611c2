"""Lists each likely secret and each chosen text in a session, with where it occurs, before it is shared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.exporters.session_schema import SESSION_SCHEMA
from playground.transcript.session_file import SessionFile

from .files import map_content, without_bodies
from .redactor import LOGPROBS_KEYS, MAX_REDACTED_VALUES, Redactor
from .replies import scan_reply
from .requests import new_spans
from .suspects import Detector, find_suspects

_WIRE = "wire"
# What the user is told each section of the file is. An excerpt comes from the first that holds the value.
_PLACE_BY_SECTION = {
    "messages": "transcript",
    "contexts": "transcript",
    "tool_runs": "transcript",
    "branches": "setup",
    "sub_agents": "setup",
    "tools": "tools and mocks",
    "cases": "cases",
    "comments": "comments",
    "title": "title",
    "tags": "tags",
    "author": "author",
    "log": "log",
    "setups": _WIRE,
    "exchanges": _WIRE,
}
_EXCERPT_MARGIN = 36
_REQUEST_MARGIN = 600
_MAX_SUSPECTS = 4 * MAX_REDACTED_VALUES
_MAX_ESCAPE_LEVELS = 3
_BASE64_BLOB = lazy_pattern(r"(?<![\w+/])[A-Za-z0-9+/]{10000,}+")
_JSON_ESCAPE = lazy_pattern(r'\\(?:u[dD][89abAB][0-9a-fA-F]{2}\\u[0-9a-fA-F]{4}|u[0-9a-fA-F]{4}|["\\/nrt])')


class MarkExcerpt(NamedTuple):
    before: str
    match: str
    after: str


@dataclass
class Mark:
    """A value that the user may choose to redact."""

    value: str
    label: str
    is_secret: bool = False  # False for personal data and for a chosen text.
    places: list[str] = field(default_factory=list)
    excerpt: MarkExcerpt | None = None


def _parse_container(value: Json) -> Json:
    """The object or array that a string holds as JSON, or None."""
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        return jsontext.parse_or(value)
    return None


def _leaf_lines(value: Json, key: str = "") -> Iterator[str]:
    """A line for each string and number, after its key, which may be all that gives a secret away."""
    if isinstance(value, dict):
        for member_key, member in value.items():
            if member_key not in LOGPROBS_KEYS:
                yield from _leaf_lines(member, member_key)
    elif isinstance(value, list):
        for item in value:
            yield from _leaf_lines(item, key)
    elif (container := _parse_container(value)) is not None:
        yield from _leaf_lines(container)
    elif key and isinstance(value, str | int):
        yield f'{key}: "{value}"'
    elif key or value:
        yield f"{key} {value}".strip()


def _section_texts(file: SessionFile) -> Iterator[tuple[str, str]]:
    """The place and the text of each section, without the bodies of requests and replies."""
    data = without_bodies(file)
    for section, place in _PLACE_BY_SECTION.items():
        content: list[Json] = []
        map_content(data.get(section, ""), SESSION_SCHEMA["properties"][section], content.append)
        yield place, "\n".join(dict.fromkeys(_leaf_lines(content)))


def _request_texts(file: SessionFile, number: int, body: bytes) -> Iterator[str]:
    """What is new in a request. Each text is cut at a quote, so that no half of a value is offered."""
    for start, end in new_spans(file.exchanges[number].get("request", {}), _REQUEST_MARGIN):
        first_quote = body.find(b'"', start, end) if start else 0
        last_quote = body.rfind(b'"', start, end) if end < len(body) else end
        yield body[max(first_quote, start) : max(last_quote, start)].decode(errors="replace")


def _reply_texts(file: SessionFile, number: int) -> Iterator[str]:
    reply = scan_reply(b"".join(data for _, data in file.reply_chunks(number)))
    for key, text, spans in reply.joined_strings():
        pieces = {reply.text[start:end] for start, end in spans}
        if key == "token":  # This is the model's token. With its key, it would be taken for a secret.
            yield text
        elif len(pieces) == 1:  # Every event repeats the same value, such as an id.
            yield f'{key}: "{pieces.pop()}"'
        else:
            yield f'{key}: "{text}"'


def _unescape(text: str) -> str:
    for _ in range(_MAX_ESCAPE_LEVELS):
        text = _JSON_ESCAPE.sub(lambda escape: str(jsontext.parse(f'"{escape.group()}"')), text)
    return text


def _wire_text(file: SessionFile) -> str:
    texts: dict[str, None] = {}
    for number, _, body in file.request_bodies():
        texts |= dict.fromkeys(_request_texts(file, number, body))
        texts |= dict.fromkeys(_reply_texts(file, number))
    return "\n".join(map(_unescape, texts))


def _suspects_in(texts: Sequence[tuple[str, str]]) -> dict[str, Detector]:
    """Each likely sensitive value, with the detector that found it first."""
    found: dict[str, Detector] = {}
    for place, text in texts:
        for detector, value in find_suspects(text):
            # Escapes in the wire can be read in more than one way, so what the transcript gave comes first.
            is_variant = place == _WIRE and any(value in known or known in value for known in found)
            if not is_variant:
                found.setdefault(value, detector)
            if len(found) >= _MAX_SUSPECTS:
                break
    return found


def _excerpt(text: str, start: int, end: int) -> MarkExcerpt:
    """The match with a little of its own line on each side."""
    before = text[max(start - _EXCERPT_MARGIN, 0) : start]
    after = text[end : end + _EXCERPT_MARGIN]
    return MarkExcerpt(before.rpartition("\n")[2], text[start:end], after.partition("\n")[0])


def _locate(marks: dict[str, Mark], texts: Sequence[tuple[str, str]]) -> None:
    """Fills in the places and the excerpt of each mark."""
    redactor = Redactor(marks)
    for place, text in texts:
        for value, (start, end) in redactor.occurrences(text):
            mark = marks[value]
            if place not in mark.places:
                mark.places.append(place)
            if mark.excerpt is None:
                mark.excerpt = _excerpt(text, start, end)


def preview(file: SessionFile, chosen: Sequence[str] = ()) -> list[Mark]:
    """Returns a mark for each chosen text, then for each likely secret, then for personal data."""
    texts = [*_section_texts(file), (_WIRE, _wire_text(file))]
    texts = [(place, _BASE64_BLOB.sub("…", text)) for place, text in texts]
    marks = {value: Mark(value, "Your text") for value in Redactor(chosen).values}
    secrets_first = sorted(_suspects_in(texts).items(), key=lambda suspect: not suspect[1].is_secret)
    for value, detector in secrets_first:
        if len(marks) < MAX_REDACTED_VALUES:
            marks.setdefault(value, Mark(value, detector.label, detector.is_secret))
    _locate(marks, texts)
    return list(marks.values())
