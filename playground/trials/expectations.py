"""Defines, validates and describes expectations: the checks that each run of a trial must pass.

An expectation is a JSON object, and its shape is part of the session file's format. The kinds `first_call`
and `no_call` are made from a case's own columns, so no branch or file holds them.
"""

from collections.abc import Iterator

from playground.core.errors import InputError, LimitError
from playground.core.jsontext import Json, JsonObject
from playground.core.text import pluralize
from playground.mocks.conditions import describe_condition
from playground.mocks.rules import CONDITIONS_SCHEMA, condition_problems
from playground.schemas.validation import find_violations
from playground.schemas.values import short_json
from playground.transcript.session_file.fields import COUNT, TEXT, array_of, record

MAX_EXPECTATIONS = 100
MAX_CONDITIONS = 50

# A branch with no expectations of its own is checked against these.
DEFAULT_EXPECTATIONS: list[JsonObject] = [{"kind": "no_findings"}]

_NON_EMPTY_TEXT = {"type": "string", "minLength": 1}
_CALL_PROPERTIES = {"tool": _NON_EMPTY_TEXT, "when": {**CONDITIONS_SCHEMA, "maxItems": MAX_CONDITIONS}}


def _schema(kind: str, description: str, required: str, /, **properties: Json) -> tuple[str, JsonObject]:
    return kind, record(description, f"kind {required}", kind={"const": kind}, **properties)


_SCHEMAS_BY_KIND = dict(
    [
        _schema(
            "called",
            "Some call to the tool passes every condition. With `first`, it must be the run's first call.",
            "tool",
            **_CALL_PROPERTIES,
            first={"const": True},
        ),
        _schema("not_called", "No call to the tool passes every condition.", "tool", **_CALL_PROPERTIES),
        _schema(
            "order",
            "These tools are called in this order. Other calls may come between.",
            "tools",
            tools=array_of(_NON_EMPTY_TEXT, minItems=2),
        ),
        _schema("steps", "The number of calls is within these bounds.", "", min=COUNT, max=COUNT),
        _schema(
            "no_findings",
            "The doctor finds no error, and no warning in what the run added, but for the ignored codes.",
            "",
            ignore=array_of(TEXT),
        ),
        _schema(
            "answer_contains", "The final answer holds the text, in any case.", "text", text=_NON_EMPTY_TEXT
        ),
    ]
)
EXPECTATION_SCHEMA: JsonObject = {"anyOf": list(_SCHEMAS_BY_KIND.values())}


def _problems(expectation: Json) -> Iterator[tuple[str, str]]:
    """Yields what is wrong with an expectation, as pairs of a JSON pointer and a cause."""
    kind = expectation.get("kind") if isinstance(expectation, dict) else None
    if not isinstance(kind, str) or kind not in _SCHEMAS_BY_KIND:
        yield "/kind", f"expected one of {', '.join(_SCHEMAS_BY_KIND)}, found {short_json(kind)}"
    elif found := find_violations(expectation, _SCHEMAS_BY_KIND[kind]):
        yield found[0].pointer, found[0].message
    elif kind == "steps" and len(expectation) == 1:
        yield "", "needs a minimum or a maximum"
    elif expectation.get("min", 0) > expectation.get("max", float("inf")):
        yield "/max", "is below the minimum, so no run can pass"
    else:
        for index, condition in enumerate(expectation.get("when", ())):
            for pointer, cause in condition_problems(condition):
                yield f"/when/{index}{pointer}", cause


def check_expectations(expectations: list[Json]) -> None:
    """Raises InputError with the first problem and its place."""
    if len(expectations) > MAX_EXPECTATIONS:
        raise LimitError(f"That is past the limit of {MAX_EXPECTATIONS} expectations.")
    for number, expectation in enumerate(expectations, 1):
        for pointer, cause in _problems(expectation):
            place = f", at {pointer}" if pointer else ""
            raise InputError(f"Expectation {number}{place}: {cause}.")


def describe_step_bounds(expectation: JsonObject) -> str:
    minimum = expectation.get("min")
    maximum = expectation.get("max")
    if maximum is None:
        return f"at least {pluralize(minimum or 0, 'step')}"
    steps = pluralize(maximum, "step")
    if minimum == maximum:
        return steps
    return f"{minimum} to {steps}" if minimum else f"at most {steps}"


def describe(expectation: JsonObject) -> str:
    """Returns the expectation in words, as in "Calls lookup where id is 1042"."""
    match expectation["kind"]:
        case "called" | "not_called" as kind:
            verb = "Calls" if kind == "called" else "Does not call"
            if expectation.get("first"):
                verb = "First calls"
            conditions = " and ".join(map(describe_condition, expectation.get("when", ())))
            where = f" where {conditions}" if conditions else ""
            return f"{verb} {expectation['tool']}{where}"
        case "first_call":
            arguments = expectation.get("arguments")
            having = f" with {short_json(arguments, 200)}" if arguments else ""
            return f"First calls {expectation['tool']}{having}"
        case "no_call":
            return "Calls no tool"
        case "order":
            return f"Calls {', then '.join(expectation['tools'])}"
        case "steps":
            return f"Takes {describe_step_bounds(expectation)}"
        case "no_findings":
            ignored = ", ".join(expectation.get("ignore", ()))
            return f"Has no findings but {ignored}" if ignored else "Has no findings"
        case _:
            return f"The answer contains {short_json(expectation['text'], 200)}"
