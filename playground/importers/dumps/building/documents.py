"""Makes a document of a draft, which says what it was read as and what it lacks."""

from collections.abc import Sequence
from dataclasses import replace

from playground.core.text import join_words, shorten
from playground.importers.credentials import without_keys_in_text
from playground.importers.document import Document
from playground.importers.dumps.values import ReplyFacts
from playground.transcript import codec
from playground.transcript.messages import Unknown
from playground.transcript.read_as import Lack, ReadAs
from playground.transcript.requests import Usage

from .conversation import Attempt, BuiltSession, Conversation, Draft
from .writing import SessionWriter

_MAX_NOTES = 20
_MAX_LABEL_LENGTH = 60


def document_of(draft: Draft) -> Document:
    writer = SessionWriter(draft)
    data = writer.write()
    notes = _notes_of(draft)
    for conversation, entry in writer.branches.items():
        is_own = conversation in draft.conversations
        switches = () if conversation.has_content else draft.content_switches
        own_notes = tuple(dict.fromkeys([*switches, *notes])) if is_own else tuple(switches)
        crashes = tuple(crash for crash, _ in conversation.crashes)
        entry["read_as"] = codec.to_json(ReadAs(draft.label, _lacks(conversation), own_notes, crashes))
    summary = ReadAs(draft.label, _lacks(draft.current)).summary
    built = BuiltSession(draft, {number: each for each, number in writer.branch_ids.items()})
    # A branch that says what it was read as needs version 2.
    body = data | {"version": 2}
    return Document("session", body=body, notes=(summary, *notes), built=built, trace_ids=draft.trace_ids)


def _notes_of(draft: Draft) -> list[str]:
    notes = list(dict.fromkeys([*draft.content_switches, *_notes_on_unknown_parts(draft), *draft.notes]))
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES:] = [f"There are {len(notes) - _MAX_NOTES:,} more notes, which are not shown."]
    return [without_keys_in_text(note) for note in notes]


def _notes_on_unknown_parts(draft: Draft) -> list[str]:
    parts = (
        part for conversation in draft.walk() for each in conversation.messages for part in each.message.parts
    )
    labels = list(
        dict.fromkeys(shorten(part.label, _MAX_LABEL_LENGTH) for part in parts if isinstance(part, Unknown))
    )
    if not labels:
        return []
    return [f"Not understood, so neither checked nor sent: {join_words(labels[:_MAX_NOTES])}."]


def _lacks(conversation: Conversation) -> tuple[Lack, ...]:
    facts = [attempt.facts for attempt in conversation.attempts]
    has: dict[Lack, bool] = {
        "content": conversation.has_content,
        "tools": conversation.setup.tools is not None,
        "model": bool(conversation.setup.settings.model),
        "usage": any(each.usage != Usage() for each in facts),
        "timings": any(each.duration_ms is not None for each in facts),
    }
    return tuple(lack for lack, is_there in has.items() if not is_there)


def for_target(document: Document, dialect: str | None, preset: str | None) -> Document:
    """Return the session as that of a program which speaks this dialect, or to this vendor."""
    assert document.built
    draft = document.built.draft
    return _written_again(document, replace(draft, dialect=dialect or "", preset=preset or draft.preset))


def with_pasted_errors(documents: Sequence[Document]) -> list[Document]:
    """Make an error that was pasted beside a dump the outcome of that dump's next request."""
    joined: list[Document] = []
    for document in documents:
        earlier = joined[-1] if joined else None
        if earlier and _takes_error(earlier) and _is_lone_error(document):
            joined[-1] = _with_error(earlier, document)
        elif earlier and len(documents) == 2 and _is_lone_error(earlier) and _takes_error(document):
            joined[-1] = _with_error(document, earlier)
        else:
            joined.append(document)
    return joined


def _is_lone_error(document: Document) -> bool:
    return document.kind == "response" and document.refused


def _takes_error(document: Document) -> bool:
    if document.built is None:
        return False
    return not any(attempt.has_failed for attempt in document.built.draft.current.attempts[-1:])


def _with_error(document: Document, error: Document) -> Document:
    assert document.built
    draft = document.built.draft
    conversation = draft.current
    facts = ReplyFacts(ending="error", error=error.error, status=error.status)
    depth = len(conversation.messages)
    conversation.attempts.append(Attempt(conversation.setup, facts, None, depth, conversation.context))
    draft = replace(draft, preset=error.preset or draft.preset, notes=(*draft.notes, *error.notes))
    return _written_again(document, draft)


def _written_again(document: Document, draft: Draft) -> Document:
    written = document_of(draft)
    notes = tuple(dict.fromkeys([*written.notes, *document.notes]))
    return replace(document, body=written.body, built=written.built, notes=notes)
