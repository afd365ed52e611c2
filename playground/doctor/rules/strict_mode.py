"""Rules for the schemas of strict tools, and of strict output.

Where strict mode cannot express a schema, the fix turns strict mode off. No fix drops a parameter.
"""

from collections.abc import Iterator

from playground.core.jsontext import JsonObject
from playground.doctor.definition_view import DefinitionView, Subschema
from playground.doctor.rule import LIKELY_REFUSED, REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import ToolEntry
from playground.schemas import strict_edits as edits
from playground.schemas.strict_rules import (
    UNIONS,
    UnsupportedFeature,
    find_unsupported,
    has_free_keys,
    names_a_definition,
)
from playground.schemas.values import short_json
from playground.schemas.walk import get_keyword

from .schema_keywords import is_stray_keyword

STRICT_ADDITIONAL_PROPERTIES = Rule(
    code="strict-additional-properties",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="In strict mode, an object lacks `additionalProperties: false`.",
    consequence=REFUSED,
    remedy='Add "additionalProperties": false to every object, nested ones too.',
    fix="Closes the object. For a map with free keys, turns strict mode off.",
)
STRICT_NOT_ALL_REQUIRED = Rule(
    code="strict-not-all-required",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="In strict mode, a property is not required.",
    consequence=REFUSED,
    remedy="Require every property, let optional ones be null, and read null as not given.",
    fix="Requires the property and lets it be null.",
)
STRICT_UNSUPPORTED = Rule(
    code="strict-unsupported",
    severity="warning",
    section=Section.SCHEMAS,
    needs="wire",
    when="A strict schema uses a keyword, a shape or a size that its strict mode is reported to refuse.",
    consequence=LIKELY_REFUSED,
    remedy="State the rule in the description and check it in your program, or turn strict mode off.",
    fix="Moves the rule into the description, or turns strict mode off.",
    counts_as_refusal=True,
)

TURN_OFF_LABEL = "Turn strict mode off"


def check_closed_and_required(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    if not tool.strict_is_certain:
        return
    node = subschema.node
    is_object = "object" in subschema.types or "properties" in subschema.valid
    if is_object and node.get("additionalProperties") is not False:
        message = f'{subschema.label} lacks "additionalProperties": false, which strict mode needs.'
        yield STRICT_ADDITIONAL_PROPERTIES.report(subschema.pointer, message, _close_object(tool.entry, node))
    required = set(edits.required_names(subschema.valid))
    for name in subschema.valid.get("properties", ()):
        if name not in required and not is_stray_keyword(node, name):
            message = f"{short_json(name)} is optional, and strict mode needs every property to be required."
            yield STRICT_NOT_ALL_REQUIRED.report(
                subschema.property_pointer(name), message, _require(node, name)
            )


def check_reported_basics(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    """Warn of what would be an error if this strict mode were known from more than users' reports."""
    if tool.strict_mode is None or tool.strict_is_certain:
        return
    node = subschema.node
    if "properties" in node and node.get("additionalProperties") is not False:
        message = 'In strict mode, every object needs "additionalProperties": false.'
        yield STRICT_UNSUPPORTED.report(subschema.pointer, message, _close_object(tool.entry, node))
    keyword = "oneOf" if "oneOf" in node else "not"
    if keyword in node and not subschema.is_root:
        fix = rewrite_keyword(tool.entry, node, keyword)
        yield STRICT_UNSUPPORTED.report(
            f"{subschema.pointer}/{keyword}", f'Strict mode refuses "{keyword}".', fix
        )


def check_unsupported_features(tool: DefinitionView) -> Iterator[Problem]:
    if not (tool.strict_mode and tool.has_object_root):
        return
    for feature in find_unsupported(tool.schema, tool.strict_mode):
        if feature.pointer.endswith("/$ref") and not tool.resolves(feature.node.get("$ref", "#")):
            continue  # Another rule reports that as an error.
        if feature.pointer.endswith("/properties/additionalProperties") and _has_stray_flag(feature.node):
            continue  # Another rule moves it to where it belongs.
        pointer = tool.schema_pointer + feature.pointer
        message = f"In strict mode, {feature.reason}."
        yield STRICT_UNSUPPORTED.report(pointer, message, _avoid_feature(tool.entry, feature))


def _has_stray_flag(node: JsonObject) -> bool:
    name = "additionalProperties"
    return name in get_keyword(node, "properties", dict) and is_stray_keyword(node, name)


def _turn_strict_off(entry: ToolEntry, reason: str) -> Fix:
    def apply() -> str:
        was_strict = entry.node.get("strict")
        entry.node["strict"] = False
        return f"Turned strict mode off: {reason}." if was_strict else ""

    return Fix(TURN_OFF_LABEL, apply, "dropped")


def _close_object(entry: ToolEntry, node: JsonObject) -> Fix:
    if has_free_keys(node, is_root=node is entry.schema.value):
        return _turn_strict_off(entry, "it cannot express an object with free keys")
    if any(keyword in node for keyword in ("$ref", *UNIONS)):
        return _turn_strict_off(entry, "it cannot close an object that takes properties from elsewhere")

    def apply() -> str:
        node["additionalProperties"] = False
        return "Closed the object to other properties."

    return Fix("Close the object", apply, "added")


def _require(node: JsonObject, name: str) -> Fix:
    def apply() -> str:
        node["required"] = [*edits.required_names(node), name]
        edits.allow_null(node["properties"][name])
        return f"Made {short_json(name)} required and nullable."

    return Fix("Require it and allow null", apply)


def rewrite_keyword(entry: ToolEntry, node: JsonObject, keyword: str) -> Fix:
    """Return the fix for a `oneOf`, `allOf` or `not` in a strict schema."""
    root = entry.schema.value
    can_be_any_of = (keyword == "oneOf" and "anyOf" not in node) or edits.is_wrapped_ref(node)
    use_any_of = can_be_any_of and node is not root
    if not use_any_of and not (keyword == "allOf" and edits.can_merge_all_of(root, node)):
        return _turn_strict_off(entry, f'it cannot express this "{keyword}"')

    def apply() -> str:
        if not entry.strict:
            return ""
        edits.move_ref_targets_to_defs(root)  # A $ref may lead through this keyword.
        if use_any_of:
            edits.rename_key(node, keyword, "anyOf")
            return f"Wrote {keyword} as anyOf."
        edits.merge_all_of(root, node)
        return "Merged the parts of allOf."

    return Fix("Use anyOf" if use_any_of else "Merge the parts", apply)


def _avoid_feature(entry: ToolEntry, feature: UnsupportedFeature) -> Fix:
    node = feature.node

    def describe_constraint() -> str:
        edits.move_to_description(node, feature.constraint)
        return f"Moved {feature.constraint} into the description, since strict mode refuses it."

    def isolate_ref() -> str:
        edits.move_ref_targets_to_defs(entry.schema.value)
        if "$ref" in node and ("anyOf" in node or not names_a_definition(node["$ref"])):
            return _turn_strict_off(entry, feature.reason).apply()
        edits.isolate_ref(node)
        return "Made the $ref stand alone and name a top-level definition."

    if feature.constraint:
        return Fix("Say it in the description", describe_constraint)
    if feature.pointer.endswith("/$ref") and "$ref" in node:
        return Fix("Rewrite the $ref", isolate_ref)
    return _turn_strict_off(entry, feature.reason)
