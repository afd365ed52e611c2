"""Infers a schema from an example value."""

import re
from collections.abc import Sequence

from playground.core.jsontext import Json, JsonObject

from .values import type_of

_FORMAT_PATTERNS = {
    "date": r"\d{4}-\d\d-\d\d",
    "date-time": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)",
    "uuid": r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}",
    "email": r"[\w.+-]{1,64}@[\w-]{1,63}(\.[\w-]{1,63})+",
    "uri": r"https?://\S+",
}


def detect_format(text: str) -> str:
    """Return the name of the JSON Schema format that a string is clearly in, or "" if there is none."""
    for name, pattern in _FORMAT_PATTERNS.items():
        if re.fullmatch(pattern, text):
            return name
    return ""


def schema_from_example(value: Json) -> JsonObject:
    """Return a schema that the value fits. A property is required if every example of its object has it."""
    return schema_from_examples([value])


def schema_from_examples(samples: Sequence[Json], *, with_formats: bool = True) -> JsonObject:
    """Return one schema that all the samples fit."""
    types = list(dict.fromkeys(type_of(sample) for sample in samples if sample is not None))
    if not types:  # Null alone says nothing about what belongs here.
        return {}
    if "number" in types and "integer" in types:
        types.remove("integer")
    if None in samples:
        types.append("null")
    schema: JsonObject = {"type": types[0] if len(types) == 1 else types}

    formats = {detect_format(sample) for sample in samples if isinstance(sample, str)}
    if with_formats and len(formats) == 1 and "" not in formats:
        schema["format"] = formats.pop()
    if "object" in types:
        objects = [sample for sample in samples if isinstance(sample, dict)]
        values_by_name: dict[str, list[Json]] = {}
        for sample in objects:
            for name, value in sample.items():
                values_by_name.setdefault(name, []).append(value)
        schema["properties"] = {
            name: schema_from_examples(values, with_formats=with_formats)
            for name, values in values_by_name.items()
        }
        schema["required"] = [name for name, values in values_by_name.items() if len(values) == len(objects)]
    if "array" in types:
        arrays = [sample for sample in samples if isinstance(sample, list)]
        items = [item for array in arrays for item in array]
        schema["items"] = schema_from_examples(items, with_formats=with_formats)
    return schema
