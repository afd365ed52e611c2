"""Names what the SDK's own validation refuses in model messages, although Toolstep can read it."""

from collections.abc import Iterator

from playground.dialects.json_access import as_object, type_field
from playground.importers.dumps.located import listed
from playground.importers.dumps.values import InvalidMessage
from playground.importers.text.values import PastedValue

from .parts import OUTPUT_TYPES


def find_invalid(messages: list[PastedValue]) -> tuple[InvalidMessage, ...]:
    """Return the first place of each kind of fault."""
    first_places: dict[str, PastedValue] = {}
    for message in messages:
        for fault, place in _faults_in(message):
            first_places.setdefault(fault, place)
    return tuple(InvalidMessage(fault, place) for fault, place in first_places.items())


def _faults_in(message: PastedValue) -> Iterator[tuple[str, PastedValue]]:
    fields = as_object(message.value)
    role = fields.get("role")
    if role == "tool" and not isinstance(fields.get("content"), list):
        yield "a tool message's content is not a list of parts", message
    for part in listed(message, "content"):
        kind = type_field(part.value)
        if kind == "tool-call" and role != "assistant":
            yield "a call is not in an assistant message", part
        if kind == "tool-result" and role not in ("tool", "assistant"):
            yield "a result is not in a tool message", part
        output = part.get("output") if kind == "tool-result" else None
        if output and not output.is_shortened and type_field(output.value) not in OUTPUT_TYPES:
            yield 'an output does not say its type, as {"type": "text", "value": "..."} does', output
