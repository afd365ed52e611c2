"""The options that `toolstep run` and `toolstep suite` share."""

import argparse
from decimal import Decimal
from pathlib import Path

from playground.cli.options import whole_number_up_to
from playground.core.errors import InputError
from playground.transcript.session_file import SessionFile
from playground.trials.limits import DEFAULT_CONCURRENCY, MAX_CONCURRENCY, MAX_RUNS

DEFAULT_FAILURES_FOLDER = Path("toolstep-failures")


def _parse_rate(text: str) -> float:
    error = argparse.ArgumentTypeError(f"expected a rate such as 0.9 or 90%, found {text!r}")
    try:
        rate = float(text.removesuffix("%"))
    except ValueError:
        raise error from None
    if text.endswith("%"):
        # As floats, 99.9 / 100 is more than 999 / 1000, and 999 passes of 1,000 would fall short.
        rate = float(Decimal(str(rate)) / 100)
    if not 0 <= rate <= 1:
        raise error
    return rate


def add_trial_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--provider", required=True, metavar="NAME", help="as `toolstep provider list` names it")
    add(
        "--model",
        default="",
        metavar="M",
        help="by default the file's if it suits the provider, else the provider's first",
    )
    add("--branch", metavar="NAME", help="by default the one that the file opens on")
    add(
        "--repeat",
        type=whole_number_up_to(MAX_RUNS),
        default=1,
        metavar="N",
        help="how many runs of each; by default 1",
    )
    add(
        "--concurrency",
        type=whole_number_up_to(MAX_CONCURRENCY),
        default=DEFAULT_CONCURRENCY,
        metavar="N",
        help=f"how many runs at once; by default {DEFAULT_CONCURRENCY}",
    )
    add(
        "--threshold",
        type=_parse_rate,
        default=1.0,
        metavar="RATE",
        help="the share of runs that must pass, such as 0.9; by default all",
    )
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--junit", type=Path, metavar="FILE", help="write JUnit XML there too")
    add(
        "--failures",
        type=Path,
        metavar="FOLDER",
        help="where failing runs are saved as session files; by default toolstep-failures",
    )


def on_branch(name: str, file: SessionFile, branch_name: str | None) -> SessionFile:
    """Returns the file, with the branch that `--branch` names as its current one."""
    if branch_name is None:
        return file
    ids_by_name = {branch.get("name", "main"): branch["id"] for branch in file.entries("branches")}
    if branch_name not in ids_by_name:
        raise InputError(f"{name} has no branch named {branch_name}. It has: {', '.join(ids_by_name)}.")
    return SessionFile(file.data | {"current_branch": ids_by_name[branch_name]})
