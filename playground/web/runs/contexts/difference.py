"""The difference between a request's context and that of the request before it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from playground.core.text import shorten
from playground.doctor.branches.sent_requests import SentRequests
from playground.transcript.branch_record import PastRequest, PastSetup
from playground.transcript.messages import Message
from playground.web.diffs import DiffKind, DiffRow, compare_texts, compare_values

from .texts import settings_text, speaker_of, text_of

_MAX_LISTED_MESSAGES = 200
_LINE_LENGTH = 300


@dataclass(frozen=True)
class Section:
    title: str
    rows: list[DiffRow]


def sections_of(sent: SentRequests, request: PastRequest, history: Sequence[Message]) -> list[Section]:
    """`history` is the branch's messages up to the request."""
    earlier = sent.before(request)
    sections = list(_setting_sections(earlier.setup, request.setup)) if earlier else []
    if earlier and earlier.knows_tools and request.knows_tools:
        sections += _tool_sections(earlier.setup, request.setup)
    before = sent.context_of(earlier)
    change = sent.change_before(request)

    happened = dict(enumerate(history, 1))
    as_last_sent = happened | dict(before.altered)
    if change.dropped:
        title = f"No longer sent: {describe_depths(change.dropped)}"
        sections.append(Section(title, _lines("removed", change.dropped, as_last_sent)))
    if change.inserted:
        old_text = _joined(message for depth in change.inserted for message in before.inserted.get(depth, ()))
        new_text = _joined(message for messages in change.inserted.values() for message in messages)
        sections.append(Section("Inserted by the program", _compare(old_text, new_text)))
    for depth, message in list(change.altered.items())[:_MAX_LISTED_MESSAGES]:
        if depth in as_last_sent:
            sections.append(
                Section(f"Message {depth}, altered", compare_messages(as_last_sent[depth], message))
            )
    if change.restored:
        title = f"Sent whole again: {describe_depths(change.restored)}"
        sections.append(Section(title, _lines("added", change.restored, happened)))
    return sections


def compare_messages(original: Message, altered: Message) -> list[DiffRow]:
    """Where the texts are the same, what changed is in the JSON around them, such as a signature."""
    rows = compare_texts(text_of(original), text_of(altered))
    if not rows and original.origin and altered.origin:
        return compare_values(original.origin.raw, altered.origin.raw)
    return rows


def describe_depths(depths: Sequence[int]) -> str:
    """Returns "message 3" or "messages 1 to 4, 7"."""
    ranges = []
    for _, run in groupby(enumerate(sorted(depths)), key=lambda pair: pair[1] - pair[0]):
        first, *rest = (depth for _, depth in run)
        ranges.append(f"{first} to {rest[-1]}" if rest else str(first))
    return f"{'message' if len(depths) == 1 else 'messages'} {', '.join(ranges)}"


def _setting_sections(earlier: PastSetup, later: PastSetup) -> Iterator[Section]:
    if rows := _compare(earlier.settings.model, later.settings.model):
        yield Section("Model", rows)
    if rows := _compare(earlier.settings.system, later.settings.system):
        yield Section("System prompt", rows)
    if rows := _compare(settings_text(earlier.settings), settings_text(later.settings)):
        yield Section("Settings", rows)


def _tool_sections(earlier: PastSetup, later: PastSetup) -> Iterator[Section]:
    if earlier.tools_key == later.tools_key:
        return
    old_names = "\n".join(tool.name for tool in earlier.tools)
    new_names = "\n".join(tool.name for tool in later.tools)
    if rows := _compare(old_names, new_names):
        yield Section("Tools", rows)
    old_definitions = {tool.name: tool.definition for tool in earlier.tools}
    for tool in later.tools:
        if rows := compare_values(old_definitions.get(tool.name, tool.definition), tool.definition):
            yield Section(f"Tool {tool.name}", rows)


def _compare(before: str, after: str) -> list[DiffRow]:
    """A text that is absent is no line, where `compare_texts` takes it for an empty one."""
    rows = compare_texts(before, after)
    return rows if before and after else [row for row in rows if row.text]


def _joined(messages: Iterable[Message]) -> str:
    return "\n".join(f"{speaker_of(message)}: {text_of(message)}" for message in messages)


def _lines(kind: DiffKind, depths: Sequence[int], messages: dict[int, Message]) -> list[DiffRow]:
    listed = [messages[depth] for depth in depths if depth in messages]
    rows = [DiffRow(kind, shorten(_joined([each]), _LINE_LENGTH)) for each in listed[:_MAX_LISTED_MESSAGES]]
    if len(listed) > len(rows):
        rows.append(DiffRow("skipped", f"{len(listed) - len(rows):,} more messages"))
    return rows
