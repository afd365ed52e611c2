"""Says how two setups differ, in phrases such as "the description of refund_order"."""

from collections.abc import Sequence
from dataclasses import replace

from playground.core.text import join_words, pluralize
from playground.transcript.requests import Settings, Tool

_MAX_NAMED = 3


def setting_changes(before: Settings, after: Settings) -> list[str]:
    """The model is left out, since a variant may bring its own. Streaming changes no choice."""
    changes = []
    if before.system != after.system:
        changes.append("the system prompt")
    if replace(before, model=after.model, system=after.system, stream=after.stream) != after:
        changes.append("the settings")
    return changes


def tool_changes(before: Sequence[Tool], after: Sequence[Tool]) -> list[str]:
    old = {tool.name: tool.definition for tool in before}
    new = {tool.name: tool.definition for tool in after}
    kept = [name for name in new if name in old]
    edited = [name for name in kept if old[name] != new[name]]
    described = [
        name for name in edited if old[name] | {"description": ""} == new[name] | {"description": ""}
    ]
    names_by_wording = {
        "the description of {}": described,
        "the definition of {}": [name for name in edited if name not in described],
        "{} added": [name for name in new if name not in old],
        "{} removed": [name for name in old if name not in new],
    }
    changes = [wording.format(_list(names)) for wording, names in names_by_wording.items() if names]
    if kept != [name for name in old if name in new]:
        changes.append("the order of the tools")
    return changes


def _list(names: Sequence[str]) -> str:
    return join_words(names) if len(names) <= _MAX_NAMED else pluralize(len(names), "tool")
