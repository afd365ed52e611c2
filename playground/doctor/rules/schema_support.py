"""Rules for schemas that are valid JSON Schema, but use a keyword or a name that the provider refuses."""

from collections.abc import Iterator

from playground.core import pointers
from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import snake_case
from playground.doctor import names
from playground.doctor.definition_view import DefinitionView, Subschema
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.schemas import strict_edits as edits
from playground.schemas.strict_rules import UNIONS
from playground.schemas.values import short_json
from playground.schemas.walk import get_keyword, subschemas, type_names

from .strict_mode import rewrite_keyword

SCHEMA_KEYWORD_UNSUPPORTED = Rule(
    code="schema-keyword-unsupported",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when=(
        "JSON Schema keywords in an OpenAPI schema; a union at the root, where the provider refuses that; "
        "`oneOf`, `allOf` or `not` in strict mode; a form that the vendor's subset lacks, such as an empty "
        "enum value."
    ),
    consequence=REFUSED,
    remedy="Write the schema without this keyword. Gemini takes full JSON Schema as parametersJsonSchema.",
    fix=(
        "Moves to the key that takes JSON Schema, merges the options, uses `anyOf`, rewrites the form, or "
        "turns strict mode off."
    ),
)
SCHEMA_PROPERTY_NAME_INVALID = Rule(
    code="schema-property-name-invalid",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="An argument has a name that the dialect does not allow.",
    consequence=REFUSED,
    remedy="Give the argument a plain name, and map it back in the code that runs the tool.",
    fix="Renames the argument, in earlier calls too.",
)

# From google-genai 3.12.0, the class Schema. Each may be written in snake_case too.
_OPENAPI_KEYWORDS = {
    spelling
    for keyword in (
        *("type", "format", "title", "description", "nullable", "default", "example", "enum", "anyOf"),
        *("properties", "required", "propertyOrdering", "minProperties", "maxProperties", "ref", "defs"),
        *("items", "minItems", "maxItems", "minLength", "maxLength", "pattern", "minimum", "maximum"),
    )
    for spelling in (keyword, snake_case(keyword))
}


def check_keywords(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    profile = tool.entry.openapi_profile
    for keyword, value in subschema.valid.items():
        feature = _describe_if_not_openapi(keyword, value) if profile else ""
        if profile and feature:
            message = f'{profile.label}\'s "{tool.entry.schema_key}" does not take {feature}.'
            fix = send_as_json_schema(tool)
        elif subschema.is_root and tool.rules.refuses_root_unions and keyword in UNIONS:
            message = f'"{keyword}" is not allowed at the root of a tool\'s schema.'
            fix = _merge_root_union(tool.schema, keyword)
        elif tool.strict_is_certain and keyword in ("oneOf", "allOf", "not"):
            message = f'Strict mode does not take "{keyword}".'
            fix = rewrite_keyword(tool.entry, subschema.node, keyword)
        else:
            continue
        yield SCHEMA_KEYWORD_UNSUPPORTED.report(f"{subschema.pointer}/{keyword}", message, fix)


def _describe_if_not_openapi(keyword: str, value: Json) -> str:
    if keyword == "type" and isinstance(value, list):
        return "a list of types"
    if keyword == "enum" and not all(isinstance(option, str) for option in value):
        return "an enum of anything but strings"
    if keyword == "items" and isinstance(value, list):
        return "a list of items"
    return "" if keyword in _OPENAPI_KEYWORDS else short_json(keyword)


def openapi_to_json_schema(schema: Json) -> None:
    """Respell, in place, what OpenAPI's subset spells in its own way: type names and `nullable`."""
    for _, node in list(subschemas(schema)):
        if types := type_names(node):
            node["type"] = types if isinstance(node["type"], list) else types[0]
        is_nullable = node.pop("nullable", None) is True
        if is_nullable and node is not schema:
            edits.allow_null(node)


def send_as_json_schema(tool: DefinitionView) -> Fix | None:
    """Return the fix for a schema that OpenAPI's subset cannot hold."""
    entry = tool.entry
    if not (tool.json_schema_key and tool.all_refs_resolve):
        return None
    old_key = entry.schema_key
    is_snake_case = "_" in entry.pointer + old_key
    new_key = snake_case(tool.json_schema_key) if is_snake_case else tool.json_schema_key

    def apply() -> str:
        if old_key not in entry.node:
            return ""
        edits.move_ref_targets_to_defs(entry.node[old_key])
        openapi_to_json_schema(entry.node[old_key])
        edits.rename_key(entry.node, old_key, new_key)
        return f'Moved the schema from "{old_key}" to "{new_key}", which takes JSON Schema.'

    return Fix(f"Send it as {new_key}", apply)


def _merge_root_union(root: JsonObject, keyword: str) -> Fix | None:
    if not edits.can_flatten_root_union(root, keyword):
        return None

    def apply() -> str:
        edits.move_ref_targets_to_defs(root)
        edits.flatten_root_union(root, keyword)
        return f'Merged the options of "{keyword}" into one object. Check in your program which go together.'

    return Fix("Merge the options into one object", apply)


def check_property_names(tool: DefinitionView) -> Iterator[Problem]:
    form = tool.rules.parameter_name
    if not (form and tool.has_object_root):
        return
    for name in get_keyword(tool.schema, "properties", dict):
        if not form.allows(name):
            pointer = pointers.join(tool.schema_pointer, "properties", name)
            message = f"The name {short_json(name)} is not {form.description}."
            yield SCHEMA_PROPERTY_NAME_INVALID.report(pointer, message, _rename_property(tool, name))


def _rename_property(tool: DefinitionView, name: str) -> Fix:
    def apply() -> str:
        root = tool.entry.schema.value
        edits.move_ref_targets_to_defs(root)
        new = names.make_portable(name, root["properties"], "argument")
        edits.rename_key(root["properties"], name, new)
        if isinstance(root.get("required"), list):
            root["required"] = names.replace_or_drop(root["required"], name, new)
        for call in tool.view.calls:
            if call.name.value == tool.entry.name.value and isinstance(call.arguments.value, dict):
                edits.rename_key(call.arguments.value, name, new)
        return f"Renamed the argument {short_json(name)} to {short_json(new)}, in earlier calls too."

    return Fix("Rename the argument", apply)
