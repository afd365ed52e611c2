"""Finds what is wrong with a case, before anything is sent."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from playground.core import jsontext, pointers
from playground.core.jsontext import Json, JsonError
from playground.core.text import shorten
from playground.doctor.names import find_nearest
from playground.mocks.parameters import is_undeclared, properties_of
from playground.transcript.requests import Tool

from .cases import NO_CALL, Case
from .values import first_unfit_value

_NAME_LENGTH = 80  # A message quotes at most this much of a name.
_MAX_SUGGESTIONS = 200  # Finding the nearest name is slow, so a table of nonsense gets only so many.


@dataclass(frozen=True)
class Problem:
    """A reason why a case cannot be run."""

    field: str  # The field of `Case` that is at fault.
    message: str  # One or two whole sentences.
    replacement: str = ""  # The text that the field probably should have.

    def __str__(self) -> str:
        return self.message


def name_clash(tool_names: Iterable[str]) -> str:
    """Returns why no suite can run on these tools if one has the name that stands for no call, or else ""."""
    for name in tool_names:
        if name.lower() == NO_CALL:
            return (
                f"A tool is named {name}, which in a suite stands for no call, so the two could not be "
                "told apart. Rename that tool, or switch it off."
            )
    return ""


class CaseChecker:
    """Checks any number of cases against the tools that would be sent."""

    def __init__(self, tools: Sequence[Tool]) -> None:
        self._schemas = {tool.name: tool.definition.get("parameters") for tool in tools}
        self._guessed = {tool.name for tool in tools if tool.guessed}
        self._clash = name_clash(self._schemas)
        self._nearest_names: dict[tuple[str, str], str] = {}

    def problems(self, case: Case) -> list[Problem]:
        return [
            *self._prompt_problems(case),
            *self._tool_problems(case),
            *self._argument_problems(case),
            *self._expectation_problems(case),
        ]

    def _nearest(self, name: str, known: Sequence[str], owner: str = "") -> str:
        """`owner` is the tool whose parameters are the known names. It is empty for the tools' own names."""
        if (owner, name) not in self._nearest_names and len(self._nearest_names) < _MAX_SUGGESTIONS:
            nearest = find_nearest(name, known)
            close = [nearest] if nearest else get_close_matches(name[:_NAME_LENGTH], known[:200], n=1)
            self._nearest_names[owner, name] = close[0] if close else ""
        return self._nearest_names.get((owner, name), "")

    def _prompt_problems(self, case: Case) -> Iterator[Problem]:
        can_go_on = bool(case.history) and case.history[-1].role != "assistant"
        if not case.prompt.strip() and not can_go_on:
            yield Problem("prompt", "The prompt is blank.")

    def _tool_problems(self, case: Case) -> Iterator[Problem]:
        if self._clash:
            # Any case may get a call to that tool, which would be counted as no call.
            yield Problem("tool", self._clash)
        elif not case.tool.strip():
            yield Problem("tool", f"The tool is blank. Name one, or write {NO_CALL} for no call.")
        elif case.tool != NO_CALL and case.tool not in self._schemas:
            nearest = self._nearest(case.tool, [*self._schemas, NO_CALL])
            message = f"No tool named {shorten(case.tool, _NAME_LENGTH)} is sent."
            yield Problem("tool", _with_suggestion(message, nearest), nearest)

    def _argument_problems(self, case: Case) -> Iterator[Problem]:
        if not case.arguments.strip():
            return
        try:
            arguments = jsontext.parse(case.arguments)
        except JsonError as error:
            yield Problem("arguments", f"The arguments are not JSON: {error}.")
            return
        if not isinstance(arguments, dict):
            yield Problem("arguments", 'The arguments must be a JSON object, such as {"id": 7}.')
        elif arguments and case.tool == NO_CALL:
            yield Problem("arguments", "A case that expects no call cannot have arguments.")
        elif case.tool in self._schemas:
            schema = self._schemas[case.tool]
            for name in arguments:
                if _lacks_parameter(schema, name):
                    nearest = self._nearest(name, list(properties_of(schema)), case.tool)
                    message = f"{case.tool} has no parameter {shorten(name, _NAME_LENGTH)}."
                    yield Problem("arguments", _with_suggestion(message, nearest))
            # A guessed schema came from a few calls, and cannot judge others.
            if case.tool not in self._guessed and (unfit := first_unfit_value(arguments, schema)):
                yield Problem("arguments", f"No valid call has this value of {shorten(unfit, 400)}.")

    def _expectation_problems(self, case: Case) -> Iterator[Problem]:
        for number, expectation in enumerate(case.expectations, 1):
            names = [expectation["tool"]] if "tool" in expectation else expectation.get("tools", ())
            for name in names:
                if name not in self._schemas:
                    message = f"Expectation {number}: no tool named {shorten(name, _NAME_LENGTH)} is sent."
                    yield Problem("expectations", message)


def _lacks_parameter(schema: Json, name: str) -> bool:
    if is_undeclared(schema, pointers.join("", name)):
        return True
    takes_nothing = isinstance(schema, dict) and schema.get("properties") == {}
    return takes_nothing and not schema.get("additionalProperties")


def _with_suggestion(message: str, nearest: str) -> str:
    return f"{message} Did you mean {nearest}?" if nearest else message


def problems(case: Case, tools: Sequence[Tool]) -> list[Problem]:
    """Returns why the case cannot be run on these tools. For many cases, one `CaseChecker` is quicker."""
    return CaseChecker(tools).problems(case)
