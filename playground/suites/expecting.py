"""Turns a case into what a trial needs, and a trial's verdict back into the run of a case."""

from collections.abc import Iterator, Mapping, Sequence

from playground.core import jsontext, pointers
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.transcript.messages import Message, Text
from playground.trials.expectations import MAX_CONDITIONS, MAX_EXPECTATIONS
from playground.trials.stats import JUDGED_OUTCOMES, Verdict

from .cases import NO_CALL, Case


def messages_of(case: Case) -> tuple[Message, ...]:
    """Returns the messages of a run's first request."""
    if not case.prompt.strip():
        return case.history
    return (*case.history, Message("user", (Text(case.prompt),)))


def _choice_expectation(case: Case) -> JsonObject:
    if case.tool == NO_CALL:
        return {"kind": "no_call"}
    expectation: JsonObject = {"kind": "first_call", "tool": case.tool}
    if not case.arguments.strip():
        return expectation
    arguments = jsontext.parse_or(case.arguments)
    if not isinstance(arguments, dict):
        raise InputError("The arguments of a case are not a JSON object.")
    return expectation | {"arguments": arguments}


def expectations_of(case: Case) -> list[JsonObject]:
    """Returns what a run must meet. The first is about the choice of tool, which the matrix shows too."""
    return [_choice_expectation(case), *case.expectations]


def _conditions(pointer: str, wanted: Json) -> Iterator[JsonObject]:
    if not isinstance(wanted, dict):
        yield {"argument": pointer, "equals": wanted}
        return
    for name, member in wanted.items():
        yield from _conditions(pointers.join(pointer, name), member)


def for_branch(expectations: Sequence[JsonObject]) -> list[JsonObject]:
    """Returns a case's expectations in the nearest kinds that a branch can hold."""
    choice, *others = expectations
    if choice["kind"] == "no_call":
        nearest: JsonObject = {"kind": "steps", "max": 0}
    else:
        conditions = list(_conditions("", choice.get("arguments", {})))
        nearest = {
            "kind": "called",
            "tool": choice["tool"],
            "when": conditions[:MAX_CONDITIONS],
            "first": True,
        }
    return [nearest, *others][:MAX_EXPECTATIONS]


def chosen_tool(verdict: Verdict, names_in_cases: Mapping[str, str]) -> str | None:
    """Returns the first tool that a run called, as the cases name it, or None if it was not judged."""
    if verdict.outcome not in JUDGED_OUTCOMES:
        return None
    if not verdict.calls:
        return NO_CALL
    name: str = verdict.calls[0]["name"]
    if name in names_in_cases:
        return names_in_cases[name]
    # A call to a made-up tool must not be counted as no call, or as a tool that the variant has renamed.
    if name in ("", NO_CALL) or name in names_in_cases.values():
        return f'"{name}"'
    return name
