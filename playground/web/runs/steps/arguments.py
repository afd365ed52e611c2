"""Lays out a call's arguments as code, with each violation of the schema beside its field."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from playground.core import jsontext, pointers
from playground.core.jsontext import Json, JsonError
from playground.schemas.partial_json import is_json_prefix
from playground.schemas.validation import Violation, find_violations
from playground.transcript.messages import APPROVAL, CUSTOM, UNPRINTED_KEY, Call
from playground.transcript.requests import Tool

_MAX_LINE_LENGTH = 72
_MAX_LINES = 400
_HARMLESS_VERDICTS = (
    "",
    "valid",
    "not checked",
    "free text",
    "built in",
    "approval",
    "guessed tool",
    "not traced",
)
_BARE_KEY = re.compile(r"[A-Za-z_][\w-]*")


@dataclass(frozen=True)
class ArgumentLine:
    lead: str  # Its indentation and key.
    text: str
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ArgumentsView:
    lines: list[ArgumentLine]
    verdict: str  # A word or two for the step's badge. It is empty if there was nothing to check against.
    faults: list[str] = field(default_factory=list)  # The faults of the arguments as a whole.
    inline: bool = False  # The lines are short enough to be shown as one.

    @property
    def is_faulty(self) -> bool:
        return self.verdict not in _HARMLESS_VERDICTS


NOT_TRACED = ArgumentsView([ArgumentLine("", "…")], "not traced", inline=True)


def _faults_by_pointer(found: list[Violation], value: Json) -> dict[str, list[str]]:
    """Groups the violations' messages by field. One about a missing field is shown at its parent."""
    faults = defaultdict(list)
    for violation in found:
        pointer = violation.pointer
        message = violation.message
        try:
            pointers.resolve(value, pointer)
        except LookupError:
            missing_key = pointers.split(pointer)[-1]
            message = f"{missing_key}: {message}"
            pointer = pointers.parent(pointer)
        faults[pointer].append(message)
    return faults


def _key_prefix(key: str | int) -> str:
    if isinstance(key, int):
        return ""  # The items of a list are shown without their index.
    if _BARE_KEY.fullmatch(key):
        return f"{key}: "
    return f"{jsontext.inline(key)}: "


def _member_lines(
    value: Json, pointer: str, indent: str, faults: Mapping[str, list[str]]
) -> Iterator[ArgumentLine]:
    """Yields a line for each member. A member that is long or has a fault inside is opened over several."""
    pairs = value.items() if isinstance(value, dict) else enumerate(value)
    for position, (key, member) in enumerate(pairs, 1):
        member_pointer = pointers.join(pointer, key)
        member_faults = faults.get(member_pointer, [])
        lead = indent + _key_prefix(key)
        text = jsontext.inline(member)
        comma = "," if position < len(value) else ""
        has_fault_inside = any(other.startswith(member_pointer + "/") for other in faults)
        if isinstance(member, dict | list) and (has_fault_inside or len(text) > _MAX_LINE_LENGTH):
            opening_bracket, closing_bracket = text[0], text[-1]
            yield ArgumentLine(lead, opening_bracket, member_faults)
            yield from _member_lines(member, member_pointer, indent + "  ", faults)
            yield ArgumentLine(indent, closing_bracket + comma)
        else:
            yield ArgumentLine(lead, text + comma, member_faults)


def _unparsed(call: Call, verdict: str, *faults: str) -> ArgumentsView:
    """Shows arguments that are not a JSON object exactly as they came."""
    inline = len(call.arguments) <= _MAX_LINE_LENGTH and "\n" not in call.arguments
    return ArgumentsView([ArgumentLine("", call.arguments)], verdict, list(faults), inline)


def _verdict(tool: Tool | None, found: list[Violation], *, knows_tools: bool) -> str:
    if tool is None:
        return "unknown tool" if knows_tools else ""
    if tool.guessed:
        return "guessed tool"
    if not found:
        return "valid"
    if all(violation.gave_up for violation in found):
        return "not checked"
    return "invalid"


def _fits_inline(call: Call, lines: list[ArgumentLine], argument_count: int) -> bool:
    if len(lines) != argument_count or any(line.faults for line in lines):
        return False
    length = len(call.name) + sum(len(line.lead) + len(line.text) for line in lines)
    return length <= _MAX_LINE_LENGTH


def _without_indent(lines: list[ArgumentLine]) -> list[ArgumentLine]:
    """Prepares lines to be shown as one, with a single space between them."""
    inline: list[ArgumentLine] = []
    for line in lines:
        separator = " " if inline else ""
        inline.append(ArgumentLine(separator + line.lead.removeprefix("  "), line.text))
    return inline


def lay_out(call: Call, tool: Tool | None, *, knows_tools: bool) -> ArgumentsView:
    """`knows_tools` is false when the request lists no tools. No tool is then reported as unknown."""
    if call.kind == CUSTOM:
        return _unparsed(call, "unknown tool" if tool is None and knows_tools else "free text")
    try:
        value = call.parsed_arguments()
    except JsonError as error:
        if is_json_prefix(call.arguments):
            return _unparsed(call, "cut off", "The arguments end before their JSON does.")
        return _unparsed(call, "not JSON", str(error))
    if not isinstance(value, dict):
        return _unparsed(call, "not an object", "Arguments are a JSON object.")
    if UNPRINTED_KEY in value:  # The dump left them out.
        return _unparsed(call, "not checked")
    found = find_violations(value, tool.definition.get("parameters")) if tool and not tool.guessed else []
    faults = _faults_by_pointer(found, value)
    lines = list(islice(_member_lines(value, "", "  ", faults), _MAX_LINES + 1))
    if len(lines) > _MAX_LINES:
        lines[-1] = ArgumentLine("  ", "… more in Transcript")
    verdict = _verdict(tool, found, knows_tools=knows_tools)
    if call.is_builtin or (tool and tool.builtin_of and not found):
        verdict = "approval" if call.kind == APPROVAL else "built in"  # Only the provider has its schema.
    overall_faults = faults.get("", [])
    if _fits_inline(call, lines, len(value)):
        return ArgumentsView(_without_indent(lines), verdict, overall_faults, inline=True)
    return ArgumentsView(lines, verdict, overall_faults)
