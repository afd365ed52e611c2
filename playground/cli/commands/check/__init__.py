"""`toolstep check` diagnoses requests, replies, streams, tool lists, session files, dumps and traces."""

import argparse

from playground import dialects, presets
from playground.cli import exit_codes, inputs, terminal
from playground.core import jsontext
from playground.core.errors import InputError

from . import report
from .diagnosis import diagnose


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, or - for standard input")
    inputs.add_dialect_and_preset_options(parser, "the vendor whose own rules also apply")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def run(arguments: argparse.Namespace) -> int:
    statuses = [_check_file(name, arguments) for name in arguments.files]
    return max(statuses)


def _check_file(name: str, arguments: argparse.Namespace) -> int:
    preset = presets.get(arguments.preset) if arguments.preset else None
    preferred_dialects = dialects.spoken_by(preset) if preset else ()
    try:
        documents = inputs.read_documents(name, arguments.dialect, preferred_dialects, preset)
        diagnoses = [diagnose(document, preset, arguments.dialect) for document in documents]
    except InputError as error:
        if arguments.json:
            terminal.show(jsontext.inline({"file": name, "error": str(error)}))
        else:
            inputs.print_unreadable(name, error)
        return exit_codes.CANNOT_RUN
    for number, diagnosis in enumerate(diagnoses, 1):
        entry_number = number if len(diagnoses) > 1 else None
        if arguments.json:
            terminal.show(jsontext.inline(report.as_json(name, diagnosis, entry_number)))
        else:
            report.print_text(name, diagnosis, entry_number)
    return exit_codes.FAILED if any(diagnosis.has_error for diagnosis in diagnoses) else exit_codes.OK
