"""`toolstep run` runs the trials of session files with no browser and no server.

This module reads the arguments and the files. `trial` runs the trials, and can be imported only once Django
has been set up.
"""

import argparse
import os
from pathlib import Path

from playground.cli import database, inputs, terminal
from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.text import pluralize
from playground.matching.sub_agents import in_file
from playground.transcript.session_file import FORMAT, SessionFile

from .options import DEFAULT_FAILURES_FOLDER, add_trial_options, on_branch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a session file, or a folder of them; - is standard input"
    )
    add_trial_options(parser)


def _is_other_json(path: Path) -> bool:
    """A file that does not parse may be a damaged session file, so that is an error and is never skipped."""
    data = inputs.read_bytes(str(path))
    text = data.decode("utf-8-sig", "replace")
    return FORMAT not in text and jsontext.parse_or(text, jsontext.NOT_JSON) is not jsontext.NOT_JSON


def _names_in(folder: Path, failures: Path) -> list[str]:
    """Returns the session files in a folder and below it, but for hidden ones and the saved failures."""
    names = []
    for path in sorted(folder.rglob("*")):
        steps = path.relative_to(folder).parts
        is_hidden = any(step.startswith(".") for step in steps)
        is_failure = len(steps) > 1 and path.parent.resolve() == failures.resolve()
        if path.suffix.lower() != ".json" or path.is_dir() or is_hidden or is_failure:
            continue
        if _is_other_json(path):
            terminal.warn(f"not run: {path} is not a session file.")
        else:
            names.append(str(path))
    if not names:
        raise InputError(f"{folder} holds no session file whose name ends with .json.")
    return names


def _is_folder(name: str) -> bool:
    return name not in ("", inputs.STANDARD_INPUT) and os.path.isdir(name)


def _read_files(arguments: argparse.Namespace) -> dict[str, SessionFile]:
    """Returns each file once, by its name."""
    failures = arguments.failures or DEFAULT_FAILURES_FOLDER
    names_by_path: dict[str, str] = {}
    for given in arguments.files:
        for name in _names_in(Path(given), failures) if _is_folder(given) else [given]:
            names_by_path.setdefault(os.path.realpath(name), name)
    return {
        name: on_branch(name, inputs.read_session_file(name), arguments.branch)
        for name in names_by_path.values()
    }


def _warn_of_sub_agents(file: SessionFile, place: str) -> None:
    """A trial runs one conversation, so it passes whatever the sub-agents would do."""
    if count := len(list(in_file.walk(file, file.branch()["id"]))):
        terminal.warn(
            f"not run: {pluralize(count, 'sub-agent')} of {place}. `toolstep check` reports their "
            "errors, and `toolstep replay` runs your program with them."
        )


def run(arguments: argparse.Namespace) -> int:
    files = _read_files(arguments)
    # The shape of the output follows from the command line, and not from how many files a folder has.
    is_one_file = len(arguments.files) == 1 and not _is_folder(arguments.files[0])
    for name, file in files.items():
        _warn_of_sub_agents(file, "this branch" if is_one_file else name)
    owner = database.connect()
    from playground.services.providers import providers

    from . import trial

    provider = providers.get_by_name(owner, arguments.provider)
    with database.switch_to_scratch() as actor:
        return trial.run(actor, provider, files, arguments, is_one_file=is_one_file)
