"""Recognises a LangChain message, however it was serialised or printed."""

from dataclasses import dataclass
from typing import Literal

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_list, as_object, as_string, type_field
from playground.importers.text.values import PastedValue

Kind = Literal["system", "human", "ai", "tool", "remove"]

# The keys are types, roles, and class names in lower case without "Message" and "Chunk".
_KINDS: dict[str, Kind] = {
    "system": "system",
    "developer": "system",
    "human": "human",
    "user": "human",
    "ai": "ai",
    "assistant": "ai",
    "tool": "tool",
    "function": "tool",
    "remove": "remove",
}
_CLASSES = ("system", "human", "ai", "tool", "function", "chat", "remove")
_OWN_NAMES = ("human", "ai", "remove")  # Other libraries have a SystemMessage and a ToolMessage too.
_KEYS_OF_THE_MODEL = ("tool_calls", "invalid_tool_calls", "usage_metadata", "response_metadata")


@dataclass(frozen=True)
class RawMessage:
    """A message whose fields are not read yet."""

    kind: Kind
    place: PastedValue
    holder: PastedValue  # The object with its fields. In a short form, this is the content itself.
    is_certain: bool  # Nothing but LangChain writes a message so.
    is_chunk: bool = False
    is_kind_assumed: bool = False

    @property
    def fields(self) -> JsonObject:
        return as_object(self.holder.value)

    @property
    def id(self) -> str:
        return as_string(self.fields.get("id"))

    @property
    def is_shortened(self) -> bool:
        """Whether a part of its content or calls is missing. LangChain.js prints such a mark as a string."""
        is_printed = bool(self.place.class_name) or self.place.is_shortened
        return is_printed and has_omission([self.fields.get("content"), self.fields.get("tool_calls")])

    @property
    def content(self) -> PastedValue | None:
        if not isinstance(self.holder.value, dict):
            return self.holder
        # The parser puts a positional argument, as in ToolMessage("x", tool_call_id="1"), under "0".
        return self.holder.get("content") or self.holder.get("0") or self.holder.get("content_blocks")


def recognise(pasted: PastedValue) -> RawMessage | None:
    """Return the message, also for a form that LangChain only accepts, such as a role with its content."""
    value = pasted.value
    if isinstance(value, dict) and "lc" in value and isinstance(value.get("kwargs"), dict):
        path = as_list(value.get("id"))
        return _of_class(as_string(path[-1]) if path else "", pasted, pasted.child("kwargs"))
    if message := _of_class(pasted.class_name, pasted, pasted):
        return message
    if isinstance(value, dict):
        return _of_object(pasted)
    if _is_role_with_content(value):
        return RawMessage(_KINDS[value[0]], pasted, pasted.child(1), is_certain=False)
    return None


def has_omission(value: Json) -> bool:
    printed = jsontext.dump(value)
    return '"[Object]"' in printed or '"[Array]"' in printed


def is_too_short_to_read(member: PastedValue) -> bool:
    """Whether Node left out a whole message or call, without which a healthy history would look broken."""
    if not member.is_shortened:
        return False
    raw = recognise(member)
    if raw is None:
        return True
    calls = raw.fields.get("tool_calls", [])
    return not isinstance(calls, list) or not all(isinstance(call, dict) for call in calls)


def _short_name(name: str) -> str:
    return name.rpartition(".")[2].removesuffix("Chunk").removesuffix("Message").lower()


def _of_class(class_name: str, place: PastedValue, holder: PastedValue) -> RawMessage | None:
    if "Message" not in class_name or _short_name(class_name) not in _CLASSES:
        return None
    name = _short_name(class_name)
    fields = as_object(holder.value)
    has_own_field = "response_metadata" in fields or ("tool_call_id" in fields and "role" not in fields)
    is_certain = name in _OWN_NAMES or holder is not place or has_own_field
    kind = _KINDS.get(name) or _kind_of_role(fields)
    return RawMessage(kind, place, holder, is_certain, class_name.endswith("Chunk"))


def _of_object(pasted: PastedValue) -> RawMessage | None:
    is_stored = "content" in as_object(pasted.value.get("data"))  # This is how `messages_to_dict` writes it.
    holder = pasted.child("data") if is_stored else pasted
    fields = holder.value
    spelled_type = type_field(pasted.value)
    name = _short_name(spelled_type)
    if "content" in fields and (name in _CLASSES or name == "generic"):
        has_own_field = "additional_kwargs" in fields or ("tool_call_id" in fields and "role" not in fields)
        is_certain = is_stored or has_own_field or (name in _OWN_NAMES and "role" not in fields)
        kind = _KINDS.get(name) or _kind_of_role(fields)
        return RawMessage(kind, pasted, holder, is_certain, spelled_type.endswith("Chunk"))
    if "role" in fields and fields.keys() & {"content", "tool_calls"}:
        return RawMessage(_kind_of_role(fields), pasted, holder, is_certain=False)
    return _of_printed_fields(pasted) if "content" in fields and not spelled_type else None


def _of_printed_fields(pasted: PastedValue) -> RawMessage | None:
    """`print(message)` shows neither the class nor the type, so only the fields can tell the kind."""
    fields = pasted.value
    is_certain = "additional_kwargs" in fields
    if "tool_call_id" in fields:
        return RawMessage("tool", pasted, pasted, is_certain)
    if not is_certain:
        return None
    if "invalid_tool_calls" in fields or any(fields.get(key) for key in _KEYS_OF_THE_MODEL):
        return RawMessage("ai", pasted, pasted, is_certain, is_chunk="tool_call_chunks" in fields)
    return RawMessage("human", pasted, pasted, is_certain, is_kind_assumed=True)


def _kind_of_role(fields: JsonObject) -> Kind:
    return _KINDS.get(as_string(fields.get("role")), "human")


def _is_role_with_content(value: Json) -> bool:
    """Whether it is a tuple such as ("user", "Hello")."""
    if not isinstance(value, list) or len(value) != 2:
        return False
    return _KINDS.get(as_string(value[0])) in ("system", "human", "ai") and isinstance(value[1], str | list)
