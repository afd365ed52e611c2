"""The rule for settings that are valid one by one, and that a provider does not take together."""

from collections.abc import Callable, Iterator

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json
from playground.dialects.json_access import int_or_none, type_field
from playground.dialects.template import follow
from playground.doctor.history_edits import replace_node
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section, set_value
from playground.doctor.verdicts import Verdict, verdicts_on
from playground.doctor.view import BodyView, RawMessage
from playground.presets.faults import ConflictFault
from playground.schemas.values import short_json

SETTINGS_CONFLICT = Rule(
    code="settings-conflict",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when=(
        "Two settings do not go together at this vendor or model, or one lacks another that it needs. "
        "A warning when an output format keeps the model from calling tools."
    ),
    consequence=REFUSED,
    remedy="Decide on such settings together for each request, and leave out the one that does not apply.",
    fix="Removes the setting that does not apply, or adds the one that is missing.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request, or ignore a part of it.",
)


def check_conflicts(view: BodyView) -> Iterator[Problem]:
    if not isinstance(view.body, dict):
        return
    yield from _check_needs(view)
    yield from _check_exclusions(view)
    verdicts = verdicts_on(view)
    for fault, check in _CHECKS.items():
        if verdict := verdicts.get(fault):
            yield from check(view, verdict)


def field_at(view: BodyView, path: str) -> JsonRef:
    """The place at a path as presets write it, with dots between the keys."""
    return follow(view.at(), tuple(path.split(".")))


def remove_fields(*places: JsonRef) -> Fix:
    name = places[0].path[-1]

    def apply() -> str:
        for place in places:
            place.remove()
        return f"Removed {' and '.join(place.path[-1] for place in places)}."

    return Fix(f"Remove {name}", apply, "dropped")


def set_field(place: JsonRef, value: Json) -> Fix | None:
    change = f"{place.path[-1]} to {short_json(value)}"
    return set_value(place, value, f"Set {change}", f"Set {change}.")


def _check_needs(view: BodyView) -> Iterator[Problem]:
    for need in view.rules.needs:
        place = field_at(view, need.field)
        other = field_at(view, need.other)
        if place.value is not None and not other.value:
            message = f"{view.rules.vendor} takes {place.path[-1]} only together with {other.path[-1]}."
            fix = set_field(other, need.value) if need.value else remove_fields(place)
            yield SETTINGS_CONFLICT.report(place.pointer, message, fix)


def _check_exclusions(view: BodyView) -> Iterator[Problem]:
    for exclusion in view.rules.exclusions:
        place = field_at(view, exclusion.field)
        other = field_at(view, exclusion.other)
        if place.value in (None, []) or other.value in (None, []):
            continue
        fix = remove_fields(place) if exclusion.is_redundant else None
        if any(entry.legacy_layout and entry.siblings is place.value for entry in view.entries):
            fix = move_legacy_tools(view)
        message = f"{view.rules.vendor} takes {place.path[-1]} or {other.path[-1]}, not both."
        yield SETTINGS_CONFLICT.report(place.pointer, message, fix)


def move_legacy_tools(view: BodyView) -> Fix | None:
    profile = view.target.profile
    legacy = profile.legacy
    if legacy is None or profile.choice is None:
        return None
    layout = profile.choice
    current = view.at(*profile.tools.list_paths[-1])

    def apply() -> str:
        listed = {entry.name.text for entry in view.entries if not entry.legacy_layout}
        old = [entry for entry in view.functions if entry.legacy_layout and entry.name.text not in listed]
        current.set([tool.value for tool in current.members] + [profile.tools.wrap(e.node) for e in old])
        view.at(*legacy.tools.list_paths[0]).remove()
        if view.choice and view.choice.layout is legacy.choice and view.settings.tool_choice:
            layout.locate(view.at()).set(layout.write(view.settings.tool_choice))
        legacy.choice.locate(view.at()).remove()
        return f'Moved the functions and their choice from "{legacy.tools.keys[0]}" to "{current.path[-1]}".'

    return Fix(f'Move them to "{current.path[-1]}"', apply)


def _check_json_mode(view: BodyView, verdict: Verdict) -> Iterator[Problem]:
    output = view.settings.output_format
    if not (output and output.kind == "json_object"):
        return
    if view.target.profile.server_state.may_hold_calls(view.at(), view.history):
        return  # The word may be in a history that the server keeps.
    if "json" not in jsontext.dump([view.settings.system, view.at(view.layout.key).value]).lower():
        place, _ = view.locate_setting("output_format")
        message = (
            verdict.says('JSON mode when no message has the word "JSON"') + " Ask for JSON in the prompt."
        )
        yield SETTINGS_CONFLICT.report(place.pointer, message, refused=verdict.is_known)


def _check_budget(view: BodyView, verdict: Verdict) -> Iterator[Problem]:
    place = view.at(*view.target.profile.reasoning.switch, "budget_tokens")
    budget = int_or_none(place.value)
    limit = view.settings.max_tokens
    if budget and limit and budget >= limit:
        message = verdict.says(f"a thinking budget of {budget:,} tokens in a reply of at most {limit:,}")
        message += " The limit includes the thinking, unless a beta header turns interleaved thinking on."
        fix = set_field(view.locate_setting("max_tokens")[0], budget + limit)
        yield SETTINGS_CONFLICT.report(place.pointer, message, fix, refused=verdict.is_known)


def _check_thinking_without_stream(view: BodyView, verdict: Verdict) -> Iterator[Problem]:
    switch = view.at("enable_thinking")
    thinks = switch.value is True or (switch.value is None and verdict.is_known)
    if thinks and not view.settings.stream:
        message = verdict.says("thinking without a stream") + " Stream the reply, or turn thinking off."
        pointer = switch.pointer or view.at("model").pointer
        yield SETTINGS_CONFLICT.report(pointer, message, set_field(switch, False), refused=verdict.is_known)


def _check_several_replies(view: BodyView, verdict: Verdict) -> Iterator[Problem]:
    count = view.at("n")
    if (int_or_none(count.value) or 1) > 1 and view.is_thinking(view.rules):
        message = verdict.says("more than one reply while it thinks")
        yield SETTINGS_CONFLICT.report(count.pointer, message, remove_fields(count), refused=verdict.is_known)


def _check_stored_items(view: BodyView, verdict: Verdict) -> Iterator[Problem]:
    state = view.target.profile.server_state
    if view.at("store").value is not False:
        return
    for message in view.messages:
        item = JsonRef(message.node, message.pointer)
        is_bare_reasoning = type_field(item.value) == "reasoning" and not item.at("encrypted_content").value
        if is_bare_reasoning and item.at(state.item_id_key).text:
            text = verdict.says('a reasoning item that has only its id while "store" is false')
            text += ' Ask for it whole, with "include": ["reasoning.encrypted_content"].'
            yield SETTINGS_CONFLICT.report(
                item.pointer, text, _remove_item(view, message), refused=verdict.is_known
            )
        elif state.referenced_id(item.value):
            text = 'This refers to a stored item, and "store" is false. Send the item itself.'
            yield SETTINGS_CONFLICT.report(item.pointer, text, refused=False)


def _remove_item(view: BodyView, message: RawMessage) -> Fix:
    def apply() -> str:
        replace_node(view.history, message.node, [], message.index)
        return "Removed a reasoning item that the server did not keep."

    return Fix("Remove the reasoning item", apply, "dropped")


_CHECKS: dict[ConflictFault, Callable[[BodyView, Verdict], Iterator[Problem]]] = {
    "json-mode-without-the-word": _check_json_mode,
    "budget-past-token-limit": _check_budget,
    "thinking-without-stream": _check_thinking_without_stream,
    "thinking-with-several-replies": _check_several_replies,
    "stored-items-without-store": _check_stored_items,
}
