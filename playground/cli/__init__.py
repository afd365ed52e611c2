"""The `toolstep` command: parses the arguments, runs a subcommand, and turns errors into exit statuses.

The subcommands are in `commands/`. The other modules here hold what they share.
"""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from playground.core.errors import InputError

from . import exit_codes, terminal

# Each command's module in `commands/`, and its line of help. Only the chosen module is imported, so that
# `check` and `convert` start without Django.
COMMANDS = {
    "serve": ("serve", "Serve the playground"),
    "provider": ("provider", "Configure providers"),
    "check": ("check", "Diagnose requests, replies, streams, tool lists or session files"),
    "convert": ("convert", "Print a request or a tool list in another dialect"),
    "import": ("import_", "Store each file as a session and print its id"),
    "sessions": ("sessions", "List the stored sessions"),
    "export": ("export", "Print a session as a session file or as HTML"),
    "recorder": ("recorder", "Record one run of a program, or print the URL that records any"),
    "traces": ("traces", "Print the URL that takes a program's OpenTelemetry traces"),
    "replay": ("replay", "Run a program against a session file, with no provider"),
    "run": ("run", "Run the trials of session files without a browser"),
    "suite": ("suite", "Run a table of prompts, and see which tool each one gets"),
    "shrink": ("shrink", "Find the cause of a refusal by sending smaller requests"),
    "mcp": ("mcp", "Work with MCP servers"),
    "account": ("account", "List or disable a team's accounts, or reset a password"),
    "backup": ("backup", "Back up the stored data"),
    "restore": ("restore", "Restore the stored data from a backup"),
}
_RUN_A_PROGRAM = ("recorder", "replay")


def _load_command(module_name: str) -> ModuleType:
    gc.disable()  # Loading makes many objects that last and almost no garbage, so collecting is wasted.
    try:
        return importlib.import_module(f"{__name__}.commands.{module_name}")
    finally:
        gc.freeze()
        gc.enable()


def build_parser(chosen: str | None = None) -> argparse.ArgumentParser:
    """Returns a parser that lists every command and knows the arguments of the chosen one."""
    parser = argparse.ArgumentParser(
        prog="toolstep", description="A playground and step debugger for LLM tool calling."
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary}.")
        if name == chosen:
            module = _load_command(module_name)
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    return parser


def _version() -> str:
    from importlib import metadata  # This is slow to load, and only --version needs it.

    try:
        return metadata.version("toolstep")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _split_off_program(argv: list[str]) -> tuple[list[str], list[str] | None]:
    """Returns Toolstep's own arguments, and the program's command line if one follows `--`.

    argparse would drop a later `--` that belongs to the program.
    """
    if not argv or argv[0] not in _RUN_A_PROGRAM or "--" not in argv[2:]:
        return argv, None
    index = argv.index("--", 2)
    return argv[:index], argv[index + 1 :]


def _dispatch(argv: list[str]) -> int:
    parser = build_parser(argv[0] if argv else None)
    own_arguments, program = _split_off_program(argv)
    try:
        arguments = parser.parse_args(own_arguments, argparse.Namespace(program=program))
    except SystemExit as stop:  # argparse has printed the help or a usage error.
        return exit_codes.CANNOT_RUN if stop.code else exit_codes.OK
    if arguments.version:
        print("toolstep", _version())
        return exit_codes.OK
    if not hasattr(arguments, "run_command"):
        parser.print_help(sys.stderr)
        return exit_codes.CANNOT_RUN
    try:
        return int(arguments.run_command(arguments))
    except InputError as error:
        terminal.warn(str(error))
        return exit_codes.CANNOT_RUN
    except Exception as error:
        from playground.services import storage_errors  # This loads Django.

        if not storage_errors.is_storage_failure(error):
            raise
        terminal.warn(storage_errors.explain(error))
        return exit_codes.CANNOT_RUN


def main(argv: Sequence[str] | None = None) -> int:
    terminal.use_utf8()
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more at exit, which would fail again and print an error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return exit_codes.PIPE_CLOSED
    except KeyboardInterrupt:
        return exit_codes.INTERRUPTED
    return status
