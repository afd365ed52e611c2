"""Tells what each of pydantic-ai's objects is. JSON says so in a field, and a repr by the class's name."""

import re

from playground.dialects.json_access import as_object, as_string, objects_in
from playground.importers.text.values import PastedValue

_MESSAGE_CLASSES = {"ModelRequest": "request", "ModelResponse": "response"}
_CONTENT_CLASSES = {"BinaryContent": "binary", "BinaryImage": "binary", "BinaryAudio": "binary"}


def message_kind(pasted: PastedValue) -> str:
    """Return "request" or "response", or "" for anything that is not such a message."""
    fields = as_object(pasted.value)
    if not isinstance(fields.get("parts"), list) or "role" in fields:
        return ""
    kind = as_string(fields.get("kind")) or _MESSAGE_CLASSES.get(pasted.class_name, "")
    if kind in ("request", "response"):
        return kind
    # A dump that excludes defaults, or that was edited, may have lost the kind.
    part_kinds = {as_string(part.get("part_kind")) for part in objects_in(fields["parts"])} - {""}
    if not part_kinds:
        return ""
    return "response" if part_kinds & {"text", "thinking", "tool-call"} else "request"


def part_kind(pasted: PastedValue) -> str:
    """Return the kind as JSON spells it, such as "tool-call" for a ToolCallPart."""
    if kind := as_string(as_object(pasted.value).get("part_kind")):
        return kind
    name = pasted.class_name.removesuffix("Part")
    # A kind of tool may have classes of its own, such as ToolSearchCallPart.
    prefix = "builtin-" if name.startswith(("Builtin", "Native")) else ""
    if name.endswith("Call"):
        return f"{prefix}tool-call"
    if name.endswith("Return"):
        return f"{prefix}tool-return"
    return _with_hyphens(name)


def content_kind(pasted: PastedValue) -> str:
    """Return the kind of an item in a prompt or a result, such as "image-url"."""
    if not isinstance(pasted.value, dict):
        return ""
    name = pasted.class_name
    return as_string(pasted.value.get("kind")) or _CONTENT_CLASSES.get(name) or _with_hyphens(name)


def _with_hyphens(class_name: str) -> str:
    return re.sub("(?<=.)(?=[A-Z])", "-", class_name).lower()
