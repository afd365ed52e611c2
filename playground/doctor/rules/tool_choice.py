"""Rules for the tool choice: whether it is valid, fits the tools, and was obeyed."""

from collections.abc import Iterator, Sequence

from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json
from playground.dialects.json_access import as_list, snake_case
from playground.dialects.registry import PROFILES
from playground.doctor import names
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, RawChoice
from playground.presets.families import family_of
from playground.presets.rules import Rules
from playground.schemas.values import short_json
from playground.transcript.requests import ChoiceMode, ToolChoice

from .model_limits import MAY_BE_REFUSED, SETTING_UNSUPPORTED

TOOL_CHOICE_INVALID = Rule(
    code="tool-choice-invalid",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when="The tool choice is not one that the dialect has.",
    consequence=REFUSED,
    remedy="Spell the choice as the API that you call does.",
    fix="Respells the choice.",
)
TOOL_CHOICE_WITHOUT_TOOLS = Rule(
    code="tool-choice-without-tools",
    severity="error",
    section=Section.TOOLS,
    needs="tools",
    when="There are no tools, and the choice forces a call. At some vendors, any choice.",
    consequence=REFUSED,
    remedy="Leave the tool choice out whenever the tool list is empty.",
    fix="Removes the choice.",
)
TOOL_CHOICE_UNKNOWN_TOOL = Rule(
    code="tool-choice-unknown-tool",
    severity="error",
    section=Section.TOOLS,
    needs="tools",
    when="The tool choice names a tool that is not declared.",
    consequence=REFUSED,
    remedy="Take the chosen name from the tool's definition, and send that tool too.",
    fix="Chooses the tool with the nearest name, or lets the model choose.",
)
TOOL_CHOICE_THINKING_CONFLICT = Rule(
    code="tool-choice-thinking-conflict",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when="Thinking is enabled and the choice forces a call, where the provider refuses that.",
    consequence=REFUSED,
    remedy="Let the model choose and ask for the tool in the prompt, or turn thinking off.",
    fix="Lets the model choose.",
    milder_severity="warning",
    milder_consequence=MAY_BE_REFUSED,
    counts_as_refusal=True,
)
TOOL_CHOICE_FORCES_LOOP = Rule(
    code="tool-choice-forces-loop",
    severity="warning",
    section=Section.CONVERSATION,
    needs="messages",
    when="The choice still forces a call after the results have been sent.",
    consequence="The model must call a tool again, so it can never give its answer.",
    remedy="Force a call in the first request only, and let the model choose after that.",
    fix="Lets the model choose.",
)
TOOL_CHOICE_IGNORED = Rule(
    code="tool-choice-ignored",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="The last turn does not obey the tool choice.",
    consequence="A program that counts on the choice gets a reply that it does not expect.",
    remedy="Check the reply yourself: some servers accept a tool choice and do not enforce it.",
)

_MODES: dict[str, ChoiceMode] = {"auto": "auto", "none": "none", "required": "required", "any": "required"}
# The keys under which some dialect's choice lists bare names.
_NAME_LIST_KEYS = [
    spelling
    for profile in PROFILES.values()
    if profile.choice and profile.choice.names_key
    for spelling in (profile.choice.names_key, snake_case(profile.choice.names_key))
]


def check_choice(view: BodyView) -> Iterator[Problem]:
    choice = view.choice
    if choice is None:
        return
    pointer = choice.place.pointer
    if choice.mode is None:
        recipient = view.target.preset.name if view.target.preset else view.target.dialect
        message = f"{short_json(choice.place.value)} is not a tool choice that {recipient} takes."
        yield TOOL_CHOICE_INVALID.report(pointer, message, _respell(view, choice))
        return
    yield from _check_against_tools(view, choice)
    if choice.forces_call and not choice.allows_answer:
        yield from _check_forcing(view, choice)
    if view.messages:
        yield from _check_against_history(view, choice)


def _known_rules(view: BodyView) -> Rules:
    """Only one maker's models return blocks of thinking, so an unknown model is taken for one of those."""
    profile = view.target.profile
    preset = view.target.preset
    is_own_vendor = preset is None or preset.name == profile.vendor
    if profile.reasoning.opening_blocks and is_own_vendor and family_of(view.model) is None:
        return view.rules.extended_by(Rules(refuses_forced_choice_while_thinking=True))
    return view.rules


def _check_forcing(view: BodyView, choice: RawChoice) -> Iterator[Problem]:
    pointer = choice.place.pointer
    fix = _set_choice(view, choice, "auto")
    for rules, is_known in ((_known_rules(view), True), (view.likely_rules, False)):
        subject = view.subject(is_known=is_known)
        if rules.refuses_forced_choice:
            message = f"{subject} refuses a tool choice that forces a call."
            yield SETTING_UNSUPPORTED.report(pointer, message, fix, refused=is_known)
            return
        if rules.refuses_forced_choice_while_thinking and view.is_thinking(rules):
            message = "The tool choice forces a call while thinking is enabled."
            if rules.thinks_by_default:
                message = f"{subject} thinks by default, and then refuses a tool choice that forces a call."
            yield TOOL_CHOICE_THINKING_CONFLICT.report(pointer, message, fix, refused=is_known)
            return


def _check_against_tools(view: BodyView, choice: RawChoice) -> Iterator[Problem]:
    needs_tools = choice.forces_call or view.target.rules.refuses_choice_without_tools
    if needs_tools and choice.missing_list:
        message = f'This choice goes with "{choice.missing_list}", and the tools are in another list.'
        yield TOOL_CHOICE_WITHOUT_TOOLS.report(choice.place.pointer, message, _remove_choice(choice))
    elif needs_tools and not view.has_tools:
        message = f"The tool choice is {short_json(choice.place.value)}, but the request has no tools."
        yield TOOL_CHOICE_WITHOUT_TOOLS.report(choice.place.pointer, message, _remove_choice(choice))
    elif view.knows_all_tool_names:
        for place in choice.names:
            name = place.value
            if not isinstance(name, str) or name not in view.declared_tools:
                message = f"The tool choice names {short_json(name)}, which is not among the tools."
                yield TOOL_CHOICE_UNKNOWN_TOOL.report(
                    place.pointer, message, _correct_name(view, choice, name)
                )


def _check_against_history(view: BodyView, choice: RawChoice) -> Iterator[Problem]:
    last = view.messages[-1]
    mode = "auto" if choice.allows_answer else choice.mode
    chosen = [place.value for place in choice.names]
    called = [call.name.text for call in view.turns[-1].calls] if view.turns else []
    chosen_names = {name for name in chosen if isinstance(name, str)}
    was_obeyed = not chosen or not chosen_names.isdisjoint(called)
    if last.results and mode in ("required", "named") and was_obeyed:
        message = "The results are in, and the tool choice still forces a call."
        yield TOOL_CHOICE_FORCES_LOOP.report(choice.place.pointer, message, _set_choice(view, choice, "auto"))
    if last.turn and not any(group.builtin for group in last.turn.groups):
        yield from check_obeyed(mode, chosen, called, last.pointer)


def check_obeyed(
    mode: ChoiceMode | None, chosen: Sequence[Json], called: Sequence[str], pointer: str
) -> Iterator[Problem]:
    """Compare the names of the tools that one turn called with the choice."""
    if mode in ("required", "named") and not called:
        yield TOOL_CHOICE_IGNORED.report(pointer, "The tool choice forces a call, and the model made none.")
    elif mode == "none" and called:
        message = f"The tool choice forbids calls, and the model called {short_json(called[0])}."
        yield TOOL_CHOICE_IGNORED.report(pointer, message)
    elif chosen:
        allowed = {name for name in chosen if isinstance(name, str)}
        others = [name for name in called if name not in allowed]
        if others:
            message = (
                f"The tool choice is {short_json(chosen[0])}, and the model called {short_json(others[0])}."
            )
            yield TOOL_CHOICE_IGNORED.report(pointer, message)


def _set_choice(view: BodyView, choice: RawChoice, mode: ChoiceMode, name: str | None = None) -> Fix:
    """Choose the tool with this name, or else this mode."""
    layout = choice.layout
    value = layout.write(ToolChoice("named", name) if name else ToolChoice(mode))
    for key in layout.further_keys:
        if choice.place.at(key).present and mode != "none":
            value[key] = choice.place.at(key).value

    def apply() -> str:
        before = choice.place.value
        choice.place.set(value)
        return f"Changed the tool choice from {short_json(before, 100)} to {short_json(value, 200)}."

    label = "Let the model choose" if mode == "auto" and not name else f"Write {short_json(value, 80)}"
    return Fix(label, apply)


def _remove_choice(choice: RawChoice) -> Fix:
    def apply() -> str:
        choice.place.remove()
        return "Removed the tool choice."

    return Fix("Remove the tool choice", apply, "dropped")


def _respell(view: BodyView, choice: RawChoice) -> Fix | None:
    mode = _guess_mode(choice.place)
    if mode == "none" and not choice.layout.has_none:
        return None
    name = _guess_name(view, choice.place) if mode in (None, "required") else None
    if mode and not name and choice.layout.write(ToolChoice(mode)) is None:
        mode = None  # It cannot be spelled here.
    return _set_choice(view, choice, mode or "auto", name)


def _guess_mode(place: JsonRef) -> ChoiceMode | None:
    for candidate in (place, place.at("mode"), place.at("allowed_tools", "mode"), place.at("type")):
        if mode := _MODES.get(candidate.text.lower()):
            return mode
    return next((mode for word, mode in _MODES.items() if place.at(word).present), None)


def _guess_name(view: BodyView, place: JsonRef) -> str | None:
    """Return the declared tool that a choice in any dialect's spelling seems to name."""
    allowed = as_list(place.either(*_NAME_LIST_KEYS).value)
    only_allowed = JsonRef(allowed[0] if len(allowed) == 1 else None)
    for candidate in (
        place.at("function", "name"),
        place.at("tool", "name"),
        place.at("name"),
        place.at("function"),
        only_allowed,
        place,
    ):
        name = candidate.text
        if name in view.declared_tools:
            return name
        nearest = names.find_nearest(name, view.declared_tools) if name else None
        if nearest:
            return nearest
    return None


def _correct_name(view: BodyView, choice: RawChoice, name: Json) -> Fix:
    functions = (known for known, entry in view.declared_tools.items() if entry.kind == "function")
    if len(choice.names) == 1:
        return _set_choice(view, choice, "auto", names.find_nearest(name, functions))
    allowed = choice.place.either(*_NAME_LIST_KEYS)

    def apply() -> str:
        if name not in (allowed.value or ()):
            return ""
        nearest = names.find_nearest(name, functions)
        allowed.set(names.replace_or_drop(allowed.value, name, nearest))
        if nearest:
            return f"Allowed {short_json(nearest)} in place of {short_json(name)}."
        return f"No longer allows {short_json(name)}."

    return Fix("Correct the list of names", apply)
