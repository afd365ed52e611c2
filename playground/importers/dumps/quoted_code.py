"""People paste a dump together with the code that printed it. The messages in that code are not the run's."""

from dataclasses import replace

from playground.core.lazy_patterns import lazy_pattern
from playground.importers.document import Document
from playground.importers.formats.base import Item
from playground.importers.text.literals import IS_CALL, IS_VARIABLE
from playground.importers.text.scanning import Unreadable, UnreadText
from playground.importers.text.values import PastedValue

_CALL_OR_ASSIGNMENT = lazy_pattern(r"(?:\w\(|\w = )\s*+\Z")
_REACH = 100


def is_in_code(text_before: str) -> bool:
    """Whether what follows this text is a function's argument, or is given to a variable."""
    return bool(_CALL_OR_ASSIGNMENT.search(text_before[-_REACH:]))


def stands_in_code(pasted: PastedValue) -> bool:
    place = pasted.place
    return is_in_code(place.source.text[max(0, place.offset - _REACH) : place.offset])


def without_code(items: list[Item]) -> list[Item]:
    """Among the items of a paste that has a dump, mark those as unread that are only the program's text."""
    return [_unless_code(item) for item in items]


def _unless_code(item: Item) -> Item:
    if isinstance(item, Unreadable) and item.was_skipped:
        needs_running = item.error.cause.endswith((IS_VARIABLE, IS_CALL))
        return replace(item, fatal=False) if needs_running else item
    # An agent's input has messages and no model, unlike the arguments of a provider's SDK.
    if isinstance(item, Document) and item.kind == "request" and item.pasted:
        is_agents_input = isinstance(item.body, list) or "model" not in item.body
        if is_agents_input and stands_in_code(item.pasted):
            return UnreadText(item.pasted.place)
    return item
