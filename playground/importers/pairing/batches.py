"""Joins the output file of a batch to its input file."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from playground.importers.document import Document

from .clues import BATCH_IDS
from .replies import with_reply


def pair_across_files(files: Sequence[Sequence[Document]]) -> list[list[Document]]:
    """A batch has its requests in one file and its replies in another. Move each reply to its request."""
    paired = [list(documents) for documents in files]
    places: dict[str, list[tuple[list[Document], int]]] = defaultdict(list)
    for documents in paired:
        for index, document in enumerate(documents):
            if document.lacks_reply and (batch_id := _batch_id(document)):
                places[batch_id].append((documents, index))
    moved = set()
    for reply in (each for documents in files for each in documents if each.kind == "response"):
        if len(found := places[_batch_id(reply)]) == 1:
            documents, index = found.pop()
            request = with_reply(documents[index], reply)
            documents[index] = replace(request, skipped_lines=request.skipped_lines + reply.skipped_lines)
            moved.add(id(reply))
    return [[each for each in documents if id(each) not in moved] for documents in paired]


def _batch_id(document: Document) -> str:
    return next((value for name, value in document.clues.ids if name in BATCH_IDS), "")
