"""Finds an expected argument that no valid call could have.

A case gives only some of the arguments, at any depth. So each value is checked by itself, and only for its
type and its allowed values, which also keeps a table of thousands of rows quick.
"""

from collections.abc import Iterator
from itertools import islice

from playground.core.jsontext import Json, JsonObject
from playground.mocks.parameters import schemas_at
from playground.schemas.validation import find_violations
from playground.schemas.values import type_of

_MAX_VALUES = 100
_MAX_DEPTH = 10
_COMBINING_KEYWORDS = {"$ref", "anyOf", "oneOf", "allOf"}


def _values(value: Json, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Json]]:
    """Yields each value inside this one, with the steps that lead to it."""
    if len(steps) == _MAX_DEPTH or not isinstance(value, dict | list):
        return
    for step, member in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*steps, str(step)), member
        yield from _values(member, (*steps, str(step)))


def _why_unfit(value: Json, schemas: list[JsonObject]) -> str:
    """Returns "" if the value fits any of the schemas."""
    keywords = ("type",) if isinstance(value, dict | list) else ("type", "enum", "const")
    options = []
    for schema in schemas:
        option = {keyword: schema[keyword] for keyword in keywords if keyword in schema}
        # One that only combines others says nothing itself, and those others are in the list.
        if option or not schema.keys() & _COMBINING_KEYWORDS:
            options.append(option)
    # Most values plainly have the one type that is asked for, and need no validator.
    if not options or {"type": type_of(value)} in options:
        return ""
    violations = find_violations(value, {"anyOf": options})
    return next((violation.message for violation in violations if not violation.gave_up), "")


def first_unfit_value(arguments: JsonObject, parameters: Json) -> str:
    """Returns the place and the cause, as in "room: expected an integer, got a string", or else ""."""
    for steps, value in islice(_values(arguments), _MAX_VALUES):
        if value is None:
            continue  # In strict mode, a model sends null for a parameter that it leaves out.
        if cause := _why_unfit(value, schemas_at(parameters, steps)):
            return f"{'.'.join(steps)}: {cause}"
    return ""
