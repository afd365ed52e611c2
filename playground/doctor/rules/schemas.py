"""Rules for the structure of a tool's schema: its root, its arrays, its required names and its references."""

from collections.abc import Iterator
from urllib.parse import quote

from playground.core import jsontext, pointers
from playground.core.jsontext import JsonObject
from playground.dialects.json_access import as_object, value_at, without
from playground.doctor import names
from playground.doctor.definition_view import DEFINITIONS_KEYWORDS, DefinitionView, Subschema
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import ToolEntry
from playground.schemas import strict_edits as edits
from playground.schemas.strict_rules import UNIONS
from playground.schemas.values import short_json, type_of
from playground.schemas.walk import get_keyword, subschemas

from .schema_keywords import guess_json_types

SCHEMA_MISSING = Rule(
    code="schema-missing",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="A tool has no schema, and the dialect or the vendor needs one.",
    consequence=REFUSED,
    remedy='Give a tool without arguments the schema {"type": "object", "properties": {}}.',
    fix="Adds an empty object schema.",
)
SCHEMA_ROOT_NOT_OBJECT = Rule(
    code="schema-root-not-object",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="The root of a schema does not have the type `object`.",
    consequence=REFUSED,
    remedy='Start the schema with "type": "object", and put each argument under "properties".',
    fix="Sets the type, or wraps the schema in an object.",
)
SCHEMA_ARRAY_WITHOUT_ITEMS = Rule(
    code="schema-array-without-items",
    severity="error",
    section=Section.SCHEMAS,
    needs="wire",
    when="An array has no `items`. An error at some vendors, and in an OpenAPI schema.",
    consequence=REFUSED,
    remedy='Say what the array holds, such as "items": {"type": "string"}.',
    fix="Adds `items`.",
    milder_severity="warning",
    milder_consequence="The model has to guess what the array holds, and OpenAI and Gemini refuse the tool.",
)
SCHEMA_REQUIRED_UNDEFINED = Rule(
    code="schema-required-undefined",
    severity="error",
    section=Section.SCHEMAS,
    needs="tools",
    when="`required` lists a name that is no property. An error in strict mode and in an OpenAPI schema.",
    consequence=REFUSED,
    remedy='Define the property, or take its name out of "required".',
    fix="Corrects the name, moves a misplaced property or name, or takes the name out of `required`.",
    milder_severity="warning",
    milder_consequence="The model is told to send an argument that it knows nothing about.",
)
SCHEMA_REF_UNRESOLVED = Rule(
    code="schema-ref-unresolved",
    severity="error",
    section=Section.SCHEMAS,
    needs="tools",
    when="A `$ref` names nothing inside the tool's own schema.",
    consequence="The provider refuses the request. It never fetches a schema or looks in another tool.",
    remedy='Copy what it refers to into "$defs" at the root of this schema.',
    fix="Points it at a definition of that name, where the schema has one.",
)

_STRUCTURE_KEYWORDS = (
    "properties",
    "required",
    "additionalProperties",
    "items",
    "$ref",
    *UNIONS,
    *DEFINITIONS_KEYWORDS,
)


def empty_schema() -> JsonObject:
    """Return the schema of a tool that takes no arguments."""
    return {"type": "object", "properties": {}}


def check_root(tool: DefinitionView) -> Iterator[Problem]:
    schema = tool.schema
    if schema is None:
        if tool.rules.needs_schema:
            yield SCHEMA_MISSING.report(
                "", f'The tool has no "{tool.entry.schema_key}".', _add_schema(tool.entry)
            )
    elif not tool.has_object_root:
        if not isinstance(schema, dict):
            message = f"The schema is {short_json(schema)}, not an object."
        elif "type" not in schema:
            message = 'The root of the schema has no "type": "object".'
        else:
            message = f'The root of the schema has the type {short_json(schema["type"])}, not "object".'
        yield SCHEMA_ROOT_NOT_OBJECT.report(tool.schema_pointer, message, _make_root_an_object(tool.entry))


def _add_schema(entry: ToolEntry) -> Fix | None:
    def apply() -> str:
        entry.schema.set(empty_schema())
        return "Added a schema with no arguments."

    return Fix("Add an empty schema", apply, "added") if entry.schema.writable else None


def _make_root_an_object(entry: ToolEntry) -> Fix | None:
    schema = entry.schema.value
    if isinstance(schema, str) and schema.strip():
        schema = jsontext.parse_or(schema, schema)
    if not schema or schema is True:
        schema = {}
    if isinstance(schema, list) and all(isinstance(item, dict) and "name" in item for item in schema):
        schema = {"type": "object", "properties": schema}
    if not isinstance(schema, dict):
        return None

    def apply() -> str:
        root, summary = _with_object_root(schema)
        entry.schema.set(root)
        return summary

    return Fix("Make the root an object", apply)


def _with_object_root(schema: JsonObject) -> tuple[JsonObject, str]:
    """Return the new root, and a sentence that says how it was made."""
    if all(isinstance(child, dict) and key not in _STRUCTURE_KEYWORDS for key, child in schema.items()):
        return {"type": "object", "properties": schema}, 'Put the arguments under "properties" of an object.'
    types = guess_json_types(schema.get("type"))
    describes_a_value = "items" in schema or "enum" in schema or types not in ([], ["null"])
    if describes_a_value and "object" not in types and "properties" not in schema:
        return _as_one_argument(schema), 'Wrapped the schema in an object, as its one argument "value".'
    if "$ref" in schema and "allOf" not in schema:
        inlined = {**without(schema, "$ref"), "allOf": [{"$ref": schema["$ref"]}]}
        if edits.can_merge_all_of(inlined, inlined):
            edits.merge_all_of(inlined, inlined)
            schema = inlined
    typed = {**schema, "type": "object"} if "type" in schema else {"type": "object", **schema}
    if "properties" not in typed and any(edits.is_stray_property(typed, key) for key in typed):
        edits.gather_stray_properties(typed)
        return typed, 'Put the arguments under "properties" of an object.'
    return typed, 'Gave the root of the schema the type "object".'


def _as_one_argument(schema: JsonObject) -> JsonObject:
    for _, node in subschemas(schema):
        ref = get_keyword(node, "$ref", str)
        if ref.startswith("#") and not ref.startswith(("#/$defs/", "#/definitions/")):
            node["$ref"] = "#/properties/value" + ref[1:]
    kept_at_root = {key: schema.pop(key) for key in ("$schema", *DEFINITIONS_KEYWORDS) if key in schema}
    return {"type": "object", "properties": {"value": schema}, "required": ["value"], **kept_at_root}


def check_array_items(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    node = subschema.node
    if "array" in subschema.types and "items" not in node and "prefixItems" not in node:
        message = f"{subschema.label} is an array, and does not say what its items are."
        fix = _add_items(node, needs_type=tool.entry.is_openapi or tool.strict_is_certain)
        refused = tool.rules.needs_array_items or tool.entry.is_openapi
        yield SCHEMA_ARRAY_WITHOUT_ITEMS.report(subschema.pointer, message, fix, refused=refused)


def _add_items(node: JsonObject, *, needs_type: bool) -> Fix:
    samples = [
        get_keyword(node, "default", list),
        *get_keyword(node, "examples", list),
        get_keyword(node, "enum", list),
    ]
    sample_types = {type_of(item) for sample in samples if isinstance(sample, list) for item in sample}
    if len(sample_types) == 1 and sample_types.isdisjoint(("array", "object", "null")):
        items = {"type": sample_types.pop()}
        note = ""
    elif needs_type:
        items = {"type": "string"}
        note = ", which is a guess"
    else:
        items = {}
        note = ", which takes any value"

    def apply() -> str:
        node["items"] = items
        return f'Added "items": {short_json(items)}{note}.'

    return Fix(f'Add "items": {short_json(items)}', apply, "added")


def check_required_names(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    valid = subschema.valid
    if "properties" not in valid:
        return
    refused = tool.strict_is_certain or tool.entry.is_openapi
    for index, name in enumerate(valid.get("required", ())):
        if name not in valid["properties"]:
            pointer = f"{subschema.pointer}/required/{index}"
            message = f"{short_json(name)} is required, but is not among the properties."
            if holder := _nested_holder(subschema.node, name):
                message += (
                    f' It is a property of {short_json(holder)}, so it belongs in that one\'s "required".'
                )
            fix = _correct_required(subschema.node, name) if refused or not _is_composed(subschema) else None
            yield SCHEMA_REQUIRED_UNDEFINED.report(pointer, message, fix, refused=refused)


def _nested_holder(node: JsonObject, name: str) -> str:
    """Return the name of the one property of this object that has `name` among its own properties."""
    properties = as_object(node.get("properties"))
    holders = [key for key, each in properties.items() if name in as_object(value_at(each, "properties"))]
    return holders[0] if len(holders) == 1 else ""


def _is_composed(subschema: Subschema) -> bool:
    """Whether another part of the schema may define more properties of this object."""
    is_option = pointers.parent(subschema.pointer).endswith(UNIONS)
    return is_option or any(keyword in subschema.node for keyword in ("$ref", "patternProperties", *UNIONS))


def _correct_required(node: JsonObject, name: str) -> Fix:
    def apply() -> str:
        required = edits.required_names(node)
        if name not in required:
            return ""
        if edits.is_stray_property(node, name):
            node["properties"][name] = node.pop(name)
            return f'Moved {short_json(name)} into "properties", beside which it stood.'
        if holder := _nested_holder(node, name):
            inner = node["properties"][holder]
            inner["required"] = list(dict.fromkeys([*edits.required_names(inner), name]))
            node["required"] = [each for each in node["required"] if each != name]
            return f'Moved {short_json(name)} to the "required" of {short_json(holder)}.'
        nearest = names.find_nearest(name, node["properties"].keys() - set(required))
        node["required"] = list(dict.fromkeys(names.replace_or_drop(required, name, nearest)))
        if nearest:
            return f"Required {short_json(nearest)} in place of {short_json(name)}."
        return f"No longer requires {short_json(name)}."

    return Fix('Correct "required"', apply)


def check_ref(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    node = subschema.node
    # OpenAPI's subset has no $ref at all, which another rule reports.
    if "$ref" in node and not tool.entry.is_openapi and not tool.resolves(node["$ref"]):
        message = f"The $ref {short_json(node['$ref'])} names nothing in this tool's schema."
        yield SCHEMA_REF_UNRESOLVED.report(f"{subschema.pointer}/$ref", message, _correct_ref(tool, node))


def _correct_ref(tool: DefinitionView, node: JsonObject) -> Fix | None:
    name = get_keyword(node, "$ref", str).rpartition("/")[2].removeprefix("#")
    target = tool.ref_targets.get(name.lower())
    if target is None:
        return None
    if "%" in target:
        target = quote(target, safe="/$", errors="replace")
    ref = "#" + target

    def apply() -> str:
        node["$ref"] = ref
        return f"Pointed the $ref at {short_json(ref, 200)}."

    return Fix(f"Point it at {short_json(ref)}", apply)
