"""Decides which of the errors in a paste count, since one failure is often printed several times over."""

from dataclasses import replace
from itertools import groupby
from typing import TypeGuard

from playground import doctor
from playground.dialects.encoding import errors
from playground.importers.document import Document
from playground.importers.formats.base import CutLine, Fragment, Item
from playground.importers.text.scanning import UnreadText

from . import wording
from .found import FoundError

_MAX_CHAINED = 5
_MAX_COMPARED = 50
_MAX_PROSE_LINES = 30
_COMPARED_CHARACTERS = 2000


def merge_errors(items: list[Item]) -> list[Item]:
    """Turn each FoundError into a document, join it to another, or leave it as text that was not read."""
    if not any(isinstance(item, FoundError) for item in items):
        return items
    items = _without_doubtful(items)
    merged: list[Item] = []
    runs = [(is_traffic, list(run)) for is_traffic, run in groupby(items, _is_traffic)]
    for index, (is_traffic, run) in enumerate(runs):
        if is_traffic:
            merged += run
            continue
        neighbours = [*merged[-1:], *(runs[index + 1][1][:1] if index + 1 < len(runs) else [])]
        if any(map(_is_answer, neighbours)):
            # The request was answered, so a status belongs to an earlier attempt or to other traffic.
            run = [UnreadText(item.place) if _is_status(item) else item for item in run]
        merged += _merge_run(run)
    return merged


def _is_refusal(item: Item) -> bool:
    if isinstance(item, Document):
        return item.kind == "response" and item.refused
    return isinstance(item, FoundError) and item.kind == "refusal"


def _is_status(item: Item) -> TypeGuard[FoundError]:
    return isinstance(item, FoundError) and item.kind == "status"


def _is_traffic(item: Item) -> bool:
    return isinstance(item, Document | Fragment | CutLine) and not _is_refusal(item)


def _is_answer(item: Item) -> bool:
    if isinstance(item, Document):
        return item.reply is not None and not item.refused
    return isinstance(item, Fragment) and item.kind == "event"


def _believed_sentences(items: list[Item]) -> list[FoundError]:
    """A sentence or a page may be anybody's, so it counts only if the paste has nothing better."""
    has_reply = any(isinstance(item, Document) and item.reply for item in items)
    if has_reply or any(map(_is_refusal, items)) or any(map(_is_answer, items)):
        return []
    found = [item for item in items if isinstance(item, FoundError)]
    if any(map(_is_status, items)):
        candidates = [each for each in found if each.kind in ("sentence", "page")][:_MAX_COMPARED]
        return sorted(candidates, key=lambda each: not doctor.knows_refusal(each.error.message))[:1]
    if sum(isinstance(item, UnreadText) for item in items) > _MAX_PROSE_LINES:
        found = [each for each in found if "error" in each.text.lower()]  # A long text may be about errors.
    sentences = [each for each in found if each.kind == "sentence"][:_MAX_COMPARED]
    known = [each for each in sentences if doctor.knows_refusal(each.error.message)]
    if known or any(each.kind == "exception" for each in found):
        return known
    if any(map(_is_traffic, items)):  # A mistake here would call a sound request refused.
        sentences = [each for each in sentences if wording.is_exact(each.text)]
    return sentences[:1]


def _without_doubtful(items: list[Item]) -> list[Item]:
    chosen = _believed_sentences(items)
    has_status = any(map(_is_status, items))
    kept: list[Item] = []
    for item in items:
        if not isinstance(item, FoundError):
            kept.append(item)
        elif any(item is each for each in chosen):
            note = (
                f"Line {item.place.line} names no status or exception, but was read as the provider's error."
            )
            kept.append(replace(item, kind="refusal", notes=() if has_status else (note,)))
        elif item.kind in ("sentence", "page"):
            kept.append(UnreadText(item.place))
        else:
            kept.append(item)
    return kept


def _merge_run(run: list[Item]) -> list[Item]:
    """Merge the errors that stand between two requests. They take the place of the first of them."""
    found = [item for item in run if isinstance(item, FoundError)]
    if not found:
        return run
    positions = [index for index, item in enumerate(run) if isinstance(item, FoundError | Document)]
    statuses = [each for each in found if each.kind == "status"]
    exceptions = [each for each in found if each.kind == "exception"]
    refusals = [_as_document(item) for item in run if _is_refusal(item)]
    documents = _without_repeats(refusals)
    if statuses and not documents:
        documents = [max(reversed(statuses), key=_has_words).as_document()]
    if not documents:
        documents = [_join_exceptions(exceptions).as_document()]
    else:
        documents[0] = _with_context(documents[0], found)
    others = [item for item in run if not isinstance(item, FoundError | Document)]
    if refusals:
        others += [UnreadText(each.place) for each in statuses if _has_words(each)]
    return [*others[: positions[0]], *documents, *others[positions[0] :]]


def _has_words(found: FoundError) -> bool:
    message = found.error.message
    return errors.unwrap_text(message).has_words and not wording.only_states_status(message)


def _as_document(item: Item) -> Document:
    if isinstance(item, FoundError):
        return item.as_document()
    assert isinstance(item, Document)
    return item


def _without_repeats(documents: list[Document]) -> list[Document]:
    """Of two errors of which one quotes the other or was cut from it, keep the one that says more."""
    kept: list[tuple[str, Document]] = []
    for document in documents:
        words = _comparable_words(document)
        for index, (other_words, other) in enumerate(kept[:_MAX_COMPARED]):
            if words in other_words or other_words in words:
                kept[index] = max((other_words, other), (words, document), key=_completeness)
                status = other.status or document.status
                kept[index] = (kept[index][0], replace(kept[index][1], status=status))
                break
        else:
            kept.append((words, document))
    return [document for _, document in kept]


def is_repeat(document: Document, other: Document) -> bool:
    """Whether the other document's error has all the words of this one's."""
    return other.refused and _comparable_words(document) in _comparable_words(other)


def _comparable_words(document: Document) -> str:
    message = errors.error_from_bytes(document.reply or b"").message
    return "".join(message[:_COMPARED_CHARACTERS].split()).rstrip(".…")


def _completeness(entry: tuple[str, Document]) -> tuple[bool, int, int]:
    words, document = entry
    error = errors.error_from_bytes(document.reply or b"")
    return bool(error.param), len(words), len(document.reply or b"")


def _with_context(document: Document, found: list[FoundError]) -> Document:
    """Add the status, the URL and the vendor's name, which a chain of exceptions spreads over its members."""
    status = next((each.status for each in reversed(found) if each.kind == "status" and each.status), None)
    notes = [
        f"The {each.error.code} at line {each.place.line} was raised beside the provider's error."
        for each in [each for each in found if each.kind == "exception"][:_MAX_CHAINED]
    ]
    return replace(
        document,
        status=document.status or status,
        url=document.url or next((each.url for each in found if each.url), ""),
        error_text="\n".join([document.error_text, *(each.text for each in found[:_MAX_CHAINED])]),
        notes=(*document.notes, *notes),
    )


def _join_exceptions(exceptions: list[FoundError]) -> FoundError:
    """The last exception is the one that stopped the program."""
    *earlier, last = exceptions
    first_lines = dict.fromkeys(each.error.message.partition("\n")[0] for each in earlier)
    chained = [f"Raised with: {line}" for line in first_lines if line not in last.error.message]
    message = "\n".join([last.error.message, *chained[:_MAX_CHAINED]])
    return replace(last, error=replace(last.error, message=message))
