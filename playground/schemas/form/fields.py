"""What a form is made of."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

Control = Literal["line", "prose", "number", "check", "select", "json"]


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    control: Control
    text: str = ""  # For a check, "on" or empty.
    choices: tuple[tuple[str, str], ...] = ()  # Values and labels. A line offers them as suggestions.
    hint: str = ""


@dataclass(frozen=True)
class Row:
    pointer: str
    role: str
    title: str
    fields: dict[str, Field]
    actions: dict[str, str] = field(default_factory=dict)  # Labels of the edits that take no text.
    children: tuple["Row", ...] = ()

    def walk(self) -> Iterator["Row"]:
        yield self
        for child in self.children:
            yield from child.walk()


def by_name(*fields: Field) -> dict[str, Field]:
    return {item.name: item for item in fields}


def check(name: str, label: str, is_on: bool) -> Field:
    return Field(name, label, "check", "on" if is_on else "")
