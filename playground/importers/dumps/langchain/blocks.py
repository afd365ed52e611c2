"""Reads a message's content: LangChain's standard blocks, and those that it keeps as a provider sent them."""

from dataclasses import replace

from playground import dialects
from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.dialects.encoding import parts as wire
from playground.dialects.encoding.parts import unknown_part
from playground.dialects.json_access import (
    as_object,
    as_string,
    field_text,
    string_or_none,
    type_field,
    value_at,
)
from playground.importers.dumps.located import LocatedPart, attachment_kind
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Attachment, Call, Part, Reasoning, ServerStep, Text, Unknown

_CALL_TYPES = ("tool_call", "invalid_tool_call", "tool_call_chunk")
_FILE_TYPES = ("image", "file", "audio", "video", "media", "text-plain")


def read_content(content: PastedValue | None) -> list[LocatedPart]:
    if content is None:
        return []
    if not isinstance(content.value, list):
        text = field_text(content.value)
        return [LocatedPart(Text(text), content)] if text else []
    located = [wire.LocatedPart(read_block(block), str(index)) for index, block in enumerate(content.value)]
    joined = _with_server_outputs(located, content.value)
    return [
        LocatedPart(each.part, content.child(int(each.pointer))) for each in joined if each.part != Text("")
    ]


def _with_server_outputs(located: list[wire.LocatedPart], blocks: list[Json]) -> list[wire.LocatedPart]:
    """Make one part of each tool that the provider ran and its output."""
    index_by_step_id = {}
    outputs = []
    for index, block in enumerate(map(as_object, blocks)):
        if not isinstance(located[index].part, ServerStep):
            continue
        if step_id := as_string(block.get("tool_call_id") or block.get("tool_use_id")):
            outputs.append(wire.StepOutput(index, step_id, block.get("output", block.get("content"))))
        else:
            index_by_step_id[as_string(block.get("id"))] = index
    return wire.join_step_outputs(located, index_by_step_id, outputs)


def read_block(block: Json) -> Part:
    if isinstance(block, str):
        return Text(block)
    if type_field(block) == "non_standard":
        block = block.get("value")
    if not isinstance(block, dict):
        return unknown_part(block)
    return _read_standard_block(block) or _read_provider_block(block)


def read_call(node: JsonObject) -> Call:
    """The arguments of an invalid call and of a chunk are text, which stays as it is."""
    fields = as_object(node.get("function")) or node  # LangChain also takes a call as OpenAI writes it.
    arguments = fields.get("args", fields.get("arguments"))
    text = "" if arguments is None else jsontext.as_text(arguments)
    return Call("", as_string(fields.get("name")), text, string_or_none(node.get("id")))


def _read_standard_block(block: JsonObject) -> Part | None:
    kind = type_field(block)
    if kind in ("text", "text-plain") and isinstance(block.get("text"), str):
        return Text(block["text"])
    if kind == "reasoning" and "summary" not in block:
        return Reasoning(as_string(block.get("reasoning")))
    if kind == "reasoning_content":
        return Reasoning(as_string(value_at(block, "reasoning_content", "text")))
    if kind in _CALL_TYPES:
        return read_call(block)
    if kind in ("server_tool_call", "server_tool_call_chunk"):
        return ServerStep(as_string(block.get("name")), field_text(block.get("args")))
    if kind == "server_tool_result":
        return ServerStep("tool", output=field_text(block.get("output")))
    return _read_attachment(block) if kind in _FILE_TYPES else None


def _read_attachment(block: JsonObject) -> Attachment | None:
    media_type = as_string(value_at(block, "mimeType"))
    data = as_string(block.get("base64") or block.get("data"))
    url = as_string(block.get("url") or value_at(block, "fileId") or value_at(block, "fileUri"))
    if block.get("source_type") == "id":
        url = as_string(block.get("id"))
    if not (data or url):
        return None
    name = as_string(block.get("filename") or value_at(block, "extras", "filename"))
    kind = "image" if block["type"] == "image" else attachment_kind(media_type)
    attachment = Attachment.from_url(kind, url, name)
    return replace(attachment, media_type=media_type or attachment.media_type, data=data or attachment.data)


def _read_provider_block(block: JsonObject) -> Part:
    """A dialect may know it as a block of a message, or as an item of a history."""
    histories = [dialects.get(name).history for name in dialects.NAMES]
    parts = [history.read_block(block) for history in histories]
    for history in histories:
        if history.layout.turn_spans_items:
            parts += [each.part for each in history.locate_parts([block])]
    return next((part for part in parts if not isinstance(part, Unknown)), unknown_part(block))
