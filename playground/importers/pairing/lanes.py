"""Sorts a log whose requests overlap into lanes, one for each request or thread.

Within a lane, neighbours belong together as they do in a log of one request at a time: a status and its
body, the events of a stream, an error that is printed twice.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from playground.core.jsontext import JsonObject
from playground.importers.document import Document
from playground.importers.errors.found import FoundError
from playground.importers.formats.base import CutLine, Fragment, Item, ReplyStatus, RequestUrl
from playground.importers.text.source import Place

from .clues import NO_CLUES, Clues, around_line, in_record

Traffic = Document | Fragment | RequestUrl | ReplyStatus | FoundError | CutLine


def clues_of(item: Item) -> Clues:
    return item.clues if isinstance(item, Traffic) else NO_CLUES


def with_clues_of_line(items: list[Item], place: Place) -> list[Item]:
    if not any(isinstance(item, Traffic) for item in items):
        return items
    return _with_clues(items, around_line(place.source.text, place.offset))


def with_clues_of_record(items: list[Item], record: JsonObject) -> list[Item]:
    if not any(isinstance(item, Traffic) for item in items):
        return items
    return _with_clues(items, in_record(record))


def _with_clues(items: list[Item], clues: Clues) -> list[Item]:
    if not clues:
        return items
    return [replace(item, clues=item.clues | clues) if isinstance(item, Traffic) else item for item in items]


def is_request(item: Item) -> bool:
    return isinstance(item, Document | CutLine) and item.kind == "request"


def split(items: Sequence[Item]) -> list[list[Item]]:
    """Return the lanes, with each item's position in its clues. A log with no overlap is one lane."""
    numbered = [_with_position(item, position) for position, item in enumerate(items)]
    keys = _lane_keys(numbered)
    stretches = [key for key, _ in groupby(keys)]
    if len(stretches) == len(set(stretches)):
        return [numbered]
    lanes: dict[str, list[Item]] = {}
    for key, item in zip(keys, numbered, strict=True):
        lanes.setdefault(key, []).append(item)
    return list(lanes.values())


def _with_position(item: Item, position: int) -> Item:
    if not isinstance(item, Traffic):
        return item
    return replace(item, clues=Clues(item.clues.ids, item.clues.scopes, position))


def _lane_keys(items: Sequence[Item]) -> list[str]:
    """An item goes by the rarest clue that requests and other items share, or else stays with the last."""
    requests = [clues_of(item) for item in items if is_request(item)]
    request_counts = Counter(value for clues in requests for value in _values(clues))
    elsewhere = {value for item in items if not is_request(item) for value in _values(clues_of(item))}
    shared = elsewhere & request_counts.keys()
    keys = []
    key = ""
    for item in items:
        clues = clues_of(item)
        if values := _values(clues) & shared:
            key = min(values, key=lambda value: (request_counts[value], value not in clues.id_values, value))
        elif clues.ids and shared and isinstance(item, Document | Fragment | CutLine):
            key = min(clues.id_values)  # The log has only one side of this exchange.
        keys.append(key)
    return keys


def _values(clues: Clues) -> set[str]:
    return {value for _, value in clues.ids | clues.scopes}
