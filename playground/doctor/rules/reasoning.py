"""The rule that a thinking model gets its reasoning back with its calls, until the user speaks again."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.dialects.json_access import holds_key, values_under
from playground.dialects.template import Path, follow
from playground.doctor.history_edits import reasoning_blocks, remove_block
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, ModelTurn, RawMessage
from playground.presets.preset import Preset

from .model_limits import MAY_BE_REFUSED

REASONING_NOT_RETURNED = Rule(
    code="reasoning-not-returned",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="The provider needs its thinking back, and a turn came back without it or its signature.",
    consequence=REFUSED,
    remedy=(
        "Append the model's turn exactly as it came. Rebuilding it from text and calls loses the reasoning."
    ),
    fix="Adds the vendor's stand-in value. Where there is none, removes the block or turns thinking off.",
    milder_severity="warning",
    milder_consequence=MAY_BE_REFUSED,
    counts_as_refusal=True,
)


def check_reasoning(view: BodyView) -> Iterator[Problem]:
    reasoning = view.target.profile.reasoning
    vendor = view.likely_vendor
    turns = [
        turn
        for turn in view.turns
        if turn.user_turns_before == view.user_turn_count and turn.messages[0].role == view.layout.model_role
    ]
    calling_turns = [turn for turn in turns if turn.groups]
    if reasoning.opening_blocks:
        has_switch = "thinking-switch" not in view.rules.reported_to_refuse
        if has_switch and view.is_thinking(view.rules) and turns and turns[0].groups:
            yield from _check_opening_block(view, turns[0].messages[0])
    elif reasoning.signature_key:
        if view.is_thinking(view.rules):
            yield from _check_signatures(view, calling_turns, (reasoning.signature_key,), is_known=True)
    elif reasoning.vendor_signature_path and view.likely_rules.needs_call_signature:
        is_known = view.rules.needs_call_signature
        yield from _check_signatures(view, calling_turns, reasoning.vendor_signature_path, is_known=is_known)
    elif (
        vendor
        and vendor.reasoning_field
        and view.layout.has_call_list
        and view.is_thinking(view.likely_rules)
    ):
        yield from _check_reasoning_fields(view, calling_turns, vendor)


def _check_opening_block(view: BodyView, message: RawMessage) -> Iterator[Problem]:
    first_block = next(iter(JsonRef(message.node, "", view.layout.blocks_key).members), JsonRef(None))
    if not view.target.profile.reasoning.is_opening_block(first_block):
        text = "Thinking is enabled, and this turn does not start with its thinking block."
        yield REASONING_NOT_RETURNED.report(message.pointer, text, _turn_thinking_off(view))


def _turn_thinking_off(view: BodyView) -> Fix:
    def apply() -> str:
        view.at(*view.target.profile.reasoning.switch).set({"type": "disabled"})
        return "Turned thinking off, since a lost thinking block cannot be made again."

    return Fix("Turn thinking off", apply)


def _check_signatures(
    view: BodyView, turns: list[ModelTurn], path: Path, *, is_known: bool
) -> Iterator[Problem]:
    routed_key = view.target.profile.reasoning.routed_signature_key
    follows_signed_turn = False
    for turn in turns:
        first_call = turn.groups[0]
        signature = follow(JsonRef(first_call.node), path)
        follows_signed_turn = follows_signed_turn or bool(signature.value)
        is_routed = not is_known and JsonRef(first_call.message.node, "", routed_key).value
        if not (signature.value or is_routed):
            text = f"The first call of this turn has no {'.'.join(path)}.{_why_needed(view, is_known)}"
            if follows_signed_turn:
                text += (
                    " An earlier turn has one, so parallel calls may have been split: only the first is "
                    "signed, and all must stay in one turn, followed by one turn of results."
                )
            fix = _add_signature(view, signature) if signature.writable else None
            yield REASONING_NOT_RETURNED.report(first_call.pointer, text, fix, refused=is_known)


def _why_needed(view: BodyView, is_known: bool) -> str:
    if is_known and not view.rules.thinks_by_default:
        return ""
    return f" {view.subject(is_known=is_known)} thinks by default, and needs that back."


def _add_signature(view: BodyView, signature: JsonRef) -> Fix:
    placeholder = view.target.profile.reasoning.placeholder_signature

    def apply() -> str:
        signature.set(placeholder)
        return f"Added Gemini's placeholder signature, {placeholder}."

    return Fix("Add the placeholder signature", apply, "added")


def _check_reasoning_fields(view: BodyView, turns: list[ModelTurn], vendor: Preset) -> Iterator[Problem]:
    is_known = vendor is view.target.preset
    for turn in turns:
        message = turn.messages[0]
        is_routed = not is_known and any(message.node.get(key) for key in ("reasoning", "reasoning_details"))
        if not (vendor.has_reasoning(message.node) or is_routed):
            text = f'This turn has calls but no "{vendor.reasoning_field}".{_why_needed(view, is_known)}'
            fix = _add_empty_reasoning(message, vendor)
            yield REASONING_NOT_RETURNED.report(message.pointer, text, fix, refused=is_known)


def _add_empty_reasoning(message: RawMessage, vendor: Preset) -> Fix:
    def apply() -> str:
        message.node[vendor.reasoning_field] = vendor.reasoning_placeholder
        return f'Added an empty "{vendor.reasoning_field}" in place of the lost one.'

    return Fix("Add empty reasoning", apply, "added")


def check_thinking_signatures(view: BodyView) -> Iterator[Problem]:
    if not view.rules.needs_thinking_signature:
        return
    for message, block in reasoning_blocks(view):
        # A block that the vendor has encrypted whole has neither a text nor a signature.
        has_text = holds_key(block.value, "thinking") or holds_key(block.value, "text")
        if has_text and not any(values_under(block.value, "signature")):
            fix = _remove_unsigned(view, message, block)
            yield REASONING_NOT_RETURNED.report(block.pointer, "This thinking block has no signature.", fix)


def _remove_unsigned(view: BodyView, message: RawMessage, block: JsonRef) -> Fix | None:
    def apply() -> str:
        remove_block(view, message, block.value)
        return "Removed a thinking block, since its signature cannot be made again."

    blocks = JsonRef(message.node, "", view.layout.blocks_key).members
    has_more = not all(map(view.target.profile.reasoning.is_opening_block, blocks))
    return Fix("Remove the block", apply, "dropped") if has_more else None
