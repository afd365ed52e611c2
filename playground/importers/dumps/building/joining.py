"""Joins dumps that stand in a row: messages that were printed one by one, or states of one run."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from playground.importers.dumps.values import Dump, DumpedMessage
from playground.matching import turns
from playground.transcript.requests import Settings

_MIN_OVERLAP = 2  # Two lists may end and begin with one equal message by chance.


def join_dumps(dumps: Sequence[Dump]) -> list[Dump]:
    """Return one dump for each conversation."""
    joined: list[Dump] = []
    keys: list[str] = []  # Those of the last one's messages.
    for dump in _with_single_messages_joined(dumps):
        later_keys = _keys(dump.messages)
        kept = _count_kept(keys, later_keys, dump) if joined else None
        if kept is None:
            joined.append(dump)
            keys = later_keys
        else:
            joined[-1] = _merged([joined[-1], dump], (*joined[-1].messages[:kept], *dump.messages))
            keys = keys[:kept] + later_keys
    return joined


def _keys(messages: Sequence[DumpedMessage]) -> list[str]:
    return [turns.turn_key(each.message) for each in messages]


def _count_kept(keys: list[str], later_keys: list[str], later: Dump) -> int | None:
    """Return how many of the earlier messages stand before the later dump, or None if it is another run."""
    if not keys or not later_keys:
        return len(keys)
    if later_keys[: len(keys)] == keys:
        return 0
    for start in range(1, len(keys) - _MIN_OVERLAP + 1):
        if keys[start] == later_keys[0] and keys[start:] == later_keys[: len(keys) - start]:
            return start  # The later state has been trimmed.
    opening = later.messages[0].message
    is_next_prompt = opening.role == "user" and len(later_keys) == 1
    return len(keys) if opening.role in ("assistant", "tool") or is_next_prompt else None


def _with_single_messages_joined(dumps: Sequence[Dump]) -> list[Dump]:
    joined = []
    for are_single, group in groupby(dumps, lambda dump: len(dump.messages) == 1):
        run = list(group)
        if are_single:
            joined.append(_merged(run, _last_state([dump.messages[0] for dump in run])))
        else:
            joined += run
    return joined


def _last_state(messages: Sequence[DumpedMessage]) -> Sequence[DumpedMessage]:
    """A program may print every message again after each step."""
    keys = _keys(messages)
    starts = [index for index, key in enumerate(keys) if key == keys[0]]
    states = [keys[start:end] for start, end in pairwise([*starts, len(keys)])]
    grows = all(len(state) < len(later) and later[: len(state)] == state for state, later in pairwise(states))
    return messages[starts[-1] :] if grows else messages


def _merged(dumps: Sequence[Dump], messages: Sequence[DumpedMessage]) -> Dump:
    """The latest dump that has tools or settings gives them."""
    latest_first = dumps[::-1]
    runs = [run for dump in dumps for run in dump.tool_runs]
    distinct_runs = {(run.wire_id, run.name, run.arguments, run.started): run for run in runs}
    return Dump(
        label=dumps[-1].label,
        messages=tuple(messages),
        tools=next((dump.tools for dump in latest_first if dump.tools is not None), None),
        settings=next((dump.settings for dump in latest_first if dump.settings != Settings()), Settings()),
        tool_runs=tuple(distinct_runs.values()),
        invalid=tuple({each.fault: each for dump in dumps for each in dump.invalid}.values()),
        notes=tuple(dict.fromkeys(note for dump in dumps for note in dump.notes)),
    )
