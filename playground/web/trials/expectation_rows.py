"""Converts between expectations and the form's rows, which hold text as typed and may not parse yet.

The fields of the first row are named "e0-kind", "e0-text" and so on, and those of its first condition
"e0-c0-argument", "e0-c0-test" and "e0-c0-value".
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

from django.http import QueryDict

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.mocks.conditions import CONDITION_TESTS
from playground.mocks.form.condition_text import format_condition_value, parse_condition_value

KIND_LABELS = {
    "called": "A tool is called",
    "not_called": "A tool is not called",
    "order": "The order of calls",
    "steps": "The number of steps",
    "no_findings": "No findings",
    "answer_contains": "The answer contains a text",
}
_CALLED_FIRST = "called_first"  # A row of this kind is the expectation "called" with `first`.
_CALL_KINDS = ("called", _CALLED_FIRST, "not_called")
# For these kinds a row's text is a list of names, which the expectation holds under this key.
_LIST_KEYS = {"order": "tools", "no_findings": "ignore"}


@dataclass
class ConditionRow:
    argument: str = ""
    test: str = "equals"  # It is empty if the argument only has to be there.
    value: str = ""

    def to_condition(self, parameters: Json) -> JsonObject:
        if self.test not in CONDITION_TESTS:
            return {"argument": self.argument}
        value = parse_condition_value(self.value, parameters, self.argument, self.test)
        return {"argument": self.argument, self.test: value}


@dataclass
class ExpectationRow:
    kind: str
    text: str = ""  # The tool, the list of names or the answer's text.
    min: str = ""
    max: str = ""
    conditions: list[ConditionRow] = field(default_factory=list)

    @property
    def is_about_call(self) -> bool:
        return self.kind in _CALL_KINDS

    @property
    def tool_names(self) -> list[str]:
        if self.kind == "order":
            return self._listed_names()
        return [self.text] if self.is_about_call and self.text else []

    def _listed_names(self) -> list[str]:
        return [name.strip() for name in re.split("[,→]", self.text) if name.strip()]

    def to_expectation(self, number: int, schemas: Mapping[str, Json]) -> JsonObject:
        """Raises InputError for a field that is still empty. `check_expectations` checks the rest."""
        members = self._members(schemas)
        if self.kind == "order" and len(members["tools"]) < 2:
            raise InputError(f"Expectation {number}: name at least two tools, with commas between.")
        if "tool" in members and not self.text.strip():
            raise InputError(f"Expectation {number}: choose a tool.")
        if "text" in members and not self.text.strip():
            raise InputError(f"Expectation {number}: type the text that the answer must contain.")
        kind = {"kind": "called", "first": True} if self.kind == _CALLED_FIRST else {"kind": self.kind}
        return {**kind, **{name: value for name, value in members.items() if value != []}}

    def _members(self, schemas: Mapping[str, Json]) -> JsonObject:
        if self.kind in _LIST_KEYS:
            return {_LIST_KEYS[self.kind]: self._listed_names()}
        if self.kind == "steps":
            bounds = {"min": self.min.strip(), "max": self.max.strip()}
            return {name: jsontext.parse_or(text, text) for name, text in bounds.items() if text}
        if self.kind == "answer_contains":
            return {"text": self.text}
        parameters = schemas.get(self.text)
        return {
            "tool": self.text,
            "when": [condition.to_condition(parameters) for condition in self.conditions],
        }


def _condition_rows(condition: JsonObject, parameters: Json) -> Iterator[ConditionRow]:
    """Yields a row for each test in the condition, or one row with no test if it has none."""
    tests = [test for test in CONDITION_TESTS if test in condition] or [""]
    for test in tests:
        text = format_condition_value(condition.get(test, ""), parameters, condition["argument"], test)
        yield ConditionRow(condition["argument"], test, text)


def _row_text(expectation: JsonObject) -> str:
    kind = expectation["kind"]
    if kind in _LIST_KEYS:
        return ", ".join(expectation.get(_LIST_KEYS[kind], ()))
    if kind == "answer_contains":
        return re.sub(r"\s", " ", expectation.get("text", ""))  # The field has only one line.
    return str(expectation.get("tool", ""))


def from_expectations(expectations: list[JsonObject], schemas: Mapping[str, Json]) -> list[ExpectationRow]:
    """`schemas` holds each tool's parameters by its name."""
    return [
        ExpectationRow(
            kind=_CALLED_FIRST if expectation.get("first") else expectation["kind"],
            text=_row_text(expectation),
            min=str(expectation.get("min", "")),
            max=str(expectation.get("max", "")),
            conditions=[
                row
                for condition in expectation.get("when", ())
                for row in _condition_rows(condition, schemas.get(expectation["tool"]))
            ],
        )
        for expectation in expectations
    ]


def new_row(kind: str, tool_names: list[str]) -> ExpectationRow:
    """Returns the row that the Add menu gives, filled in with the first tools where the kind needs any."""
    if kind not in KIND_LABELS:
        raise InputError("There is no such kind of expectation.")
    tool_count = {"called": 1, "not_called": 1, "order": 2}.get(kind, 0)
    return ExpectationRow(kind, ", ".join(tool_names[:tool_count]), max="5" if kind == "steps" else "")


def row_prefixes(data: QueryDict, stem: str, required_field: str) -> Iterator[str]:
    """Yields "e0-", "e1-" and so on for the stem "e", for as long as the data has such a row."""
    for index in count():
        prefix = f"{stem}{index}-"
        if prefix + required_field not in data:
            return
        yield prefix


def _posted_conditions(data: QueryDict, row_prefix: str) -> list[ConditionRow]:
    return [
        ConditionRow(
            argument=data.get(f"{prefix}argument", ""),
            test=data.get(f"{prefix}test", ""),
            value=data.get(f"{prefix}value", ""),
        )
        for prefix in row_prefixes(data, f"{row_prefix}c", "test")
    ]


def from_post(data: QueryDict) -> list[ExpectationRow]:
    return [
        ExpectationRow(
            kind=data.get(f"{prefix}kind", ""),
            text=data.get(f"{prefix}text", ""),
            min=data.get(f"{prefix}min", ""),
            max=data.get(f"{prefix}max", ""),
            conditions=_posted_conditions(data, prefix),
        )
        for prefix in row_prefixes(data, "e", "kind")
    ]
