"""Finds the AI SDK's objects in a paste: messages, an object that holds them, or a result's steps.

The readers are loaded on first use.
"""

from dataclasses import replace
from typing import TypeGuard

from playground.dialects.json_access import as_object, as_string, field_text, objects_in
from playground.importers.dumps.holders import find_held
from playground.importers.dumps.located import listed
from playground.importers.dumps.values import Dump
from playground.importers.dumps.vercel import kinds
from playground.importers.text.values import PastedValue
from playground.transcript.requests import Settings

from .base import Format, Fragment, Item, ReadNested

_PART_LIST_KEYS = ("content", "parts", "toolInvocations", "toolCalls", "toolResults")


def _read_list(pasted: PastedValue, _: ReadNested) -> list[Item]:
    is_own = any(map(kinds.is_step, pasted.value[:1])) or kinds.are_own_messages(pasted.value)
    return _read_entries(pasted.elements(), pasted) if is_own else []


def _read_object(pasted: PastedValue, _: ReadNested) -> list[Item]:
    if "role" in pasted.value:
        return _read_entries([pasted], pasted)
    if items := _read_entries(listed(pasted, "steps"), pasted):
        return items
    if kinds.is_step(pasted.value):  # A result of version 4 has the fields of its last step as well.
        return _read_steps([pasted])
    for held in find_held(pasted, sign="toolCallId"):
        if items := _read_entries(held.entries, held.holder):
            return items
    return []


def _read_entries(entries: list[PastedValue], whole: PastedValue) -> list[Item]:
    values = [each.value for each in entries]
    if values and all(map(kinds.is_step, values)):
        return _read_steps(entries)
    may_be_request = bool(as_string(as_object(whole.value).get("model")))
    is_own = kinds.are_own_messages(values, may_be_request=may_be_request)
    return _read_messages(entries, whole) if is_own else []


def _read_steps(steps: list[PastedValue]) -> list[Item]:
    if any(map(_has_lost_parts, steps)):
        return []
    from playground.importers.dumps.vercel.results import read_steps

    return [read_steps(steps)]


def _read_messages(entries: list[PastedValue], whole: PastedValue) -> list[Item]:
    if any(map(_has_lost_parts, entries)):
        return []
    from playground.importers.dumps.vercel.messages import read_dump

    dump = read_dump(entries)
    return [replace(dump, settings=_read_settings(whole), pasted=whole)]


def _has_lost_parts(entry: PastedValue) -> bool:
    """Whether Node left out whole calls or results. Any finding could then be false, so it is not read."""
    if not entry.is_shortened:
        return False
    lists = [each for key in _PART_LIST_KEYS if (each := entry.get(key))]
    nodes = [entry, *(part for key in _PART_LIST_KEYS for part in listed(entry, key))]
    nodes += [call for node in nodes if (call := node.get("toolInvocation"))]
    has_lost_list = any(each.is_shortened and each.value == "[Array]" for each in lists)
    return has_lost_list or any(each.is_shortened and isinstance(each.value, str) for each in nodes)


def _read_settings(whole: PastedValue) -> Settings:
    """Read what stands beside the messages, in the arguments of generateText or in a request from useChat."""
    fields = as_object(whole.value)
    system = fields.get("system", fields.get("instructions"))
    system_messages = objects_in(system if isinstance(system, list) else [system])
    prompts = [field_text(each.get("content")) for each in system_messages]
    model = fields.get("model")
    model_name = as_string(model.get("modelId") if isinstance(model, dict) else model)
    return Settings(model=model_name, system=as_string(system) or "\n\n".join(prompts))


def _with_plain_messages_read(items: list[Item]) -> list[Item]:
    """Among messages that were printed one by one, those that hold only text look like a provider's."""
    if not any(map(_is_lone_message, items)):
        return items
    from playground.importers.dumps.vercel.messages import read_dump

    return [read_dump([item.pasted]) if _is_plain_message(item) else item for item in items]


def _is_lone_message(item: Item) -> bool:
    return isinstance(item, Dump) and item.pasted is not None and kinds.are_own_messages([item.pasted.value])


def _is_plain_message(item: Item) -> TypeGuard[Fragment]:
    return (
        isinstance(item, Fragment) and item.kind == "message" and not kinds.is_wire_message(item.pasted.value)
    )


MESSAGES = Format(
    "the Vercel AI SDK's messages",
    read_object=_read_object,
    read_list=_read_list,
    takes_printed_objects=True,
    join=_with_plain_messages_read,
)
