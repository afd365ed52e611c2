"""Reads a message as the GenAI conventions spell it: with `parts`, or in the older way with `content`.

The older conventions leave the content's shape to each library, so a part has several spellings.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_list, as_object, as_string, field_text, string_or_none
from playground.importers.dumps.located import LocatedPart, dumped_message, first_of, listed
from playground.importers.dumps.server_steps import ServerSteps
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import (
    Attachment,
    Call,
    Message,
    Part,
    Reasoning,
    Result,
    Role,
    ServerStep,
    Text,
    Unknown,
)

_ROLES: dict[str, Role] = {
    "system": "system",
    "developer": "system",
    "assistant": "assistant",
    "ai": "assistant",
    "model": "assistant",
    "tool": "tool",
    "function": "tool",
}


def read_history(messages: Iterable[PastedValue]) -> tuple[DumpedMessage, ...]:
    return join_turns(map(read_message, messages))


def read_message(pasted: PastedValue, default_role: Role = "user") -> DumpedMessage:
    # An attribute's JSON is parsed apart from the paste, so the limit on the paste's values misses it.
    lists = (as_list(as_object(pasted.value).get(key)) for key in ("parts", "content", "tool_calls"))
    pasted.paste.count_work(max(1, sum(map(len, lists))))
    if not isinstance(pasted.value, dict):
        return DumpedMessage(Message(default_role, (read_part(pasted.value),)), pasted)
    stated_role = as_string(pasted.value.get("role")).lower()
    role = _ROLES.get(stated_role, "user") if stated_role else default_role
    parts = _read_parts(pasted, role)
    if role == "user" and any(isinstance(each.part, Result) for each in parts):
        role = "tool"
    return dumped_message(role, parts, pasted)


def join_turns(messages: Iterable[DumpedMessage]) -> tuple[DumpedMessage, ...]:
    """Some APIs have an item for each of a turn's reasoning, text and calls. They make one message."""
    turns: list[list[DumpedMessage]] = []
    for each in messages:
        if turns and _continues(turns[-1][-1].message, each.message):
            turns[-1].append(each)
        else:
            turns.append([each])
    return tuple(map(as_one_message, turns))


def as_one_message(pieces: list[DumpedMessage]) -> DumpedMessage:
    if len(pieces) == 1:
        return pieces[0]
    parts = tuple(part for piece in pieces for part in piece.message.parts)
    places = tuple(place for piece in pieces for place in piece.part_places)
    first = pieces[0]
    part_places = places if len(places) == len(parts) else ()
    return replace(first, message=replace(first.message, parts=parts), part_places=part_places)


def without_calls_at_cut(messages: tuple[DumpedMessage, ...]) -> tuple[DumpedMessage, ...]:
    """The last calls of a history that was cut may have lost their results, which is no fault."""
    last = next((each for each in reversed(messages) if each.message.role != "tool"), None)
    if last is None or not last.message.calls:
        return messages
    answered = {result.wire_id for each in messages for result in each.message.results}
    kept = [
        LocatedPart(part, last.place_of(index))
        for index, part in enumerate(last.message.parts)
        if not isinstance(part, Call) or part.wire_id in answered
    ]
    shortened = dumped_message(last.message.role, kept, last.place)
    return tuple(shortened if each is last else each for each in messages if kept or each is not last)


def has_content(messages: Iterable[DumpedMessage]) -> bool:
    """With its content switched off, a tracer may still write each message's role, ids and part types."""
    return any(_holds_something(part) for each in messages for part in each.message.parts)


def _continues(previous: Message, message: Message) -> bool:
    if previous.role != "assistant" or message.role != "assistant":
        return False
    has_only_reasoning = all(isinstance(part, Reasoning) for part in previous.parts)
    return has_only_reasoning or (bool(message.calls) and len(message.calls) == len(message.parts))


def _holds_something(part: Part) -> bool:
    match part:
        case Text() | Reasoning():
            return bool(part.text)
        case Call() | ServerStep():
            return bool(part.arguments)
        case Result():
            return bool(part.content)
        case Attachment():
            return bool(part.data or part.url)
        case Unknown():
            return isinstance(part.value, dict) and len(part.value) > 1


def _read_parts(message: PastedValue, role: Role) -> list[LocatedPart]:
    content = first_of(message, "parts", "content")
    if role == "tool" and "parts" not in message.value:
        blocks = as_list(message.value.get("content"))
        if not any(map(_is_result, blocks)):  # The message itself is the result.
            place = first_of(message, "tool_call_id", "id") or message
            return [LocatedPart(_result(message.value), place)]
    parts = []
    if content and isinstance(content.value, list):
        parts = _read_list(content.elements())
    elif content and content.value not in (None, ""):
        parts = [LocatedPart(Text(field_text(content.value)), content)]
    return parts + [LocatedPart(_call(as_object(each.value)), each) for each in listed(message, "tool_calls")]


def _read_list(entries: list[PastedValue]) -> list[LocatedPart]:
    parts: list[LocatedPart] = []
    server_steps = ServerSteps(parts)
    for entry in entries:
        part = read_part(entry.value)
        # pydantic-ai marks a tool that the provider ran as built in.
        is_servers = _part_type(entry.value).startswith("server_") or as_object(entry.value).get("builtin")
        if is_servers and isinstance(part, Call):
            server_steps.add_call(part, entry)
        elif is_servers and isinstance(part, Result):
            server_steps.add_result(part, entry)
        else:
            parts.append(LocatedPart(part, entry))
    return parts


def _part_type(value: Json) -> str:
    return as_string(_first(as_object(value), "type", "kind"))


def _is_result(value: Json) -> bool:
    return _PART_READERS.get(_part_type(value)) is _result


def read_part(value: Json) -> Part:
    if isinstance(value, str):
        return Text(value)
    reader = _PART_READERS.get(_part_type(value))
    return reader(value) if reader else Unknown(_part_type(value) or "content", value)


def _first(fields: JsonObject, *keys: str) -> Json:
    return next((fields[key] for key in keys if fields.get(key) is not None), None)


def _text(fields: JsonObject) -> Part:
    return Text(field_text(_first(fields, "content", "text")))


def _reasoning(fields: JsonObject) -> Part:
    return Reasoning(field_text(_first(fields, "content", "text", "thinking")))


def _call(fields: JsonObject) -> Part:
    function = as_object(fields.get("function")) or fields
    name = as_string(function.get("name"))
    arguments = field_text(_first(function, "arguments", "input", "server_tool_call"))
    return Call("", name, arguments, wire_id=string_or_none(fields.get("id")) or None)


def _result(fields: JsonObject) -> Part:
    name = as_string(fields.get("name"))
    output = _first(fields, "response", "result", "content", "server_tool_call_response")
    blocks = [read_part(block) for block in as_list(output) if _part_type(block) in _CONTENT_READERS]
    if blocks and len(blocks) == len(output):
        output = "".join(block.text for block in blocks if isinstance(block, Text))
    else:
        blocks = []  # The list is the tool's own data.
    return Result(
        None,
        field_text(output),
        is_error=fields.get("is_error") is True,
        wire_id=string_or_none(_first(fields, "tool_call_id", "tool_use_id", "id")) or None,
        name=name,
        attachments=tuple(block for block in blocks if isinstance(block, Attachment)),
    )


def _attachment(fields: JsonObject) -> Part:
    source = fields | as_object(_first(fields, "image_url", "source"))
    media_type = as_string(_first(source, "mime_type", "media_type"))
    signs = (_part_type(fields), as_string(fields.get("modality")), media_type)
    kind: Literal["image", "file"] = "image" if any("image" in sign for sign in signs) else "file"
    if url := as_string(_first(source, "uri", "url", "file_id", "image_url")):
        attachment = Attachment.from_url(kind, url)
        return replace(attachment, media_type=attachment.media_type or media_type)
    if data := as_string(_first(source, "content", "binary_content", "data")):
        return Attachment(kind, media_type, data)
    return Unknown(f"{kind} that the trace does not hold", {"media_type": media_type})


_ATTACHMENT_TYPES = (
    *("blob", "uri", "file", "binary", "image", "image_url", "input_image"),
    *("image-url", "audio-url", "video-url", "document-url"),
)
_CONTENT_READERS: dict[str, Callable[[JsonObject], Part]] = {
    **dict.fromkeys(("text", "input_text", "output_text"), _text),
    **dict.fromkeys(_ATTACHMENT_TYPES, _attachment),
}
_PART_READERS = _CONTENT_READERS | {
    "reasoning": _reasoning,
    "thinking": _reasoning,
    "tool_call": _call,
    "tool_use": _call,
    "tool_call_response": _result,
    "tool_result": _result,
    "server_tool_call": _call,
    "server_tool_call_response": _result,
}
