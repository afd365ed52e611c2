"""What check and convert share: their options, and files as documents."""

import argparse
from dataclasses import replace

from playground import dialects, presets
from playground.importers import reader
from playground.importers.document import Document
from playground.presets.preset import Preset

from .files import read_input


def add_options(parser: argparse.ArgumentParser, preset_help: str) -> None:
    parser.add_argument(
        "--dialect",
        choices=dialects.NAMES,
        metavar="D",
        help=f"the input's dialect, detected when not given: {', '.join(dialects.NAMES)}",
    )
    parser.add_argument(
        "--preset", choices=presets.PRESETS, metavar="P", help=f"{preset_help}: {', '.join(presets.PRESETS)}"
    )


def preset_named(name: str | None) -> Preset | None:
    return presets.get(name) if name else None


def read_documents(name: str, dialect: str | None, preferred: tuple[str, ...]) -> list[Document]:
    """Where several dialects fit a document, the preferred ones settle it."""
    return [_narrowed(document, preferred) for document in reader.read(read_input(name), dialect)]


def _narrowed(document: Document, preferred: tuple[str, ...]) -> Document:
    fitting = tuple(name for name in document.possible_dialects if name in preferred)
    if not fitting:
        return document
    return replace(document, dialect=fitting[0], possible_dialects=fitting if len(fitting) > 1 else ())


def notes_on(document: Document) -> list[str]:
    if not document.possible_dialects:
        return list(document.notes)
    *others, last = document.possible_dialects
    doubt = f"The dialect is ambiguous: it could be {', '.join(others)} or {last}."
    return [*document.notes, f"{doubt} It was read as {document.dialect}; choose with --dialect."]
