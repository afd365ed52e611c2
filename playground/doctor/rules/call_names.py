"""The rule for the names that calls and results have in the history, which some providers check too."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.core.lazy_patterns import lazy_pattern
from playground.doctor import names
from playground.doctor.lost_calls import guess_tool
from playground.doctor.rule import Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, CallGroup, RawCall, RawResult
from playground.presets.vendor_rules import ANY_NAME
from playground.schemas.values import short_json

CALL_NAME_INVALID = Rule(
    code="call-name-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="A call or a result in the history has no name, or one that no tool may have.",
    consequence="The provider refuses this request, and every later one that has this turn.",
    remedy=(
        "Check a call's name before you keep it. In a stream, only the first fragment of a call has the "
        "name, so do not let a later one overwrite it."
    ),
    fix="Writes the name of the tool that was meant, or else one that every provider takes.",
    milder_severity="warning",
    milder_consequence="Some providers, OpenAI among them, refuse a request with such a name.",
)

_LEADING_NAME = lazy_pattern(r"[\w.-]*")


def check_call_names(view: BodyView) -> Iterator[Problem]:
    for group in view.groups:
        for call in group.calls:
            if not group.message.why_foreign and _is_invalid(view, call.name):
                yield _report(view, call.name, "call", _rename_call(view, group, call))
    for result in view.results:
        name = _name_of(view, result)
        if name is None or result.message.why_foreign or not _is_invalid(view, name):
            continue
        own_call = _call_of(result)
        # A result that only repeats its call's mistake is mended with the call.
        if not (own_call and own_call.name.text == name.text):
            yield _report(view, name, "result", _rename_result(view, result, name))


def _call_of(result: RawResult) -> RawCall | None:
    group = result.group or result.likely_group
    return group.calls[0] if group and group.calls else None


def _name_of(view: BodyView, result: RawResult) -> JsonRef | None:
    """Return the place of the tool's name in a result, unless it has none and needs none."""
    if result.is_legacy:
        return result.id
    if view.layout.pairs_by_name:
        return None if view.layout.result_name_optional and not result.key else result.id
    name = JsonRef(result.node, result.pointer, "name")
    is_message = view.layout.has_call_list
    return name if is_message and isinstance(name.value, str) else None


def _is_invalid(view: BodyView, name: JsonRef) -> bool:
    if not name.writable or not isinstance(name.value, str | None):
        return False  # The checks of shape report this.
    if name.text in view.declared_tools:
        return False  # If it is invalid, the tool's own finding says so and renames the calls too.
    return not (view.rules.tool_name or ANY_NAME).allows(name.text)


def _report(view: BodyView, name: JsonRef, noun: str, fix: Fix | None) -> Problem:
    form = view.rules.call_name
    if name.text:
        message = f"This {noun} has the name {short_json(name.text)}, which no tool may have."
    else:
        message = f"This {noun} has an empty name." if name.present else f"This {noun} has no name."
    refused = form is not None and not form.allows(name.text)
    if form and refused and name.text:
        message += f" In the history too, {view.rules.vendor} takes {form.description}."
    return CALL_NAME_INVALID.report(name.pointer, message, fix, refused=refused)


def _choose_name(view: BodyView, call: RawCall, result: RawResult | None) -> str:
    old = call.name.text
    if not old:
        return guess_tool(view, result, call.arguments.value) or names.UNKNOWN_TOOL
    # A parser may leave a template's markup or the arguments after the name.
    leading = _LEADING_NAME.match(old.strip())
    nearest = names.find_nearest(leading[0] if leading else old, view.declared_tools)
    nearest = nearest or names.find_nearest(old, view.declared_tools)
    return nearest or names.make_portable(old, view.declared_tools, names.UNKNOWN_TOOL)


def _rename_call(view: BodyView, group: CallGroup, call: RawCall) -> Fix:
    def apply() -> str:
        result = group.result or group.likely_result
        old = call.name.text
        new = _choose_name(view, call, result)
        call.name.set(new)
        name_in_result = _name_of(view, result) if result else None
        if name_in_result and name_in_result.text == old:
            name_in_result.set(new)
        note = "" if new in view.declared_tools else ", which is only a stand-in"
        return f"Changed the call's name from {short_json(old)} to {short_json(new)}{note}."

    return Fix("Correct the name", apply)


def _rename_result(view: BodyView, result: RawResult, name: JsonRef) -> Fix:
    def apply() -> str:
        call = _call_of(result)
        called = call.name.text if call else ""
        new = called or guess_tool(view, result) or names.UNKNOWN_TOOL
        name.set(new)
        return f"Gave the result the name {short_json(new)}."

    return Fix("Correct the name", apply)
