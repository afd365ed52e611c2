"""Translates one LangChain message into what LangChain would send to a model for it."""

from collections import defaultdict, deque
from dataclasses import replace

from playground.core import jsontext
from playground.dialects.encoding.parts import unknown_part
from playground.dialects.json_access import (
    as_list,
    as_object,
    as_string,
    field_text,
    string_or_none,
    type_field,
)
from playground.importers.dumps.located import LocatedPart, dumped_message, listed
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import (
    UNPRINTED_KEY,
    Attachment,
    Call,
    Message,
    Reasoning,
    Result,
    Text,
)

from . import blocks
from .facts import read_facts
from .spellings import RawMessage, has_omission, recognise

_MAX_ARTIFACT_SHOWN = 200


def is_message(pasted: PastedValue) -> bool:
    """Whether it is a message as only LangChain writes one."""
    raw = recognise(pasted)
    return raw is not None and raw.is_certain


def read_message(pasted: PastedValue) -> DumpedMessage:
    """Read any member of a list of messages. What is no message becomes an unknown part."""
    if raw := recognise(pasted):
        return translate(raw)
    part = Text(pasted.value) if isinstance(pasted.value, str) else unknown_part(pasted.value)
    return DumpedMessage(Message("user", (part,)), pasted)


def translate(raw: RawMessage) -> DumpedMessage:
    if raw.kind == "tool":
        return DumpedMessage(Message("tool", (_read_result(raw),)), raw.place)
    if raw.kind == "ai":
        parts = _with_calls(read_model_content(raw), _listed_calls(raw))
        return dumped_message("assistant", parts, raw.place, read_facts(raw.fields))
    return dumped_message(
        "system" if raw.kind == "system" else "user", blocks.read_content(raw.content), raw.place
    )


def read_model_content(raw: RawMessage) -> list[LocatedPart]:
    """Return the content, with the reasoning and the refusal that some providers keep beside it."""
    parts = blocks.read_content(raw.content)
    extras = raw.holder.get("additional_kwargs")
    if extras is None:
        return parts
    reasoning = extras.get("reasoning_content") or extras.get("reasoning")
    if reasoning and reasoning.value and not any(isinstance(part, Reasoning) for part, _ in parts):
        part = (
            Reasoning(reasoning.value)
            if isinstance(reasoning.value, str)
            else blocks.read_block(reasoning.value)
        )
        parts.insert(0, LocatedPart(part, reasoning))
    refusal = extras.get("refusal")
    if refusal and as_string(refusal.value):
        parts.append(LocatedPart(Text(refusal.value), refusal))
    return parts


def _listed_calls(raw: RawMessage) -> list[LocatedPart]:
    """LangChain sends the provider's own copy of the calls only if it has parsed none."""
    nodes = _members(raw.holder, "tool_calls") + _members(raw.holder, "invalid_tool_calls")
    extras = raw.holder.get("additional_kwargs")
    if not nodes and extras:
        nodes = _members(extras, "tool_calls")
        legacy = extras.get("function_call")
        if not nodes and legacy:
            nodes = [legacy]
    return [_read_listed_call(node, is_shortened=raw.is_shortened) for node in nodes]


def _members(holder: PastedValue, key: str) -> list[PastedValue]:
    """What stands in the place of a list is kept as its one member."""
    member = holder.get(key)
    return listed(holder, key) or ([member] if member and member.value else [])


def _read_listed_call(node: PastedValue, *, is_shortened: bool) -> LocatedPart:
    if not isinstance(node.value, dict):
        return LocatedPart(unknown_part(node.value), node)
    call = blocks.read_call(node.value)
    if is_shortened and has_omission(node.value.get("args")):
        # With its id among them, a call's shortened arguments never look the same as another's.
        arguments = as_object(node.value["args"]) | {UNPRINTED_KEY: call.wire_id}
        call = replace(call, arguments=jsontext.inline(arguments))
    return LocatedPart(call, node)


def _with_calls(content: list[LocatedPart], calls: list[LocatedPart]) -> list[LocatedPart]:
    """A call that is both a block and in the list is one call. The list wins, since a program may edit it."""
    indexes_by_id: dict[str | None, deque[int]] = defaultdict(deque)
    for index, (part, _) in enumerate(content):
        if isinstance(part, Call):
            indexes_by_id[part.wire_id].append(index)
    parts = list(content)
    for part, place in calls:
        if not (isinstance(part, Call) and indexes_by_id[part.wire_id]):
            parts.append(LocatedPart(part, place))
            continue
        index = indexes_by_id[part.wire_id].popleft()
        block = parts[index].part
        if isinstance(block, Call) and not block.kind:  # The list's form has no room for other kinds.
            parts[index] = LocatedPart(replace(part, namespace=block.namespace), place)
    return parts


def _read_result(raw: RawMessage) -> Result:
    text, attachments = read_result_content(raw.content)
    return Result(
        None,
        text,
        is_error=raw.fields.get("status") == "error",
        note=_artifact_note(raw),
        wire_id=string_or_none(raw.fields.get("tool_call_id")),
        name=as_string(raw.fields.get("name")),
        attachments=attachments,
    )


def read_result_content(content: PastedValue | None) -> tuple[str, tuple[Attachment, ...]]:
    if content is None:
        return "", ()
    is_blocks = as_list(content.value) and all(
        isinstance(each, str) or type_field(each) for each in content.value
    )
    if not is_blocks:
        return field_text(content.value), ()
    texts = []
    attachments = []
    for block in content.value:
        part = blocks.read_block(block)
        if isinstance(part, Attachment):
            attachments.append(part)
        else:
            texts.append(part.text if isinstance(part, Text) else jsontext.dump(block))
    return "\n".join(texts), tuple(attachments)


def _artifact_note(raw: RawMessage) -> str:
    artifact = field_text(raw.fields.get("artifact"))
    if len(artifact) > _MAX_ARTIFACT_SHOWN:
        return f"with an artifact of {len(artifact):,} characters, which the model is not sent"
    return f"with an artifact, which the model is not sent: {artifact}" if artifact else ""
