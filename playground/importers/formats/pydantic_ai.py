"""Finds pydantic-ai's messages in a paste: a list, an object that holds one, or a single message.

The reader is loaded on first use.
"""

from dataclasses import replace

from playground.importers.dumps.holders import find_held
from playground.importers.dumps.pydantic_ai.kinds import message_kind
from playground.importers.dumps.values import Dump
from playground.importers.text.values import PastedValue

from .base import Format, Item, ReadNested


def _read_entries(entries: list[PastedValue], whole: PastedValue) -> list[Item]:
    # One such message among a provider's own is a fault in a request, and makes no dump of it.
    if sum(bool(message_kind(each)) for each in entries) * 2 <= len(entries):
        return []
    from playground.importers.dumps.pydantic_ai.messages import read_dump

    return [replace(read_dump(entries), pasted=whole)]


def _read_list(pasted: PastedValue, _: ReadNested) -> list[Item]:
    has_parts = any(isinstance(each, dict) and "parts" in each for each in pasted.value)
    return _read_entries(pasted.elements(), pasted) if has_parts else []


def _read_object(pasted: PastedValue, _: ReadNested) -> list[Item]:
    if message_kind(pasted):
        return _read_entries([pasted], pasted)
    for held in find_held(pasted, sign="part_kind"):
        if items := _read_entries(held.entries, held.holder):
            return items
    return []


def _join(items: list[Item]) -> list[Item]:
    lone = {
        index: item.pasted
        for index, item in enumerate(items)
        if isinstance(item, Dump) and item.pasted and message_kind(item.pasted)
    }
    if len(lone) < 2:
        return items
    from playground.importers.dumps.pydantic_ai.messages import read_one_by_one

    dumps = dict(zip(lone, read_one_by_one(list(lone.values())), strict=True))
    return [dumps.get(index, item) for index, item in enumerate(items)]


MESSAGES = Format(
    "pydantic-ai's messages",
    read_object=_read_object,
    read_list=_read_list,
    takes_printed_objects=True,
    join=_join,
)
