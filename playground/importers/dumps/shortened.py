"""Stands in for what Node left out when it printed a dump, and tells the user how to print it whole."""

from collections.abc import Iterable

from playground.core import jsontext
from playground.dialects.json_access import as_object, field_text
from playground.importers.text.values import PastedValue
from playground.transcript.messages import UNPRINTED_KEY


def arguments_text(arguments: PastedValue, call_id: str | None) -> str:
    """Text stays as it is. Shortened arguments name their call, so that no two of them look the same."""
    if arguments.is_shortened:
        return jsontext.dump(as_object(arguments.value) | {UNPRINTED_KEY: call_id or arguments.pointer})
    return field_text(arguments.value)


def result_text(result: PastedValue, call_id: str | None) -> str:
    """A string is sent as it is, and any other value as JSON."""
    text = jsontext.as_text(result.value, compact=True)
    if result.is_shortened:
        return f"(Node shortened the result of {call_id or 'this call'}) {text}"
    return text


def notes_on_shortened(values: Iterable[PastedValue]) -> tuple[str, ...]:
    """`values` are those that calls, results and text were read from."""
    first = next((each for each in values if each.is_shortened), None)
    if first is None:
        return ()
    line, _ = first.paste.line_and_column(first.span().start)
    return (
        f"Node shortened some values, first in the part at line {line}, so placeholders stand for them. "
        "Print them whole with console.log(JSON.stringify(messages, null, 2)).",
    )
