"""The rule for a custom tool or a namespace at a vendor that has only functions."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import JsonObject
from playground.dialects.declared_tools import custom_as_function
from playground.doctor.rule import LIKELY_REFUSED, REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, CallGroup
from playground.presets.preset import Preset
from playground.schemas.values import short_json
from playground.transcript.messages import CUSTOM, CUSTOM_INPUT_KEY
from playground.transcript.requests import ToolChoice

TOOL_TYPE_UNSUPPORTED = Rule(
    code="tool-type-unsupported",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when="A custom tool or a namespace goes to a vendor that has none. A warning where that is not sure.",
    consequence=REFUSED,
    remedy="Declare it as a function with one string argument.",
    fix="Makes it a function, in its calls and the tool choice too.",
    milder_severity="warning",
    milder_consequence=LIKELY_REFUSED,
    counts_as_refusal=True,
)


def has_only_functions(preset: Preset) -> bool:
    return not (preset.takes_newer_tools or preset.may_route or preset.speaks_every_dialect)


def check_custom_tools(view: BodyView) -> Iterator[Problem]:
    preset = view.target.preset
    if preset is None or not has_only_functions(preset):
        return
    layout = view.target.profile.tools
    refused = "custom-tools" in view.rules.refuses
    for item in view.at(*layout.list_paths[-1]).members:
        if fields := layout.read_custom(item.value):
            has_none = "has none" if refused else "is not known to have those"
            message = f"{short_json(fields.get('name'))} is a custom tool, and {preset.label} {has_none}."
            fix = _make_function(view, item, fields)
            yield TOOL_TYPE_UNSUPPORTED.report(item.at("type").pointer, message, fix, refused=refused)
        elif layout.is_namespace(item.value):
            message = f"This is a namespace, and {preset.label} is not known to have those."
            rule = replace(
                TOOL_TYPE_UNSUPPORTED, remedy="Declare each of its tools as a function of its own."
            )
            yield rule.report(item.at("type").pointer, message, refused=False)


def _make_function(view: BodyView, item: JsonRef, fields: JsonObject) -> Fix:
    name = fields.get("name")

    def apply() -> str:
        _overwrite(item.value, view.target.profile.tools.wrap(custom_as_function(fields)))
        for group in view.groups:
            if any(call.kind == CUSTOM and call.name.value == name for call in group.calls):
                _make_function_call(view, group)
        choice = view.choice
        if choice and name and choice.layout.read_custom(choice.place.value) == name:
            choice.place.set(choice.layout.write(ToolChoice("named", name)))
        return f"Made {short_json(name)} a function that takes its text as {CUSTOM_INPUT_KEY}."

    return Fix("Make it a function", apply)


def _make_function_call(view: BodyView, group: CallGroup) -> None:
    layout = view.layout
    [call] = group.calls
    arguments = jsontext.dump({CUSTOM_INPUT_KEY: call.arguments.value})
    _overwrite(group.node, layout.call.fill(id=group.id.value, name=call.name.value, arguments=arguments))
    result = group.result
    if result and layout.custom_result:
        _overwrite(result.node, layout.result.fill(id=result.id.value, payload=result.payload.value))


def _overwrite(node: JsonObject, fields: JsonObject) -> None:
    node.clear()
    node.update(fields)
