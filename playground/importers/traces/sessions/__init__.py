"""Builds sessions from the spans of traces."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from playground.importers.document import Document
from playground.importers.dumps.building.histories import conversation_of
from playground.importers.dumps.building.writing import write_document
from playground.importers.dumps.values import Dump
from playground.importers.traces.values import ModelCall, TraceSpan


def build(spans: Iterable[TraceSpan]) -> list[Document]:
    """Return a session for each trace that has a model call."""
    by_trace = defaultdict(list)
    for span in sorted(spans, key=lambda each: each.started.timestamp() if each.started else 0):
        if isinstance(span.activity, ModelCall):
            by_trace[span.trace_id].append((span, span.activity))
    documents = []
    for calls in by_trace.values():
        span, call = calls[-1]
        answer = (replace(call.answer, reply=call.facts),) if call.answer else ()
        dump = Dump(span.label, (*call.sent, *answer), call.tools, call.settings)
        documents.append(write_document([conversation_of(dump)], span.label, span.notes))
    return documents
