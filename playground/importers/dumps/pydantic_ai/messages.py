"""Reads pydantic-ai's requests and responses as messages. One request may hold several roles' parts."""

from datetime import datetime
from itertools import groupby

from playground import dialects
from playground.dialects.json_access import as_object, as_string, field_text
from playground.importers.dumps.located import LocatedPart, dumped_message, listed, read_time
from playground.importers.dumps.server_steps import ServerSteps
from playground.importers.dumps.values import Dump, DumpedMessage
from playground.importers.text.values import PastedValue
from playground.presets.spellings import dialect_and_preset
from playground.transcript.messages import Part, Reasoning, Result, Role, Text, Unknown
from playground.transcript.requests import Settings

from . import parts
from .facts import read_facts
from .kinds import message_kind, part_kind

LABEL = "pydantic-ai messages"
_BOOKKEEPING_KINDS = ("instruction-baseline", "instruction-digest")  # The model never gets these.
_CHANGED_INSTRUCTIONS = (
    "The instructions changed during the conversation. The last ones are the system prompt."
)


def read_dump(entries: list[PastedValue]) -> Dump:
    history = _History()
    for entry in entries:
        history.add(entry)
    return history.as_dump()


def read_one_by_one(entries: list[PastedValue]) -> list[Dump]:
    """Return a dump for each message. How one is read depends on the message before it."""
    dumps = []
    history = _History()
    for entry in entries:
        history = _History(history.requested_at, has_error_flag=history.has_error_flag)
        history.add(entry)
        dumps.append(history.as_dump())
    return dumps


class _History:
    def __init__(self, requested_at: datetime | None = None, *, has_error_flag: bool = False) -> None:
        self.messages: list[DumpedMessage] = []
        self.instructions: list[PastedValue] = []
        self.requested_at = requested_at
        self.has_error_flag = has_error_flag  # Whether the last response's provider marks failed results.

    def add(self, entry: PastedValue) -> None:
        entry.paste.count_work(len(listed(entry, "parts")) + 1)
        kind = message_kind(entry)
        if kind == "request":
            self.add_request(entry)
        elif kind == "response":
            self.add_response(entry)
        else:
            unknown = LocatedPart(Unknown("message", entry.value), entry)
            self.messages.append(dumped_message("user", [unknown], entry))

    def as_dump(self) -> Dump:
        if not self.instructions:
            return Dump(LABEL, tuple(self.messages))
        last = self.instructions[-1]
        notes = (
            (_CHANGED_INSTRUCTIONS,) if any(each.value != last.value for each in self.instructions) else ()
        )
        # The library sends the instructions after any system prompts that the history begins with.
        roles = [each.message.role for each in self.messages]
        count = next((index for index, role in enumerate(roles) if role != "system"), len(roles))
        inserted = [dumped_message("system", [LocatedPart(Text(last.value), last)], last)] if count else []
        messages = (*self.messages[:count], *inserted, *self.messages[count:])
        return Dump(LABEL, messages, settings=Settings(system=last.value), notes=notes)

    def add_request(self, request: PastedValue) -> None:
        if as_string(request.value.get("instructions")):
            self.instructions.append(request.child("instructions"))
        entries = listed(request, "parts")
        stamps = [read_time(as_object(each.value).get("timestamp")) for each in (*entries, request)]
        self.requested_at = max(filter(None, stamps), default=None)
        with_roles = [pair for entry in entries for pair in self.read_request_part(entry)]
        for role, run in groupby(with_roles, lambda pair: pair[0]):
            located = [each for _, each in run]
            if role == "system":
                self.messages += [dumped_message(role, [each], each.place) for each in located]
            else:
                self.messages.append(dumped_message(role, located, request))

    def read_request_part(self, entry: PastedValue) -> list[tuple[Role, LocatedPart]]:
        kind = part_kind(entry) if isinstance(entry.value, dict) else ""
        part: Part
        if kind in _BOOKKEEPING_KINDS:
            return []
        if kind == "user-prompt":
            return [("user", each) for each in parts.read_content(entry.get("content"))]
        if kind in ("system-prompt", "instruction"):
            return [("system", LocatedPart(Text(field_text(entry.value.get("content"))), entry))]
        if kind == "tool-return":
            part = parts.read_return(entry, has_error_flag=self.has_error_flag)
        elif kind == "retry-prompt":
            part = parts.read_retry_prompt(entry)
        elif kind == "retry-feedback":
            part = parts.read_retry_feedback(entry)
        else:
            part = _read_other_part(kind, entry)
        return [("tool" if isinstance(part, Result) else "user", LocatedPart(part, entry))]

    def add_response(self, response: PastedValue) -> None:
        located: list[LocatedPart] = []
        server_steps = ServerSteps(located)
        for entry in listed(response, "parts"):
            kind = part_kind(entry) if isinstance(entry.value, dict) else ""
            if kind == "builtin-tool-call":
                server_steps.add_call(parts.read_call(entry), entry)
            elif kind == "builtin-tool-return":
                server_steps.add_result(parts.read_return(entry, has_error_flag=True), entry)
            elif kind == "file":
                located += parts.read_content(entry.get("content"))
            else:
                located.append(LocatedPart(_read_response_part(kind, entry), entry))
        facts = read_facts(response.value, self.requested_at)
        self.messages.append(dumped_message("assistant", located, response, facts))
        dialect, _ = dialect_and_preset(facts.vendor, facts.model)
        self.has_error_flag = bool(dialect) and dialects.profile_of(dialect).history.flags_errors


def _read_response_part(kind: str, entry: PastedValue) -> Part:
    if kind == "text":
        return Text(field_text(entry.value.get("content")))
    if kind == "thinking":
        return Reasoning(field_text(entry.value.get("content")))
    if kind == "tool-call":
        return parts.read_call(entry)
    return _read_other_part(kind, entry)


def _read_other_part(kind: str, entry: PastedValue) -> Part:
    """A summary of earlier turns, or the transcript of speech, reaches the model as text."""
    fields = as_object(entry.value)
    text = as_string(fields.get("content") or fields.get("transcript"))
    if text and kind in ("compaction", "speech"):
        return Text(text)
    return Unknown(kind or "part", entry.value)
