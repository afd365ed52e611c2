"""Turns the dumps and the spans that the formats found in a paste into documents."""

from dataclasses import replace
from itertools import groupby

from playground.importers.dumps.values import Dump
from playground.importers.formats.base import Item
from playground.importers.traces import sessions
from playground.importers.traces.values import TraceSpan

from .histories import conversation_of
from .writing import write_document


def with_sessions_built(items: list[Item]) -> list[Item]:
    built: list[Item] = []
    for is_dump, run in groupby(items, lambda item: isinstance(item, Dump)):
        if not is_dump:
            built += [item for item in run if not isinstance(item, TraceSpan)]
            continue
        dumps = [item for item in run if isinstance(item, Dump)]
        dump = replace(dumps[0], messages=tuple(each for dump in dumps for each in dump.messages))
        built.append(write_document([conversation_of(dump)], dump.label, dump.notes))
    return [*sessions.build([item for item in items if isinstance(item, TraceSpan)]), *built]
