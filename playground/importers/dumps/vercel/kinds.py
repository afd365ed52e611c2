"""Tells the AI SDK's messages from a provider's, which have the same roles and the same text parts."""

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_object, objects_in, type_field

_OWN_MESSAGE_KEYS = ("toolInvocations", "experimental_attachments", "providerOptions")
_OWN_PART_KEYS = ("toolCallId", "toolInvocation", "approvalId", "providerOptions", "mediaType")
_WIRE_MESSAGE_KEYS = ("tool_calls", "tool_call_id", "function_call", "toolCalls", "toolCallId", "call_id")
_WIRE_PART_KEYS = ("functionCall", "functionResponse", "function_call", "function_response", "toolUse")
_WIRE_PART_TYPES = ("tool_use", "tool_result", "image_url", "input_text", "output_text", "tool_call")


def is_ui_message(message: Json) -> bool:
    fields = as_object(message)
    return not fields.keys().isdisjoint(("parts", "toolInvocations", "experimental_attachments"))


def are_own_messages(messages: list[Json], *, may_be_request: bool = False) -> bool:
    """A list of nothing but text is a provider's as well, and is read as that."""
    if any(map(is_wire_message, objects_in(messages))):
        return False
    objects = [message for message in objects_in(messages) if "role" in message]
    if any(map(_is_own_message, objects)):
        return True
    return not may_be_request and any(map(_is_likely_own_message, objects))


def _is_own_message(message: JsonObject) -> bool:
    if not message.keys().isdisjoint(_OWN_MESSAGE_KEYS):
        return True
    return any(map(_is_own_part, _parts_of(message))) or ("id" in message and _has_ui_text(message))


def _has_ui_text(message: JsonObject) -> bool:
    return any(type_field(part) == "text" and "text" in part for part in objects_in(message.get("parts")))


def _is_own_part(part: JsonObject) -> bool:
    kind = type_field(part)
    if kind in ("tool-call", "tool-result", "step-start"):
        return True
    return bool(kind) and not part.keys().isdisjoint(_OWN_PART_KEYS)


def _is_likely_own_message(message: JsonObject) -> bool:
    """Some servers take these shapes too, and people write them into requests by mistake."""
    shapes = {(type_field(part), key) for part in _parts_of(message) for key in part}
    return _has_ui_text(message) or not shapes.isdisjoint([("image", "image"), ("reasoning", "text")])


def is_wire_message(message: JsonObject) -> bool:
    if message.get("role") == "model" or not message.keys().isdisjoint(_WIRE_MESSAGE_KEYS):
        return True
    return any(
        type_field(part) in _WIRE_PART_TYPES or not part.keys().isdisjoint(_WIRE_PART_KEYS)
        for part in _parts_of(message)
    )


def _parts_of(message: JsonObject) -> list[JsonObject]:
    return objects_in(message.get("content")) + objects_in(message.get("parts"))


def is_step(value: Json) -> bool:
    """Whether it is one of the steps in the result of generateText or streamText."""
    fields = as_object(value)
    return "finishReason" in fields and "usage" in fields and ("content" in fields or "toolCalls" in fields)
