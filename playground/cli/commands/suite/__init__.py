"""`toolstep suite` runs a table of prompts against a set of tools, with no browser and no server.

This module reads the arguments and the files. `trial` runs the cases, and can be imported only once Django
has been set up.
"""

import argparse
from dataclasses import replace

from playground.cli import database, inputs, terminal
from playground.cli.commands.run.options import add_trial_options, on_branch
from playground.core.errors import InputError
from playground.importers import reader
from playground.importers.cases import CaseFile, read_cases
from playground.importers.document import Document
from playground.importers.sessions import read_session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("cases", metavar="CASES", help="CSV, TSV or JSON Lines with prompt and tool; - is standard input")
    add("--tools", required=True, metavar="FILE", help="a tool list, a request or a session file")
    add_trial_options(parser)
    add("--loop", action="store_true", help="run the whole loop on a session file's mocks, and not one turn")


def _read_cases(name: str) -> CaseFile:
    data = inputs.read_bytes(name)
    try:
        file = read_cases(data)
    except InputError as error:
        raise InputError(f"{inputs.display_name(name)}: {error}") from None
    if not file.cases:
        raise InputError(f"{inputs.display_name(name)} holds no case.")
    for note in file.notes:
        terminal.warn(f"{inputs.display_name(name)}: {note}")
    return file


def _read_tools(name: str, branch_name: str | None) -> Document:
    data = inputs.read_bytes(name)
    label = inputs.display_name(name)
    try:
        documents = [document for document in reader.read(data, None) if document.kind != "response"]
        if len(documents) != 1:
            raise InputError("--tools takes one tool list, one request or one session file.")
        (document,) = documents
        file = read_session(document.body) if document.kind == "session" else None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    for note in document.notes:
        terminal.warn(f"{label}: {note}")
    if file:
        return replace(document, body=on_branch(label, file, branch_name).data)
    if branch_name not in (None, "main"):
        raise InputError(f"{label} is not a session file, so it has no branch named {branch_name}.")
    return document


def run(arguments: argparse.Namespace) -> int:
    if arguments.cases == arguments.tools == inputs.STANDARD_INPUT:
        raise InputError("The cases and the tools cannot both come from standard input.")
    cases = _read_cases(arguments.cases)
    tools = _read_tools(arguments.tools, arguments.branch)
    owner = database.connect()
    from playground.services.providers import providers

    from . import trial

    provider = providers.get_by_name(owner, arguments.provider)
    with database.switch_to_scratch() as actor:
        return trial.run(actor, provider, cases, tools, arguments)
