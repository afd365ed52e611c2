"""Turns the dumps and the spans that the formats found in a paste into documents."""

from collections.abc import Sequence
from dataclasses import replace

from playground.core.text import pluralize
from playground.importers.document import Document
from playground.importers.dumps.values import Dump
from playground.importers.formats.base import Item
from playground.importers.text.scanning import Unreadable
from playground.importers.traces import sessions
from playground.importers.traces.values import TraceSpan

from .conversation import Draft
from .documents import document_of
from .histories import conversation_of
from .joining import join_dumps


def with_sessions_built(items: list[Item]) -> list[Item]:
    """A session stands where its first dump or span stood. Raises InputError for a useless trace."""
    spans = [item for item in items if isinstance(item, TraceSpan)]
    has_other_traffic = any(isinstance(item, Document | Dump) for item in items)
    # Text that cannot be read may be the very span that is missing, and its error says more.
    has_other_traffic |= any(isinstance(item, Unreadable) and item.fatal for item in items)
    groups: list[Item | list[Dump]] = []
    dumps: list[Dump] = []
    for item in items:
        if isinstance(item, Dump):
            if not dumps:
                groups.append(dumps)
            dumps.append(item)
        elif not isinstance(item, TraceSpan):
            groups.append(item)
            if isinstance(item, Document):
                dumps = []
        elif item is spans[0]:
            groups += _documents_of_spans(spans, has_other_traffic)

    built: list[Item] = []
    for group in groups:
        if isinstance(group, list):
            built += [_document_of_dump(dump) for dump in join_dumps(group) if dump.messages]
        else:
            built.append(group)
    return built


def _document_of_dump(dump: Dump) -> Document:
    conversation = conversation_of(dump)
    notes = list(dump.notes)
    if count := len(dump.tool_runs) - len(conversation.tool_runs):
        notes.append(f"Left out, since no call fits: {pluralize(count, 'run')} of a tool.")
    document = document_of(Draft("dump", dump.label, [conversation], conversation, notes))
    # A page folds a draft's notes away, and shows the document's own.
    return replace(document, notes=(*document.notes, *(each.note for each in dump.invalid)))


def _documents_of_spans(spans: Sequence[TraceSpan], has_other_traffic: bool) -> list[Document]:
    documents = sessions.build(spans)
    if not documents:
        if has_other_traffic:
            return []
        raise spans[0].place.error(_why_no_session(spans))
    used_ids = {trace_id for document in documents for trace_id in document.trace_ids}
    if count := len({span.trace_id for span in spans} - used_ids):
        note = f"Left out, with no call to a model: {pluralize(count, 'trace')}."
        documents[0] = replace(documents[0], notes=(*documents[0].notes, note))
    return documents


def _why_no_session(spans: Sequence[TraceSpan]) -> str:
    count = pluralize(len({(span.trace_id, span.span_id) for span in spans}), "span")
    cause = (
        f"this is a trace of {count} with no call to a model. Paste the whole trace, and see that the "
        "model's client or the agent framework is instrumented"
    )
    notes = dict.fromkeys(note for span in spans for note in span.notes)
    return ". ".join([cause, *(note.removesuffix(".") for note in list(notes)[:1])])
