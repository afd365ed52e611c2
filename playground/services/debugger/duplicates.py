"""Recognises what was imported before, by a digest of each document that a session was made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.text import pluralize, sha256_hex
from playground.importers.document import Document
from playground.importers.logs import without_repeats
from playground.models import ImportDigest, Session

_DIGEST_LENGTH = 32
_BATCH_SIZE = 500


@dataclass(frozen=True)
class EarlierImport:
    """What a workspace already has of an upload."""

    sessions: list[Session]  # The latest come first.
    known_digests: set[str]  # Those of the upload's documents that the sessions hold whole.
    has_more: bool  # The upload also holds something new, as a log that has grown does.

    @property
    def summary(self) -> str:
        subject = "Part of this" if self.has_more else "This"
        return f"{subject} was imported before, as {pluralize(len(self.sessions), 'session')}"


def find(workspace_id: int, documents: Sequence[Document]) -> EarlierImport | None:
    """Return the workspace's sessions that were made from any of these documents, if it has some."""
    wanted = list({digest for each in documents for digest in (digest_of(each), *_earlier_forms(each))})
    in_workspace = ImportDigest.objects.filter(session__workspace=workspace_id, session__deleted=None)
    found: list[tuple[str, str]] = []
    for start in range(0, len(wanted), _BATCH_SIZE):
        rows = in_workspace.filter(digest__in=wanted[start : start + _BATCH_SIZE])
        found += rows.values_list("digest", "session")
    if not found:
        return None
    sessions = Session.objects.in_bulk({session_id for _, session_id in found}).values()
    known = {digest for digest, _ in found}
    has_more = any(digest_of(each) not in known for each in without_repeats(documents))
    return EarlierImport(sorted(sessions, key=lambda each: each.created, reverse=True), known, has_more)


def remember(session_id: str, documents: Iterable[Document]) -> None:
    digests = {digest for each in documents for digest in (digest_of(each), *_trace_digests(each))}
    ImportDigest.objects.bulk_create(ImportDigest(session_id=session_id, digest=each) for each in digests)


def digest_of(document: Document) -> str:
    """The text's layout does not count, and neither do the lines of a log around the document."""
    return _digest(jsontext.dump(document.body), document.reply)


def _earlier_forms(document: Document) -> list[str]:
    """Return the digests that the document had before its reply was logged, or before its trace ended."""
    if document.kind == "request" and document.reply is not None:
        return [_digest(jsontext.dump(document.body), None)]
    return _trace_digests(document)


def _trace_digests(document: Document) -> list[str]:
    """A trace keeps its id as it grows."""
    return [_digest(f"trace {trace_id}", None) for trace_id in document.trace_ids]


def _digest(body: str, reply: bytes | None) -> str:
    return sha256_hex(f"{body}\n{(reply or b'').decode('latin-1')}", _DIGEST_LENGTH)
