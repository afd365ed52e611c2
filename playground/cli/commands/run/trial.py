"""Runs the trials of `toolstep run`, one file after another, on a database that is thrown away."""

import argparse
from collections.abc import Mapping

from django.db import transaction

from playground.cli import terminal
from playground.core.errors import InputError
from playground.core.text import pluralize
from playground.models import Branch, Membership, Provider, Trial
from playground.services.sharing import snapshots
from playground.services.trials import results, starting
from playground.transcript.session_file import SessionFile

from . import running
from .report import SeveralReports, TrialReport


def _start_trial(
    actor: Membership, provider: Provider, branch: Branch, arguments: argparse.Namespace
) -> Trial:
    variant = starting.Variant(branch, provider, arguments.model)
    return starting.start_trial(actor, branch, [variant], arguments.repeat, arguments.concurrency)


def _restore(actor: Membership, name: str, file: SessionFile) -> Branch:
    try:
        branch = snapshots.restore(actor, file).current_branch
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    assert branch is not None
    return branch


def _check_all_can_start(
    actor: Membership, provider: Provider, branches: Mapping[str, Branch], arguments: argparse.Namespace
) -> None:
    """Starts each trial and takes it back, so that a fault in any file is found before a request."""
    for name, branch in branches.items():
        with transaction.atomic():
            try:
                _start_trial(actor, provider, branch, arguments)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            transaction.set_rollback(True)


def _describe_forecast(trial: Trial, repeat: int) -> str:
    (result,) = results.variant_results(trial)
    max_requests = repeat * results.max_requests_per_run(result.pattern, trial.scope)
    if max_requests == repeat:
        requests = pluralize(repeat, "request")
    else:
        requests = f"{repeat:,} to {max_requests:,} requests"
    return f"{pluralize(repeat, 'run')} on {result.target}: {requests}."


def run(
    actor: Membership,
    provider: Provider,
    files: Mapping[str, SessionFile],
    arguments: argparse.Namespace,
    *,
    is_one_file: bool,
) -> int:
    running.copy_provider(actor, provider)
    branches = {name: _restore(actor, name, file) for name, file in files.items()}
    if not is_one_file:
        _check_all_can_start(actor, provider, branches, arguments)
    reports: list[TrialReport] = []
    for name, branch in branches.items():
        trial = _start_trial(actor, provider, branch, arguments)
        if not reports:
            running.prepare_outputs(arguments, files, "the session file")
        forecast = _describe_forecast(trial, arguments.repeat)
        terminal.tell(forecast if is_one_file else f"{name}: {forecast}")
        result = running.run_to_end(trial)
        saved_paths = running.save_failures(trial, result, name, arguments.failures)
        reports.append(TrialReport(name, trial, result, arguments.threshold, saved_paths))
    return running.deliver(reports[0] if is_one_file else SeveralReports(reports), arguments)
