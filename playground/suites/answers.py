"""Finds the JSON in what a model wrote, which often has a fence or a few sentences around it."""

import re
from collections.abc import Iterator

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json
from playground.core.text import shorten

MAX_ANSWER_CHARACTERS = 200_000
_MAX_STARTS = 200  # Each try may read to the end of the text.
_OPENING = re.compile(r"[\[{]")


class NoAnswer(InputError):
    """The provider failed, or the model's reply is not whole."""


class UnusableAnswer(InputError):
    """The model answered, but not with what it was asked for."""

    @classmethod
    def lacking(cls, what: str, answer: str) -> "UnusableAnswer":
        if not answer.strip():
            return cls("The model's answer is empty.")
        return cls(f"The model's answer holds no {what}. It began: “{shorten(answer.strip(), 200)}”")


def json_values(answer: str) -> Iterator[Json]:
    """Yields each object or array in the answer. Reasoning that is written before the answer is skipped."""
    if len(answer) > MAX_ANSWER_CHARACTERS:
        raise UnusableAnswer(f"The model's answer is longer than {MAX_ANSWER_CHARACTERS:,} characters.")
    text = answer.rpartition("</think>")[2]
    position = 0
    for _ in range(_MAX_STARTS):
        opening = _OPENING.search(text, position)
        if opening is None:
            return
        try:
            value, length = jsontext.parse_start(text[opening.start() :])
        except jsontext.JsonError:
            position = opening.end()
        else:
            yield value
            position = opening.start() + length
