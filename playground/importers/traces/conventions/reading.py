"""Reads one span's attributes, and keeps track of what the tracer cut short or left out."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from playground.core import jsontext
from playground.core.lazy_patterns import lazy_pattern
from playground.importers.dumps.values import ToolRun
from playground.importers.text.values import PastedValue, parse_plain_json
from playground.importers.traces.raw_spans import Attributes, RawSpan
from playground.importers.traces.values import AgentRun, ModelCall

Activity = ModelCall | ToolRun | AgentRun

_DEFAULT_COUNT_LIMIT = 128
_CUT_BY_NODE = (
    "Node's console exporter prints only the first 10,000 characters of a value, so parts of this trace are "
    "missing. Export it as OTLP to get all of it."
)
_CUT_BY_LENGTH = (
    "The tracer cut values at {limit:,} characters, so parts of this trace are missing. "
    "Raise or unset OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT and OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT."
)
_CUT_BY_COUNT = (
    "A span reached the tracer's limit on attributes, which is 128 by default, so parts of this trace may be "
    "missing. Raise OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT."
)
_INDEXED_KEY = lazy_pattern(r"([0-9]{1,9})\.(.+)")
_BEFORE_ELEMENT = lazy_pattern(r"\s*+[\[,]\s*+")


class SpanReading:
    def __init__(self, span: RawSpan) -> None:
        self.span = span
        self.content_switch = ""
        self.notes: list[str] = []
        if span.dropped_attributes is None:
            self.has_lost_attributes = len(span.attributes) == _DEFAULT_COUNT_LIMIT
        else:
            self.has_lost_attributes = span.dropped_attributes > 0

    def all_notes(self) -> tuple[str, ...]:
        count_notes = [_CUT_BY_COUNT] if self.has_lost_attributes else []
        return tuple(dict.fromkeys([*self.notes, *count_notes]))

    def is_cut(self, pasted: PastedValue) -> bool:
        """Whether the value was cut short. If so, the reading gets a note that says by what."""
        if pasted.is_shortened:
            self.notes.append(_CUT_BY_NODE)
            return True
        if isinstance(pasted.value, str) and len(pasted.value) == self._length_limit:
            self.notes.append(_CUT_BY_LENGTH.format(limit=self._length_limit))
            return True
        return False

    def structure(self, *keys: str) -> PastedValue | None:
        """Return the object or list that an attribute holds, as such or as JSON text, if it is whole."""
        attribute = self.span.first(*keys)
        return self.whole(attribute) if attribute else None

    def whole(self, pasted: PastedValue) -> PastedValue | None:
        parsed = as_structure(pasted)
        if parsed and not pasted.is_shortened:
            return parsed
        if _begins_like_json(pasted.value) or pasted.is_shortened:
            self._note_broken(pasted)
        return None

    def elements(self, pasted: PastedValue) -> tuple[list[PastedValue], bool]:
        """Return the elements of a list, and whether they are all. Of a cut list, those before the cut."""
        if whole := self.whole(pasted):
            pasted.paste.count_work(len(whole.value) // 10)
            return (whole.elements() if isinstance(whole.value, list) else [whole]), True
        if not isinstance(pasted.value, str):
            return [], False
        closed = pasted.value[: _end_of_whole_elements(pasted.value)] + "]"
        start = parse_plain_json(replace(pasted.string_contents(), text=closed))
        return (start.elements() if start else []), False

    def _note_broken(self, pasted: PastedValue) -> None:
        if not self.is_cut(pasted):
            self.notes.append(f'The span "{self.span.name}" has an attribute whose JSON is cut or broken.')

    @cached_property
    def _length_limit(self) -> int | None:
        """No span states its limit. It shows in JSON that stops at the greatest length, a round number."""
        texts = list(_texts(self.span.attributes))
        longest = max(map(len, texts), default=0)
        is_round = longest % 50 == 0 or longest % 128 == 0 or (longest + 1) % 1024 == 0
        if not (longest and is_round):
            return None
        for text in texts:
            if len(text) == longest and _begins_like_json(text) and jsontext.parse_or(text) is None:
                return longest
        return None


@dataclass(frozen=True)
class Convention:
    label: str  # The words that follow "Read as".
    read: Callable[[SpanReading], Activity | None]  # It returns None for a span that it does not know.


def as_structure(pasted: PastedValue) -> PastedValue | None:
    """Return the object or the list that the value is, or that it spells in JSON."""
    if isinstance(pasted.value, dict | list):
        return pasted
    return parse_plain_json(pasted.string_contents()) if _begins_like_json(pasted.value) else None


def indexed(attributes: Attributes, prefix: str) -> dict[int, Attributes]:
    """Sort a list that was flattened, as in prefix.0.role and prefix.1.role, into its elements."""
    elements: dict[int, Attributes] = defaultdict(dict)
    for key, value in attributes.items():
        if key.startswith(f"{prefix}.") and (found := _INDEXED_KEY.fullmatch(key, len(prefix) + 1)):
            elements[int(found[1])][found[2]] = value
    return dict(sorted(elements.items()))


def _begins_like_json(value: object) -> bool:
    return isinstance(value, str) and value[:200].lstrip().startswith(("[", "{"))


def _texts(attributes: Attributes) -> Iterator[str]:
    for attribute in attributes.values():
        members = attribute.value if isinstance(attribute.value, list) else [attribute.value]
        yield from (member for member in members if isinstance(member, str))


def _end_of_whole_elements(text: str) -> int:
    decoder = json.JSONDecoder()
    end = 0
    while gap := _BEFORE_ELEMENT.match(text, end):
        try:
            end = decoder.raw_decode(text, gap.end())[1]
        except (ValueError, RecursionError):
            break
    return end
