"""Reads the text that `pretty_print` writes for each message."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import type_field
from playground.importers.dumps.located import LocatedPart, dumped_message
from playground.importers.dumps.values import Dump, DumpedMessage
from playground.importers.text.source import SourceText
from playground.importers.text.values import PastedValue, passage
from playground.transcript.messages import Call, Message, Result, Text

from .blocks import read_block
from .messages import read_result_content

_LABEL = "LangChain's pretty_print"
_LACKS = (
    "pretty_print shows no result's call id or error status, and no argument's type. Results were paired by "
    "their tool's name, and an argument that looks like a number, a list or a dict was read as one."
)
_PAIRED_IN_ORDER = "A turn calls one tool several times. Its results were paired in order, which is a guess."
_ONLY_LAST_RESULT = (
    "A turn with several calls shows one result. A loop that prints only the last message of each step "
    "leaves out the others, so print every message to be sure."
)

# A notebook makes the title bold, and a copy may keep the codes without their escape character.
_TITLE = lazy_pattern(
    r"(?<!=)={8,}+(?:\[1m)? {1,9}(Human|System|Ai|Aimessagechunk|Tool|Function|Chat) Message {1,9}(?:\[0m)?"
    r"={8,}+[ \t]*+$",
    re.MULTILINE,
)
_CALLS = "Tool Calls:"
_INVALID_CALLS = "Invalid Tool Calls:"
_ARGUMENT = lazy_pattern(r"([\w$@.-]{1,100}+):(?: |$)")
_FENCE = lazy_pattern(r"^```(\w?)", re.MULTILINE)
_CRASH = lazy_pattern(r"\n(?:Traceback \(most recent call last\):|(?:\w++\.)*+\w{0,80}Error: Error code: )")
_HEADING_END = lazy_pattern(r"(?:\nName: [^\n]*+)?\n?")
_MAX_LITERAL = 100_000
_MIN_TELLING_ID = 6


class _Line(NamedTuple):
    text: str
    start: int


@dataclass(frozen=True)
class Printout:
    dump: Dump
    start: int
    end: int


def read_printout(source: SourceText) -> Printout | None:
    titles = list(_TITLE.finditer(source.text)) if " Message " in source.text else []
    if not titles:
        return None
    starts = [source.text.rfind("\n", 0, title.start()) + 1 for title in titles]
    end = _find_end(source.text, starts[0], titles[-1].end())
    messages = []
    for title, (start, stop) in zip(titles, pairwise([*starts, end]), strict=True):
        margin = source.text[start : title.start()]
        lines = _lines(source, title.end() + 1, stop, margin)
        source.paste.count_work(10 + len(lines) // 5)
        messages.append(_read_message(title[1], lines, passage(source, *title.span()), source))
    messages = _with_ids_from_texts(_without_reprints(messages))
    dump = Dump(_LABEL, tuple(messages), notes=tuple(_notes(messages)))
    return Printout(dump, starts[0], end)


def _find_end(text: str, start: int, last_title_end: int) -> int:
    """Nothing marks the end of the last message but a closing fence, or the error of a crash."""
    ends = [len(text)]
    if text.count("```", 0, start) % 2:
        ends.append(_find_closing_fence(text, last_title_end))
    # A traceback that comes right after the heading's blank line is the message's own content.
    heading = _HEADING_END.match(text, last_title_end)
    content_start = heading.end() if heading else last_title_end
    if crash := _CRASH.search(text, last_title_end):
        is_content = crash.start() == content_start and text[content_start - 1] == "\n"
        if not is_content:
            ends.append(crash.start())
    return min(ends)


def _find_closing_fence(text: str, start: int) -> int:
    """A fence that names a language opens a block of the message's own, which the next fence closes."""
    is_in_block = False
    for fence in _FENCE.finditer(text, start):
        if not (fence[1] or is_in_block):
            return fence.start()
        is_in_block = not is_in_block
    return len(text)


def _lines(source: SourceText, start: int, end: int, margin: str) -> list[_Line]:
    lines = []
    for text in source.text[start:end].rstrip().split("\n"):
        bare = text.removeprefix(margin) if text.strip() != margin.strip() else ""
        lines.append(_Line(bare, start + len(text) - len(bare)))
        start += len(text) + 1
    return lines


def _read_message(title: str, lines: list[_Line], place: PastedValue, source: SourceText) -> DumpedMessage:
    name = ""
    if lines[0].text.startswith("Name: "):
        name = lines[0].text.removeprefix("Name: ").strip()
        lines = lines[1:]
    if lines and not lines[0].text.strip():
        lines = lines[1:]
    if title in ("Tool", "Function"):
        text, attachments = read_result_content(replace(place, value=_content_value(lines)))
        return DumpedMessage(
            Message("tool", (Result(None, text, name=name, attachments=attachments),)), place
        )
    if not title.startswith("Ai"):
        return dumped_message("system" if title == "System" else "user", _content_parts(lines, place), place)
    return _read_model_message(lines, place, source)


def _read_model_message(lines: list[_Line], place: PastedValue, source: SourceText) -> DumpedMessage:
    starts = [index for index in range(len(lines)) if _begins_call(lines, index)]
    headings = {lines[index - 1].text.strip(): index - 1 for index in starts if index}
    invalid_heading = headings.get(_INVALID_CALLS, len(lines))
    first_heading = headings.get(_CALLS, invalid_heading)
    content = _content_parts(lines[:first_heading], place)
    calls = []
    for start, end in pairwise([*starts, len(lines)]):
        if start > first_heading:
            calls.append(_read_call(lines[start:end], source, is_invalid=start > invalid_heading))
    # Some providers' blocks repeat the calls, with the arguments' real types.
    in_blocks = {part.wire_id: part for part, _ in content if isinstance(part, Call)}
    parts = [each for each in content if not (calls and isinstance(each.part, Call))]
    for call, call_place in calls:
        block = in_blocks.get(call.wire_id)
        parts.append(LocatedPart(block if block and block.arguments_or(None) else call, call_place))
    return dumped_message("assistant", parts, place)


def _content_value(lines: list[_Line]) -> Json:
    """A list of blocks is printed as Python's repr of it, on one line."""
    text = "\n".join(line.text for line in lines)
    if len(lines) == 1 and text.startswith(("[{'", "[]")):
        value = jsontext.parse_python(text)
        if isinstance(value, list) and all(map(type_field, value)):
            return value
    return text


def _content_parts(lines: list[_Line], place: PastedValue) -> list[LocatedPart]:
    value = _content_value(lines)
    parts = [read_block(block) for block in (value if isinstance(value, list) else [value])]
    return [LocatedPart(part, place) for part in parts if part != Text("")]


def _begins_call(lines: list[_Line], index: int) -> bool:
    """A call begins with "name (id)" and "Call ID: id". A copy may have lost the indentation."""
    following = lines[index + 1].text.strip() if index + 1 < len(lines) else ""
    if not following.startswith("Call ID:"):
        return False
    return lines[index].text.rstrip().endswith(f"({following.removeprefix('Call ID:').strip()})")


def _read_call(lines: list[_Line], source: SourceText, *, is_invalid: bool) -> tuple[Call, PastedValue]:
    head = lines[0].text.strip()
    wire_id = lines[1].text.strip().removeprefix("Call ID:").strip()
    name = head.removesuffix(f"({wire_id})").strip()
    texts = [line.text for line in lines[2:] if line.text.strip() != _INVALID_CALLS]
    # An invalid call's error, which quotes its arguments, stands before them.
    heading = next((index for index, text in enumerate(texts) if text.strip() == "Args:"), len(texts))
    indent = "" if texts[heading : heading + 1] == ["Args:"] else "    "
    texts = texts[heading + 1 :]
    arguments = "\n".join(texts).removeprefix(indent) if is_invalid else _read_arguments(texts, indent)
    start = lines[0].start + lines[0].text.index(head)
    call = Call("", name, arguments, None if wire_id == "None" else wire_id)
    return call, passage(source, start, start + len(head))


def _read_arguments(texts: list[str], indent: str) -> str:
    """Each argument begins a line, and the further lines of a string have only their own indentation."""
    lines_by_name: dict[str, list[str]] = {}
    current: list[str] = []
    for text, following in pairwise([*texts, ""]):
        argument = _ARGUMENT.match(text, len(indent)) if text.startswith(indent) else None
        opens_block = text.endswith(":") and following.startswith(indent + " ")  # As "else:" does in code.
        if argument and argument[1] not in lines_by_name and not opens_block:
            current = lines_by_name[argument[1]] = [text[argument.end() :]]
        else:
            current.append(text)
    return jsontext.inline({name: _typed("\n".join(each)) for name, each in lines_by_name.items()})


def _typed(text: str) -> Json:
    """Only what Python would print exactly so can be anything but a string."""
    if len(text) > _MAX_LITERAL or not re.match(r"[-\d\[{]|(?:True|False|None)\Z", text):
        return text
    value = jsontext.parse_python(text)
    return value if str(value) == text else text


def _without_reprints(messages: list[DumpedMessage]) -> list[DumpedMessage]:
    """A loop over a stream may print the whole state at each step, or the same last message twice."""
    kept: list[DumpedMessage] = []
    has_calls = False
    for index, each in enumerate(messages):
        if kept and each.message.calls and each.message == kept[-1].message:
            continue
        if (has_calls or len(kept) == 1) and _repeats(kept, messages, index):
            kept = []
            has_calls = False
        kept.append(each)
        has_calls = has_calls or bool(each.message.calls)
    return kept


def _repeats(kept: list[DumpedMessage], messages: list[DumpedMessage], start: int) -> bool:
    if start + len(kept) > len(messages):
        return False
    return all(each.message == messages[index].message for index, each in enumerate(kept, start))


def _with_ids_from_texts(messages: list[DumpedMessage]) -> list[DumpedMessage]:
    """LangChain's answer to an invalid call names that call's id, and may stand before the other results."""
    invalid_ids: set[str] = set()
    paired = []
    for each in messages:
        if each.message.role == "assistant":
            ids = (call.wire_id or "" for call in each.message.calls if call.arguments_or(None) is None)
            invalid_ids = {wire_id for wire_id in ids if len(wire_id) >= _MIN_TELLING_ID}
        for result in each.message.results if invalid_ids else ():
            named = invalid_ids.intersection(re.findall(r"[\w-]++", result.content[:1000]))
            if len(named) == 1:
                each = replace(each, message=Message("tool", (replace(result, wire_id=named.pop()),)))
        paired.append(each)
    return paired


def _notes(messages: list[DumpedMessage]) -> list[str]:
    notes = []
    roles = [each.message.role for each in messages]
    for index, each in enumerate(messages):
        calls = each.message.calls
        following = roles[index + 1 : index + 3]
        if calls or each.message.results:
            notes.append(_LACKS)
        if len(calls) > 1 and following[:1] == ["tool"]:
            if max(Counter(call.name for call in calls).values()) > 1:
                notes.append(_PAIRED_IN_ORDER)
            if following != ["tool", "tool"]:
                notes.append(_ONLY_LAST_RESULT)
    return list(dict.fromkeys(notes))
