"""Reads a list of the AI SDK's messages. The prompt that it hands to a provider's package reads the same."""

from dataclasses import replace

from playground.core import jsontext
from playground.dialects.json_access import as_object, as_string, type_field
from playground.importers.dumps.located import LocatedPart, dumped_message, first_of, listed
from playground.importers.dumps.server_steps import ServerSteps
from playground.importers.dumps.shortened import notes_on_shortened
from playground.importers.dumps.values import Dump, DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Call, Role, Text, Unknown

from . import kinds, parts
from .ui_messages import read_ui_message
from .validity import find_invalid

MODEL_LABEL = "Vercel AI SDK model messages"
UI_LABEL = "Vercel AI SDK UI messages"
_ROLES: dict[str, Role] = {"system": "system", "user": "user", "assistant": "assistant", "tool": "tool"}
_APPROVAL_NOTE = "Requests for approval and their answers were left out, since the model does not get them."


def read_dump(entries: list[PastedValue]) -> Dump:
    history = History()
    for entry in entries:
        history.add(entry)
    has_ui_messages = any(kinds.is_ui_message(entry.value) for entry in entries)
    dump = history.as_dump(UI_LABEL if has_ui_messages else MODEL_LABEL)
    return replace(dump, invalid=find_invalid(entries))


class History:
    def __init__(self) -> None:
        self.messages: list[DumpedMessage] = []
        self.notes: list[str] = []
        self._server_call_ids: set[str | None] = set()

    def as_dump(self, label: str) -> Dump:
        values = (
            value for each in self.messages for place in each.part_places for value in _read_from(place)
        )
        notes = (*notes_on_shortened(values), *dict.fromkeys(self.notes))
        return Dump(label, tuple(self.messages), notes=notes)

    def add(self, entry: PastedValue) -> None:
        entry.paste.count_work(1 + len(listed(entry, "parts")) + len(listed(entry, "content")))
        role = _ROLES.get(as_string(as_object(entry.value).get("role")))
        content = entry.get("content")
        if role and kinds.is_ui_message(entry.value):
            self.messages += read_ui_message(entry, role, self.notes)
        elif role and content and isinstance(content.value, list):
            located = self.read_parts(content.elements())
            if located or not content.value:  # One that held only an approval is never sent.
                self.messages.append(dumped_message(role, located, entry))
        elif role and role != "tool" and content and isinstance(content.value, str):
            self.messages.append(dumped_message(role, [LocatedPart(Text(content.value), content)], entry))
        else:
            unknown = LocatedPart(Unknown("message", entry.value), entry)
            self.messages.append(dumped_message(role or "user", [unknown], entry))

    def read_parts(self, entries: list[PastedValue]) -> list[LocatedPart]:
        located: list[LocatedPart] = []
        server_steps = ServerSteps(located)
        for entry in entries:
            kind = type_field(entry.value)
            if kind in ("tool-approval-request", "tool-approval-response"):
                self.notes.append(_APPROVAL_NOTE)
            elif kind == "tool-call" and entry.value.get("providerExecuted") is True:
                self._server_call_ids.add(parts.call_id_of(entry))
                server_steps.add_call(parts.read_call(entry), entry)
            elif kind == "tool-call":
                located.append(LocatedPart(_read_stored_call(entry), entry))
            elif kind == "tool-result" and parts.call_id_of(entry) in self._server_call_ids:
                server_steps.add_result(parts.read_result(entry), entry)
            elif kind == "tool-result":
                located.append(LocatedPart(parts.read_result(entry), entry))
            else:
                located.append(LocatedPart(parts.read_content_part(entry), entry))
        return located


def _read_stored_call(entry: PastedValue) -> Call:
    """A message holds arguments as an object. JSON in a string is not parsed again, but sent as a string."""
    call = parts.read_call(entry)
    given = first_of(entry, "input", "args")
    if given and isinstance(given.value, str) and isinstance(jsontext.parse_or(given.value), dict):
        return replace(call, arguments=jsontext.dump(given.value))
    return call


def _read_from(place: PastedValue) -> list[PastedValue]:
    """The values of a part that count. It does no harm if Node shortened its provider's metadata."""
    if not isinstance(place.value, dict) or place.key in ("output", "result"):
        return [place]
    keys = ("input", "args", "output", "result", "text", "image", "data", "url")
    return [place.child(key) for key in keys if key in place.value]
