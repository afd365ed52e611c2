"""Runs a trial with the server's own runner and writes what came of it, for `toolstep run` and `suite`."""

import argparse
import asyncio
import contextlib
import os
import signal
import tempfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from playground.cli import exit_codes, inputs, terminal
from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.text import numbered_names
from playground.models import Membership, Provider, Trial
from playground.runner import supervisor
from playground.services import threads
from playground.services.sharing import snapshots
from playground.services.trials import progress, results
from playground.services.trials.results import VariantResult
from playground.transcript.session_file import SessionFile, write_session
from playground.trials.limits import MAX_SAVED_FAILURES

from .options import DEFAULT_FAILURES_FOLDER
from .report import SeveralReports, TrialReport

_POLL_SECONDS = 0.1


@contextlib.contextmanager
def _explain_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def prepare_outputs(arguments: argparse.Namespace, input_names: Iterable[str], input_kind: str) -> None:
    """Checks that the outputs can be written, before any request is paid for.

    An old JUnit report is emptied, so that it cannot be taken for this trial's.
    """
    if junit := arguments.junit:
        with _explain_write_errors(junit):
            paths = (name for name in input_names if name != inputs.STANDARD_INPUT)
            if junit.exists() and any(map(junit.samefile, paths)):
                raise OSError(f"it is {input_kind}")
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(b"")
    if folder := arguments.failures:
        with _explain_write_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()


def copy_provider(actor: Membership, provider: Provider) -> None:
    """Saving the provider with no id copies it into the scratch database."""
    provider.pk = None
    provider.workspace_id = actor.workspace_id
    provider.owner_id = None
    provider.save()


async def _follow(trial: Trial, total: int) -> None:
    if task := asyncio.current_task():
        with contextlib.suppress(NotImplementedError):  # Windows has no signal handlers in the event loop.
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    reported: set[int] = set()
    first_unreported = 1
    async with supervisor.running():
        while len(reported) < total:
            await asyncio.sleep(_POLL_SECONDS)
            for number, verdict in await threads.run_in_page_pool(
                results.verdicts_from, trial, first_unreported
            ):
                if number not in reported:
                    reported.add(number)
                    terminal.tell(f"[{len(reported)}/{total}] {verdict.describe(number)}")
            while first_unreported in reported:
                first_unreported += 1


def run_to_end(trial: Trial) -> VariantResult:
    """Runs the runner until every run has a verdict, and prints each verdict as it comes."""
    try:
        asyncio.run(_follow(trial, trial.cells.count()))
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    progress.advance(trial.pk)  # This ends the trial, if the runner had not got to that yet.
    (result,) = results.variant_results(trial)
    return result


def _run_file(trial: Trial, run_branch_id: int) -> SessionFile:
    """Returns a session file that opens on one run. It also holds the branch that was tried, to compare."""
    file = snapshots.capture(trial.session, [trial.branch_id, run_branch_id])
    return SessionFile(file.data | {"current_branch": file.entries("branches")[-1]["id"]})


def save_failures(trial: Trial, result: VariantResult, file_name: str, folder: Path | None) -> dict[int, str]:
    """Saves each run that did not pass as a session file, and returns the paths by run number."""
    folder = folder or DEFAULT_FAILURES_FOLDER
    stem = "session" if file_name == inputs.STANDARD_INPUT else Path(file_name).stem[:100]
    prefix = f"{stem}-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    paths: dict[int, str] = {}
    # Wrong answers come first, since one provider failure is much like the next.
    for run_result in sorted(result.runs, key=lambda each: each.outcome != "failed"):
        if len(paths) >= MAX_SAVED_FAILURES:
            break
        if not run_result.branch_id or run_result.outcome == "passed":
            continue
        file = _run_file(trial, run_result.branch_id)
        # Files in two folders may have the same name.
        candidates = (
            folder / f"{name}.json" for name in numbered_names(f"{prefix}-run-{run_result.number}", "-")
        )
        path = next(candidate for candidate in candidates if not os.path.exists(candidate))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(write_session(file), encoding="utf-8")
        except OSError as error:
            terminal.warn(f"cannot save {path}: {error.strerror}. Choose a folder with --failures.")
            break
        paths[run_result.number] = str(path)
    return paths


def deliver(report: TrialReport | SeveralReports, arguments: argparse.Namespace) -> int:
    """Prints the report, writes it as JUnit XML if that is asked for, and returns the exit status."""
    terminal.show(jsontext.inline(report.as_json()) if arguments.json else report.as_text())
    if arguments.junit:
        with _explain_write_errors(arguments.junit):
            arguments.junit.write_bytes(report.as_junit())
    return exit_codes.OK if report.passed else exit_codes.FAILED
