"""The rule that a reasoning item and the item that followed it go back together, where they have ids."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.dialects.json_access import type_field
from playground.doctor.history_edits import replace_node
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, ModelTurn, RawMessage
from playground.presets.families import family_of

REASONING_ITEM_UNPAIRED = Rule(
    code="reasoning-item-unpaired",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when=(
        "A reasoning item comes back without the item that followed it. A warning when a reasoning model's "
        "call comes back with its item id, in a turn that has no reasoning item."
    ),
    consequence=REFUSED,
    remedy="Send all the items of a reply back together, or leave out both the reasoning and the item ids.",
    fix="Removes the reasoning item, or the call's item id.",
    milder_severity="warning",
    milder_consequence="If the reply had a reasoning item, the provider refuses the request.",
)


def check_reasoning_items(view: BodyView) -> Iterator[Problem]:
    state = view.target.profile.server_state
    # The missing half may be in a history that the server keeps.
    if not view.rules.ties_items_to_reasoning or state.may_hold_calls(view.at(), view.history):
        return
    settings = view.settings
    may_reason = family_of(settings.model) and view.rules.efforts and settings.reasoning_effort != "none"
    for turn in view.turns:
        last = turn.messages[-1]
        if _is_reasoning(last) and last.node.get(state.item_id_key) and last is not view.messages[-1]:
            message = "This reasoning item is not followed by the call or the message that it led to."
            yield REASONING_ITEM_UNPAIRED.report(last.pointer, message, _remove_item(view, last))
        elif may_reason and not any(map(_is_reasoning, turn.messages)):
            yield from _check_call_ids(turn, state.item_id_key)


def _is_reasoning(message: RawMessage) -> bool:
    return type_field(message.node) == "reasoning"


def _check_call_ids(turn: ModelTurn, id_key: str) -> Iterator[Problem]:
    for group in turn.groups:
        item_id = JsonRef(group.node, group.pointer, id_key)
        if item_id.text and not group.builtin:
            message = "This call has its item id, and its turn has no reasoning item."
            yield REASONING_ITEM_UNPAIRED.report(item_id.pointer, message, _remove_id(item_id), refused=False)


def _remove_item(view: BodyView, message: RawMessage) -> Fix:
    def apply() -> str:
        was_there = replace_node(view.history, message.node, [], message.index)
        return "Removed a reasoning item that led to nothing." if was_there else ""

    return Fix("Remove the reasoning item", apply, "dropped")


def _remove_id(item_id: JsonRef) -> Fix:
    def apply() -> str:
        item_id.remove()
        return "Removed the call's item id. Its call id stays."

    return Fix("Remove the item id", apply, "dropped")
