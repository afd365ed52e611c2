"""Rules for keywords whose values JSON Schema does not allow, or that cannot work as they are written."""

import re
from collections.abc import Iterator

from playground.core import jsontext, pointers
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import without
from playground.doctor.definition_view import DefinitionView, Subschema
from playground.doctor.rule import Fix, Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.presets.families import family_of
from playground.schemas import patterns
from playground.schemas.strict_edits import add_required, add_to_description
from playground.schemas.values import short_json
from playground.schemas.walk import TYPE_ALIASES, TYPES, get_keyword

SCHEMA_INVALID = Rule(
    code="schema-invalid",
    severity="error",
    section=Section.SCHEMAS,
    needs="tools",
    when=(
        "`type`, `required`, `properties`, `enum` or a property has a value that JSON Schema does not allow. "
        "Any other keyword too, at a vendor that checks the schema against draft 2020-12."
    ),
    consequence="The provider refuses the request, or drops the rule without saying so.",
    remedy="Use JSON Schema's spelling, not your language's, and leave out keywords that are null.",
    fix="Respells the value, such as `float` as `number`, or moves a stray keyword out of `properties`.",
)
SCHEMA_DOUBTFUL = Rule(
    code="schema-doubtful",
    severity="warning",
    section=Section.SCHEMAS,
    needs="tools",
    when=(
        "A keyword cannot work as written, such as a `minimum` that is a string or a broken `pattern`. "
        'Or no value fits a schema, such as an integer with the enum `["1", "2"]`.'
    ),
    consequence="The provider refuses the request or ignores the rule, or no value can meet it.",
    remedy="Correct the keyword, or leave it out.",
    fix="Respells or moves the keyword, where its meaning is plain.",
)

_EXPECTED = {
    "type": f"one of {', '.join(TYPES)}",
    "required": "an array of names",
    "properties": "an object",
    "enum": "an array",
}
_TYPE_SPELLINGS = {
    **{name: name for name in TYPES},
    **TYPE_ALIASES,
    **dict.fromkeys(
        ("char", "enum", "date", "datetime", "date-time", "time", "uuid", "email", "url"), "string"
    ),
    **dict.fromkeys(("short", "byte", "bigint", "int32", "int64"), "integer"),
    **dict.fromkeys(("decimal", "numeric", "float32", "float64"), "number"),
    **dict.fromkeys(("arraylist", "set", "sequence"), "array"),
    **dict.fromkeys(("dictionary", "hashmap", "mapping", "record", "json"), "object"),
    "nonetype": "null",
}
_OPTIONAL_TYPE = lazy_pattern(r"optional\[(.+)\]")
_MAX_CHECKED_PATTERNS = 20


def check_invalid_values(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    node = subschema.node
    for keyword in subschema.invalid_keywords:
        message = f'"{keyword}" is {short_json(node[keyword])}, but must be {_EXPECTED[keyword]}.'
        yield SCHEMA_INVALID.report(
            f"{subschema.pointer}/{keyword}", message, _respell(tool, subschema, keyword)
        )
    for name, child in get_keyword(node, "properties", dict).items():
        if is_stray_keyword(node, name):
            message = (
                f'"{name}": {short_json(child)} stands among the properties, so it is read as an argument.'
            )
            # A boolean is a valid schema, so the provider takes it for one.
            rule = SCHEMA_DOUBTFUL if isinstance(child, bool) else SCHEMA_INVALID
            yield rule.report(subschema.property_pointer(name), message, _move_up(node, name))
        elif not isinstance(child, dict | bool):
            message = f"The property {short_json(name)} is {short_json(child)}, which is not a schema."
            yield SCHEMA_INVALID.report(
                subschema.property_pointer(name), message, _respell_property(node, name)
            )


def _respell(tool: DefinitionView, subschema: Subschema, keyword: str) -> Fix | None:
    node = subschema.node
    value = node[keyword]
    if keyword == "properties":
        return _respell_properties(node)
    if value is None:
        return remove_keyword(node, keyword)
    if keyword == "enum":
        return set_keyword(node, keyword, _as_list(value))
    if keyword == "type":
        return _respell_type(node)
    if isinstance(value, bool):
        return _move_required_to_parent(tool, subschema)
    names = list(value) if isinstance(value, list | dict) else _as_list(value)
    return set_keyword(node, "required", [name for name in names if isinstance(name, str)])


def _as_list(value: Json) -> list[Json]:
    if isinstance(value, dict):
        return list(value.values())
    if not isinstance(value, str):
        return [value]
    decoded = jsontext.parse_or(value)
    if isinstance(decoded, list):
        return decoded
    return [item.strip() for item in re.split("[,|]", value) if item.strip()]


def _respell_type(node: JsonObject) -> Fix:
    value = node["type"]
    if types := guess_json_types(value):
        return set_keyword(node, "type", types[0] if len(types) == 1 else types)
    note = "" if value in ("any", "Any", "") else f"(type: {short_json(value)})"
    return remove_keyword(node, "type", note)


def guess_json_types(written: Json) -> list[str]:
    """Return the types that a spelling such as `Optional[str]` stands for, or none if any part is unknown."""
    names = written if isinstance(written, list) else [written]
    types = []
    for name in names:
        if not isinstance(name, str | None):
            return []
        spelling = "null" if name is None else name.strip().lower()[:100]
        for option in _OPTIONAL_TYPE.sub(r"\1|null", spelling).split("|"):
            stem = "array" if option.strip().endswith("[]") else re.split(r"[\[<,]", option)[0].strip()
            if stem not in _TYPE_SPELLINGS:
                return []
            types.append(_TYPE_SPELLINGS[stem])
    return list(dict.fromkeys(types))


def _respell_properties(node: JsonObject) -> Fix | None:
    """Make an object of properties that were written as JSON text or as a list."""
    value = node["properties"]
    if not value:
        return set_keyword(node, "properties", {})
    if isinstance(value, str):
        decoded = jsontext.parse_or(value)
        return set_keyword(node, "properties", decoded) if isinstance(decoded, dict) else None
    if not isinstance(value, list):
        return None
    items = [{"name": item} if isinstance(item, str) else item for item in value]
    if not all(isinstance(item, dict) and isinstance(item.get("name"), str) for item in items):
        return None
    return set_keyword(node, "properties", {item["name"]: without(item, "name") for item in items})


def _move_required_to_parent(tool: DefinitionView, subschema: Subschema) -> Fix:
    """Turn `"required": true` on a property into an entry in the list of the object that has the property."""
    node = subschema.node
    holder = pointers.parent(subschema.pointer)
    if not node["required"] or not holder.endswith("/properties"):
        return remove_keyword(node, "required")
    parent = pointers.resolve(tool.entry.node, pointers.parent(holder))
    name = pointers.split(subschema.pointer)[-1]

    def apply() -> str:
        if node.get("required") is True:
            del node["required"]
        add_required(parent, [name])
        return f'Moved "required" from {short_json(name)} to the list of its object.'

    return Fix("Move it to the object's list", apply)


def is_stray_keyword(node: JsonObject, name: str) -> bool:
    """Whether a member of `properties` is a keyword of the object itself, written one level too deep."""
    properties = node["properties"]
    value = properties[name]
    if name == "required":
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    if not isinstance(value, str | bool) or name in get_keyword(node, "required", list):
        return False
    if name in ("description", "title", "$schema"):
        # Where the others are no schemas either, it is an argument written in the same short way.
        has_schemas = any(isinstance(child, dict) for child in properties.values())
        return isinstance(value, str) and has_schemas and not guess_json_types(value)
    return (name, value) == ("type", "object") or (name == "additionalProperties" and isinstance(value, bool))


def _move_up(node: JsonObject, keyword: str) -> Fix:
    is_repeat = keyword in node and keyword != "required"

    def apply() -> str:
        value = node["properties"].pop(keyword)
        if is_repeat:
            return f'Removed the stray "{keyword}" from "properties".'
        if keyword == "required":
            add_required(node, value)
        else:
            node[keyword] = value
        return f'Moved "{keyword}" out of "properties".'

    return Fix("Remove it", apply, "dropped") if is_repeat else Fix('Move it out of "properties"', apply)


def _respell_property(node: JsonObject, name: str) -> Fix | None:
    properties = node["properties"]
    value = properties[name]
    if value is None:
        return set_keyword(properties, name, {})
    if types := guess_json_types(value):
        return set_keyword(properties, name, {"type": types[0] if len(types) == 1 else types})
    return set_keyword(properties, name, {"description": value}) if isinstance(value, str) else None


def set_keyword(node: JsonObject, key: str, value: Json) -> Fix:
    def apply() -> str:
        before = node.get(key)
        node[key] = value
        return f"Rewrote {short_json(key)} from {short_json(before)} to {short_json(value)}."

    return Fix(f"Write {short_json(value, 40)}", apply)


def remove_keyword(node: JsonObject, keyword: str, note: str = "") -> Fix:
    def apply() -> str:
        if note:
            add_to_description(node, note)
        removed = node.pop(keyword, None)
        return f'Removed "{keyword}": {short_json(removed)}.'

    return Fix(f'Remove "{keyword}"', apply, "dropped")


def check_patterns(tool: DefinitionView) -> Iterator[Problem]:
    with_pattern = [each for each in tool.subschemas if isinstance(each.node.get("pattern"), str)]
    for subschema in with_pattern[:_MAX_CHECKED_PATTERNS]:
        try:
            patterns.compile_pattern(subschema.node["pattern"])
        except patterns.PatternError as error:
            yield SCHEMA_DOUBTFUL.report(f"{subschema.pointer}/pattern", f"This cannot be checked: {error}.")


def check_ignored_defs(view: BodyView) -> Iterator[Problem]:
    family = family_of(view.model)
    if not (family and view.rules.ignores_defs):
        return
    for entry in view.functions:
        definitions = entry.schema.at("$defs")
        if definitions.value:
            message = f"{family.name} models do not see $defs. Write each definition out where it is used."
            yield SCHEMA_DOUBTFUL.report(definitions.pointer, message)
