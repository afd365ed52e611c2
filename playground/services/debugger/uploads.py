"""Imports what a user has uploaded, and marks the sessions if there are several."""

import contextlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils import timezone

from playground.core.errors import LimitError
from playground.importers.document import Document
from playground.models import Membership, Session
from playground.services.sessions import tags

from . import imports
from .duplicates import EarlierImport


@dataclass(frozen=True)
class Upload:
    sessions: list[Session]
    tag: str  # The tag that they share. It is empty for a single session.


def store(actor: Membership, documents: Sequence[Document], without: EarlierImport | None = None) -> Upload:
    """With `without`, leave out each conversation to which the upload adds nothing."""
    sessions = imports.store(actor, documents)
    if without:
        # Which documents form one conversation is known only once they are stored.
        unchanged = [session for session in sessions if _digests_of(session) <= without.known_digests]
        sessions = [session for session in sessions if session not in unchanged]
        for session in unchanged:
            session.delete()
    if len(sessions) < 2:
        return Upload(sessions, "")
    tag = f"import-{timezone.localdate().isoformat()}-{secrets.token_hex(2)}"
    for session in sessions:
        with contextlib.suppress(LimitError):  # A session file may come with all the tags that it can have.
            tags.add(actor, session, tag)
    return Upload(sessions, tag)


def _digests_of(session: Session) -> set[str]:
    return set(session.import_digests.values_list("digest", flat=True))
