"""Reads and changes a session's table of cases."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from playground.core.errors import LimitError, NotFound
from playground.core.text import pluralize
from playground.models import Branch, Membership, Session, StoredCase
from playground.services.events import locked, record
from playground.services.tools import session_tools
from playground.suites.cases import MAX_CASES, Case
from playground.transcript import bound_arguments
from playground.transcript.requests import Tool

_KEPT_AFTER_DELETION = timedelta(days=1)


def rows_of(session_id: str) -> QuerySet[StoredCase]:
    return StoredCase.objects.filter(session=session_id, deleted=None)


def cases_of(session_id: str) -> list[Case]:
    return [row.value for row in rows_of(session_id)]


def get_row(session_id: str, key: str) -> StoredCase:
    row = rows_of(session_id).filter(key=key).first() if key.isprintable() else None
    if row is None:
        raise NotFound("That case is no longer in this session.")
    return row


def tools_of(branch: Branch) -> list[Tool]:
    """Returns the tools that are on, as far as they are edited. A model never sees a bound parameter."""
    return [
        bound_arguments.hide(session_tools.last_valid_tool(use), use.version.tool.bound)
        for use in session_tools.enabled_uses_of(branch)
    ]


def last_event(session_id: str) -> int:
    return Session.objects.values_list("last_event", flat=True).get(pk=session_id)


def _new_key() -> str:
    return secrets.token_hex(6)


def check_room(session_id: str, added: int) -> None:
    if rows_of(session_id).count() + added > MAX_CASES:
        raise LimitError(f"That would pass the limit of {MAX_CASES:,} cases in a session.")


def _store(session_id: str, cases: Sequence[Case]) -> None:
    """Call it after recording the event, by whose number open pages learn of the rows."""
    event_number = last_event(session_id)
    rows = [StoredCase.from_value(session_id, case) for case in cases]
    for row in rows:
        row.last_event = event_number
    StoredCase.objects.bulk_create(rows)


def add(actor: Membership, branch: Branch, cases: Sequence[Case]) -> list[Case]:
    """Adds the cases to the end of the table, and returns them with the new keys that they got."""
    added = [replace(case, key=_new_key()) for case in cases]
    if not added:
        return []
    with locked(branch.session_id):
        check_room(branch.session_id, len(added))
        record(branch.session, "cases", f"Added {pluralize(len(added), 'case')}", actor)
        _store(branch.session_id, added)
    return added


def _with_keys(session_id: str, keys: Sequence[str]) -> QuerySet[StoredCase]:
    return StoredCase.objects.filter(session=session_id, key__in=keys[:MAX_CASES])


def _update(
    actor: Membership, session: Session, rows: QuerySet[StoredCase], verb: str, **fields: object
) -> None:
    if count := rows.count():
        record(session, "cases", f"{verb} {pluralize(count, 'case')}", actor)
        rows.update(last_event=last_event(session.pk), **fields)


def delete(actor: Membership, session: Session, keys: Sequence[str]) -> None:
    now = timezone.now()
    with locked(session.pk):
        session.cases.filter(deleted__lt=now - _KEPT_AFTER_DELETION).delete()
        _update(actor, session, _with_keys(session.pk, keys).filter(deleted=None), "Deleted", deleted=now)


def restore(actor: Membership, session: Session, keys: Sequence[str]) -> None:
    """Puts deleted cases back in their places."""
    with locked(session.pk):
        rows = _with_keys(session.pk, keys)
        if not rows.exists():
            raise NotFound("Those cases were deleted too long ago to be restored.")
        deleted_rows = rows.exclude(deleted=None)
        check_room(session.pk, deleted_rows.count())
        _update(actor, session, deleted_rows, "Restored", deleted=None)


def accept(actor: Membership, session: Session, keys: Sequence[str]) -> None:
    """Takes the mark off cases that a model wrote."""
    with locked(session.pk):
        _update(
            actor, session, _with_keys(session.pk, keys).exclude(drafted_by=""), "Accepted", drafted_by=""
        )


def take_over(source: Session, target: Session) -> None:
    """Copies the cases of a session that is being merged into another. Call it with both locked."""
    cases = cases_of(source.pk)
    if not cases:
        return
    record(target, "cases", f"Took over {pluralize(len(cases), 'case')} from an attached session")
    taken_keys = set(target.cases.values_list("key", flat=True))
    _store(target.pk, [replace(case, key=_new_key()) if case.key in taken_keys else case for case in cases])
