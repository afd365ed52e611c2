"""Gemini's OpenAPI subset as JSON Schema."""

from playground.transcript.jsontext import Json

from .shapes import obj, renamed, seq, without


def as_json_schema(schema: Json) -> Json:
    if not isinstance(schema, dict):
        return schema
    result = without(renamed(schema, "any_of", "anyOf"), "nullable", "propertyOrdering", "property_ordering")
    if obj(result.get("properties")):
        result["properties"] = {name: as_json_schema(inner) for name, inner in result["properties"].items()}
    if "items" in result:
        result["items"] = as_json_schema(result["items"])
    nullable = schema.get("nullable") is True
    if seq(result.get("anyOf")):
        result["anyOf"] = [*map(as_json_schema, result["anyOf"]), *[{"type": "null"}] * nullable]
    if isinstance(kind := result.get("type"), str):
        result["type"] = [kind.lower(), "null"] if nullable else kind.lower()
    if nullable and None not in (seq(result.get("enum")) or [None]):
        result["enum"] = [*result["enum"], None]
    return result
