"""Saves the cells of the table of cases, which several tabs and people can have open at once.

It follows the rule of `sessions.setting_edits`: when two edits of a cell cross, the later one is used, and
the text that it replaced stays under the row until someone discards it.
"""

import re

from playground.core import jsontext
from playground.core.errors import Conflict, InputError, NotFound
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_TOOL_BYTES, check_size
from playground.models import Membership, Session, StoredCase
from playground.services.events import locked, record_typing
from playground.services.sessions.drafts import digest_of
from playground.suites.cases import TEXT_FIELDS
from playground.transcript.session_file.shape import CASE_KEY_PATTERN
from playground.trials.expectations import check_expectations

from . import cases


def replaced_texts(row: StoredCase, field: str) -> list[str]:
    return list(row.edits.get(field, {}).get("replaced", []))


def _check_field(field: str) -> None:
    if field not in TEXT_FIELDS:
        raise InputError("A case has no such column.")


def _save(actor: Membership, session: Session, row: StoredCase) -> None:
    record_typing(session, "cases", "Edited the cases", actor)
    row.last_event = cases.last_event(session.pk)
    row.save()


def _row_to_type_in(session: Session, key: str) -> StoredCase:
    """A page makes up the key of a new row. Typing also brings back a row that someone else has deleted."""
    if not re.fullmatch(CASE_KEY_PATTERN, key):
        raise InputError("That is not the key of a case.")
    row = session.cases.filter(key=key).first() or StoredCase(session=session, key=key)
    if row.pk is None or row.deleted:
        cases.check_room(session.pk, 1)
    row.deleted = None
    return row


def save_text(
    actor: Membership, session: Session, key: str, field: str, text: str, *, base: str, page: str
) -> str:
    """Returns the new text's digest. `base` is that of the text from which the page started."""
    _check_field(field)
    check_size(f"The {field}", text, MAX_TOOL_BYTES)
    with locked(session.pk):
        row = _row_to_type_in(session, key)
        old_text = getattr(row, field)
        # A page that has not heard the answer to its last save still names the text before that one.
        is_own_text = row.edits.get(field, {}).get("last_edit") == digest_of(f"{page} {old_text}")
        replaced = replaced_texts(row, field)
        if old_text and base != digest_of(old_text) and not is_own_text:
            replaced.append(old_text)
        row.edits[field] = {
            "last_edit": digest_of(f"{page} {text}"),
            "replaced": [kept for kept in dict.fromkeys(replaced) if kept != text],
        }
        setattr(row, field, text)
        _save(actor, session, row)
    return digest_of(text)


def resolve(actor: Membership, session: Session, key: str, field: str, digest: str, *, use: bool) -> None:
    """Discards the replaced text that has this digest. With `use`, swaps it with the cell's text instead."""
    _check_field(field)
    with locked(session.pk):
        row = cases.get_row(session.pk, key)
        texts_by_digest = {digest_of(text): text for text in replaced_texts(row, field)}
        chosen = texts_by_digest.pop(digest, None)
        if chosen is None:
            raise NotFound("That text was already used or discarded.")
        replaced = list(texts_by_digest.values())
        if use:
            replaced.append(getattr(row, field))
            setattr(row, field, chosen)
        row.edits[field] = {"replaced": replaced}
        _save(actor, session, row)


def expectations_digest(expectations: list[JsonObject]) -> str:
    return digest_of(jsontext.dump(expectations))


def save_expectations(
    actor: Membership, session: Session, key: str, expectations: list[JsonObject], *, base: str
) -> None:
    """`base` is the digest of the expectations from which the page started."""
    check_size("The list of expectations", jsontext.dump(expectations), MAX_TOOL_BYTES)
    check_expectations(expectations)
    with locked(session.pk):
        row = cases.get_row(session.pk, key)
        if row.expectations == expectations:
            return
        if base != expectations_digest(row.expectations):
            raise Conflict(
                "These expectations were changed elsewhere. Close this and open it again to see them."
            )
        row.expectations = expectations
        _save(actor, session, row)
