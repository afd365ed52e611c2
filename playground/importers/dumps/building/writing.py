"""Writes conversations as a session file."""

from collections.abc import Sequence
from datetime import UTC, datetime

from playground import dialects
from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.importers.document import Document
from playground.importers.dumps.values import DumpedMessage
from playground.presets.spellings import dialect_and_preset
from playground.transcript import codec
from playground.transcript.session_file import FORMAT, with_version
from playground.transcript.session_file.shape import USAGE_LEFT_OUT

from .conversation import Attempt, Conversation, Setup


def write_document(conversations: Sequence[Conversation], label: str, notes: Sequence[str]) -> Document:
    writer = _Writer()
    branches = [writer.add_branch(each) for each in conversations]
    data = {
        "format": FORMAT,
        "branches": branches,
        "tools": writer.tools,
        "messages": writer.messages,
        "setups": writer.setups,
        "exchanges": writer.exchanges,
    }
    return Document("session", body=with_version(data), notes=(f"Read as {label}.", *notes))


def _time(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z") if moment else None


def _present(entry: JsonObject) -> JsonObject:
    return {key: value for key, value in entry.items() if value not in (None, "", [], {})}


class _Writer:
    def __init__(self) -> None:
        self.tools: list[JsonObject] = []
        self.messages: list[JsonObject] = []
        self.setups: list[JsonObject] = []
        self.exchanges: list[JsonObject] = []
        self._branch_count = 0
        self._tool_ids: dict[str, int] = {}

    def add_branch(self, conversation: Conversation) -> JsonObject:
        self._branch_count += 1
        ids: list[int] = []
        for each in conversation.messages:
            ids.append(self._add_message(each, ids[-1] if ids else None))
        for attempt in conversation.attempts:
            self._add_exchange(attempt, ids)
        head = ids[-1] if ids else None
        return _present({"id": self._branch_count, "head": head, **self._setup_fields(conversation.setup)})

    def _add_message(self, each: DumpedMessage, parent: int | None) -> int:
        entry = _present({"id": len(self.messages) + 1, "parent": parent})
        self.messages.append(entry | codec.to_json(each.message))
        return len(self.messages)

    def _setup_fields(self, setup: Setup) -> JsonObject:
        dialect, preset = dialect_and_preset(setup.vendor, setup.settings.model)
        uses = []
        for each in setup.tools or ():
            version = {"number": 1, **codec.to_json(each.tool)}
            text = jsontext.dump(version)
            if text not in self._tool_ids:
                self._tool_ids[text] = len(self.tools) + 1
                self.tools.append({"id": self._tool_ids[text], "versions": [version]})
            uses.append({"tool": self._tool_ids[text], "version": 1})
        settings = codec.to_json(setup.settings)
        return {"preset": preset, "dialect": dialect or dialects.DEFAULT, "settings": settings, "tools": uses}

    def _add_exchange(self, attempt: Attempt, message_ids: Sequence[int]) -> None:
        facts = attempt.facts
        self.setups.append(_present({"id": len(self.setups) + 1, **self._setup_fields(attempt.setup)}))
        usage = {key: value for key, value in codec.to_json(facts.usage).items() if key not in USAGE_LEFT_OUT}
        reply = {
            "status": facts.status,
            "ending": facts.ending,
            "message": message_ids[attempt.depth] if attempt.has_reply else None,
            "usage": usage,
        }
        entry = {
            "number": len(self.exchanges) + 1,
            "branch": self._branch_count,
            "setup": len(self.setups),
            "depth": attempt.depth,
            "state": "failed" if facts.error else "answered",
            "started": _time(facts.started),
            "first_byte_ms": facts.first_byte_ms,
            "duration_ms": facts.duration_ms,
            "reply": _present(reply),
        }
        self.exchanges.append(_present(entry))
