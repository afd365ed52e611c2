"""Reads and changes a session's table of cases."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from django.db.models import QuerySet

from playground.core.errors import LimitError
from playground.core.text import pluralize
from playground.models import Branch, Membership, Session, StoredCase
from playground.services.events import locked, record
from playground.services.tools import session_tools
from playground.suites.cases import MAX_CASES, Case
from playground.transcript.requests import Tool


def rows_of(session_id: str) -> QuerySet[StoredCase]:
    return StoredCase.objects.filter(session=session_id, deleted=None)


def cases_of(session_id: str) -> list[Case]:
    return [row.value for row in rows_of(session_id)]


def tools_of(branch: Branch) -> list[Tool]:
    """Returns the tools that cases are checked against: those that are on, as far as they are edited."""
    return [session_tools.last_valid_tool(use) for use in session_tools.enabled_uses_of(branch)]


def last_event(session_id: str) -> int:
    return Session.objects.values_list("last_event", flat=True).get(pk=session_id)


def check_room(session_id: str, added: int) -> None:
    if rows_of(session_id).count() + added > MAX_CASES:
        raise LimitError(f"That would pass the limit of {MAX_CASES:,} cases in a session.")


def add(actor: Membership, branch: Branch, cases: Sequence[Case]) -> list[Case]:
    """Adds the cases to the end of the table, and returns them with the new keys that they got."""
    added = [replace(case, key=secrets.token_hex(6)) for case in cases]
    if not added:
        return []
    rows = [StoredCase.from_value(branch.session_id, case) for case in added]
    with locked(branch.session_id):
        check_room(branch.session_id, len(rows))
        record(branch.session, "cases", f"Added {pluralize(len(rows), 'case')}", actor)
        event_number = last_event(branch.session_id)
        for row in rows:
            row.last_event = event_number
        StoredCase.objects.bulk_create(rows)
    return added
