"""`toolstep import` stores each conversation in the files as a session, and prints its id."""

import argparse
import sys
from typing import TYPE_CHECKING

from playground import dialects
from playground.cli import database, exit_codes, inputs, terminal
from playground.core.errors import InputError
from playground.importers import reader
from playground.importers.document import Document
from playground.importers.pairing.batches import pair_across_files

if TYPE_CHECKING:
    from playground.models import Membership
    from playground.services.debugger.duplicates import EarlierImport

_MAX_IDS_NAMED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a request, reply, log, dump, trace or session file; - is standard input",
    )
    parser.add_argument(
        "--dialect", choices=dialects.NAMES, help="the dialect, where it is not to be detected"
    )
    parser.add_argument(
        "--again", action="store_true", help="import what was imported before, without asking"
    )


def run(arguments: argparse.Namespace) -> int:
    actor = database.connect()
    status = exit_codes.OK
    files: list[list[Document]] = []
    for name in arguments.files:
        try:
            files.append(reader.read(inputs.read_bytes(name), arguments.dialect))
        except InputError as error:
            terminal.warn(f"{name}: {error}")
            status = exit_codes.CANNOT_RUN
            files.append([])
    for name, documents in zip(arguments.files, pair_across_files(files), strict=True):
        try:
            _import_file(actor, name, documents, may_ask=not arguments.again and _is_on_terminal())
        except InputError as error:
            terminal.warn(f"{name}: {error}")
            status = exit_codes.CANNOT_RUN
    return status


def _import_file(actor: "Membership", name: str, documents: list[Document], *, may_ask: bool) -> None:
    from playground.services.debugger import duplicates, uploads

    earlier = duplicates.find(actor.workspace_id, documents)
    answer = "y"
    if earlier:
        said = f"{name}: {earlier.summary}: {_ids_of(earlier)}."
        terminal.warn(said if may_ask else f"{said} It is imported again.")
        if may_ask:
            answer = _ask(earlier)
    if answer == "n":
        terminal.warn(f"{name}: Nothing was imported.")
        return
    upload = uploads.store(actor, documents, without=earlier if answer == "o" else None)
    for session in upload.sessions:
        print(session.pk)
    if upload.tag:
        terminal.warn(f"{name}: Imported {len(upload.sessions):,} conversations, tagged {upload.tag}.")
    for note in dict.fromkeys(note for document in documents for note in document.notes):
        terminal.warn(f"{name}: {note}")


def _ids_of(earlier: "EarlierImport") -> str:
    ids = [session.pk for session in earlier.sessions[:_MAX_IDS_NAMED]]
    if len(earlier.sessions) > _MAX_IDS_NAMED:
        ids.append("...")
    return ", ".join(ids)


def _is_on_terminal() -> bool:
    """A script that collects the ids may itself run on a terminal, so standard output counts too."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


def _ask(earlier: "EarlierImport") -> str:
    """Return "y" for all of it, "o" for only what is new, or "n" for nothing."""
    question = "Import it again? [y/N] "
    if earlier.has_more:
        question = "Import all of it again (y), only new and longer conversations (o), or nothing? [y/o/N] "
    print(question, end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline().strip().lower()[:1]
    return answer if answer == "y" or (answer == "o" and earlier.has_more) else "n"
