"""Brings the exchanges and the tool runs that came from traces up to date."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from itertools import count

from django.db.models import F

from playground.models import Branch, Exchange, Session, StoredMessage, StoredToolRun
from playground.services.events import record
from playground.services.runs import exchanges, wire
from playground.services.sharing.snapshots import unsaved
from playground.transcript.session_file import SessionFile

from .tools import Tools

_BUILT_FIELDS = (
    *("number", "branch_id", "setup_id", "depth", "context_id", "reply_message_id", "state", "reported"),
    *("changes", "status", "ending", "usage", "failure", "first_byte_ms"),
)
_TOOL_RUN_FIELDS = ("call_id", "started", "duration_ms", "exception", "output")


def _identity(exchange: Exchange) -> Hashable:
    """A span's times are the same in every build, whatever else has changed around it."""
    return exchange.started if exchange.is_start_known else None, exchange.duration_ms


def _built_values(exchange: Exchange) -> list[object]:
    return [getattr(exchange, name) for name in _BUILT_FIELDS]


class Exchanges:
    """Pairs each exchange of the file with the row that it had, if any."""

    def __init__(self, session: Session, file: SessionFile, built_branch_ids: Collection[int]) -> None:
        self._session = session
        self._file = file
        self._new = {number: unsaved.exchange(file, number) for number in file.exchanges}
        rows = session.exchanges.filter(reported__isnull=False, branch__in=built_branch_ids)
        unpaired: dict[Hashable, list[Exchange]] = defaultdict(list)
        for row in rows.order_by("number"):
            unpaired[_identity(row)].append(row)
        self._old: dict[int, Exchange] = {}  # By the number in the file.
        for number, new in self._new.items():
            if same := unpaired[_identity(new)]:
                self._old[number] = same.pop(0)
        self._gone = [row for same in unpaired.values() for row in same]

    def old_branch_ids(self) -> dict[int, set[int]]:
        """Returns the rows of the branches that had the exchanges of each branch of the file."""
        found: dict[int, set[int]] = defaultdict(set)
        for number, row in self._old.items():
            found[self._file.exchanges[number]["branch"]].add(row.branch_id)
        return found

    def store(
        self,
        branches: Mapping[int, Branch],
        messages: Mapping[int | None, StoredMessage],
        context_ids: Mapping[int | None, int],
        tools: Tools,
    ) -> list[Exchange]:
        """Returns the exchanges that are new or have changed."""
        setup_ids = {}
        for entry in self._file.entries("setups"):
            fields = unsaved.setup_fields(entry) | {"version_ids": tools.version_ids_of(entry)}
            setup = exchanges.get_or_create_setup(self._session.pk, fields | {"provider_id": None})
            setup_ids[entry["id"]] = setup.pk

        # A person's own requests keep their numbers, and those of the traces take the others in order.
        built_ids = {row.pk for row in (*self._old.values(), *self._gone)}
        numbered = self._session.exchanges.values_list("pk", "number")
        taken = {number for pk, number in numbered if pk not in built_ids}
        free_numbers = (number for number in count(1) if number not in taken)
        changed = []
        for number, row in self._new.items():
            entry = self._file.exchanges[number]
            row.session = self._session
            row.number = next(free_numbers)
            row.branch = branches[entry["branch"]]
            row.setup_id = setup_ids[entry["setup"]]
            row.context_id = context_ids.get(entry.get("context"))
            row.reply_message = messages.get(entry.get("reply", {}).get("message"))
            old = self._old.get(number)
            row.pk = old.pk if old else None
            if old is None or _built_values(old) != _built_values(row):
                changed.append(row)
        self._save(changed)
        return changed

    def _save(self, changed: Collection[Exchange]) -> None:
        moved_ids = [row.pk for row in (*changed, *self._gone) if row.pk]
        self._separate_bodies(moved_ids)
        # No two may have the same number, even for a moment.
        Exchange.objects.filter(pk__in=moved_ids).update(number=-F("number"))
        for row in self._gone:
            self._session.shrinks.filter(exchange=row).delete()
            row.delete()
        for row in changed:
            row.save(update_fields=_BUILT_FIELDS if row.pk else None)

    def _separate_bodies(self, base_ids: Collection[int]) -> None:
        """A person's request may be stored as its difference from one of these, which must come before it."""
        for row in self._session.exchanges.filter(request_base__in=base_ids):
            row.request_delta = wire.pack_request(b"", wire.request_body(row))
            row.request_base = None
            row.save(update_fields=["request_delta", "request_base"])

    def left_branch_ids(self) -> set[int]:
        """Returns the branches that have lost an exchange. Call it after `store`."""
        moved = [row for number, row in self._old.items() if row.branch_id != self._new[number].branch_id]
        return {row.branch_id for row in (*moved, *self._gone)}


def store_tool_runs(
    session: Session, file: SessionFile, messages: Mapping[int | None, StoredMessage]
) -> None:
    old: dict[int, list[StoredToolRun]] = defaultdict(list)
    for run in session.tool_runs.all():
        old[run.message_id].append(run)
    new: dict[int, list[StoredToolRun]] = defaultdict(list)
    for entry in file.entries("tool_runs"):
        message = messages[entry["message"]]
        new[message.pk].append(unsaved.tool_run(entry, session=session, message=message))

    def values(runs: list[StoredToolRun]) -> list[list[object]]:
        return [[getattr(run, name) for name in _TOOL_RUN_FIELDS] for run in runs]

    changed = [row for row in messages.values() if values(old[row.pk]) != values(new[row.pk])]
    if changed:
        session.tool_runs.filter(message__in=[row for row in changed if old[row.pk]]).delete()
        StoredToolRun.objects.bulk_create(run for row in changed for run in new[row.pk])
        record(session, "tool-runs", depths=sorted({row.depth for row in changed}))
