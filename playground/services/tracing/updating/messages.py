"""Finds or stores the rows of a file's messages and contexts. Such rows never change, but may be replaced."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from playground.core import jsontext
from playground.models import Comment, Session, StoredMessage, SubAgent
from playground.services.sessions import history, search
from playground.services.sharing.snapshots import unsaved
from playground.services.sub_agents.tree import call_in
from playground.transcript import codec
from playground.transcript.messages import Call, Message
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.contents import message_from_entry


def _call_mark(call: Call) -> Hashable:
    return "call", call.wire_id, call.name, None if call.wire_id else call.arguments


def _marks(message: Message) -> Iterator[Hashable]:
    """Yields what tells that two messages are the same one, the best evidence first."""
    yield from map(_call_mark, message.calls)
    for result in message.results:
        yield "result", result.wire_id or result.content
    if message.text:
        yield message.role, message.text


class Messages:
    """`rows` leads from a message's id in the file to its row."""

    def __init__(self, session: Session, file: SessionFile, old_rows: Iterable[StoredMessage]) -> None:
        self._session = session
        self._file = file
        self._old_rows = {row.pk: row for row in old_rows}
        self._unused: dict[tuple[int | None, str], list[StoredMessage]] = defaultdict(list)
        for row in self._old_rows.values():
            self._unused[row.parent_id, jsontext.dump(row.data)].append(row)
        self.rows: dict[int | None, StoredMessage] = {}

    def store_path(self, branch_id: int, old_path: Sequence[StoredMessage]) -> list[StoredMessage]:
        """Returns the rows of a branch of the file. Among equal rows, it keeps those of its old path."""
        path: list[StoredMessage] = []
        added = []
        for index, entry in enumerate(self._file.path(branch_id)):
            if entry["id"] not in self.rows:
                parent = path[-1] if path else None
                message = message_from_entry(entry)
                row = self._take_equal(parent, message, old_path[index : index + 1])
                if row is None:
                    row = history.store_message(
                        self._session.pk, parent, message, "", unsaved.read_time(entry)
                    )
                    added.append(message)
                self.rows[entry["id"]] = row
            path.append(self.rows[entry["id"]])
        search.index_messages(self._session.pk, added)
        return path

    def _take_equal(
        self, parent: StoredMessage | None, message: Message, preferred: Sequence[StoredMessage]
    ) -> StoredMessage | None:
        equal = self._unused[parent.pk if parent else None, jsontext.dump(codec.to_json(message))]
        if not equal:
            return None
        row = next((each for each in equal if each in preferred), equal[0])
        equal.remove(row)
        return row

    def move_attachments(self, fallback_path: Sequence[StoredMessage]) -> bool:
        """Moves the comments and sub-agents of replaced messages to their successors. Returns whether any.

        A comment whose message has no successor goes to the same depth of `fallback_path`, so it is not lost.
        """
        replaced = {row.pk: row for rows in self._unused.values() for row in rows}
        if not replaced:
            return False
        attached: list[Comment | SubAgent] = [*self._session.comments.all(), *self._session.sub_agents.all()]
        attached = [each for each in attached if each.message_id in replaced]
        if not attached or not fallback_path:
            return False
        by_mark: dict[Hashable, list[StoredMessage]] = defaultdict(list)
        for row in self.rows.values():
            for mark in _marks(row.value):
                by_mark[mark].append(row)
        for each in attached:
            old = replaced[each.message_id]
            call = call_in(old, each.call_id)
            marks = [_call_mark(call)] if call else _marks(old.value)
            candidates = next((by_mark[mark] for mark in marks if by_mark[mark]), fallback_path)
            each.message = self._likeliest(candidates, old)
            calls = each.message.value.calls
            each.call_id = next((new.id for new in calls if call and _call_mark(new) == _call_mark(call)), "")
            each.save(update_fields=["message", "call_id"])
        return True

    def _likeliest(self, candidates: Sequence[StoredMessage], old: StoredMessage) -> StoredMessage:
        return min(candidates, key=lambda row: (row.pk in self._old_rows, abs(row.depth - old.depth)))


def store_contexts(session: Session, file: SessionFile) -> dict[int | None, int]:
    """Returns the id of each context's row, by its id in the file."""
    stored = {(row.parent_id, row.depth, jsontext.dump(row.data)): row.pk for row in session.contexts.all()}
    row_ids: dict[int | None, int] = {}
    for entry in file.entries("contexts"):
        row = unsaved.context(entry)
        row.session = session
        row.parent_id = row_ids.get(entry.get("parent"))
        key = (row.parent_id, row.depth, jsontext.dump(row.data))
        if key not in stored:
            row.save()
            stored[key] = row.pk
        row_ids[entry["id"]] = stored[key]
    return row_ids
