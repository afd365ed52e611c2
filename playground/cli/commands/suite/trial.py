"""Runs the cases of `toolstep suite` as one trial, on a database that is thrown away."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from playground.cli import inputs, terminal
from playground.cli.commands.run import running
from playground.core.errors import InputError
from playground.core.text import format_money, pluralize
from playground.importers.cases import CaseFile
from playground.importers.document import Document
from playground.models import Branch, Membership, Provider, Trial
from playground.services.debugger import imports
from playground.services.suites import cases, forecast
from playground.services.suites.runs import case_runs
from playground.services.suites.starting import start_suite
from playground.services.trials.starting import Variant
from playground.suites.checking import CaseChecker, name_clash
from playground.suites.scores import SuiteScores
from playground.transcript.requests import Tool

from .report import SuiteReport

_MAX_LISTED_FAULTS = 100


def _store_tools(actor: Membership, provider: Provider, document: Document, name: str) -> Branch:
    try:
        (session,) = imports.store(actor, [document])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    branch = session.current_branch
    assert branch is not None
    if document.kind == "tools":  # How a list is written says nothing of how to speak to the provider.
        branch.dialect = provider.dialect
        branch.save(update_fields=["dialect"])
    return branch


def _refuse_faults(file: CaseFile, tools: Sequence[Tool], arguments: argparse.Namespace) -> None:
    """A faulty row is never left out, since a build would then pass on fewer cases than it seems to have."""
    if not tools:
        raise InputError(f"{inputs.display_name(arguments.tools)} has no tool to send.")
    if clash := name_clash(tool.name for tool in tools):
        raise InputError(clash)
    checker = CaseChecker(tools)
    name = inputs.display_name(arguments.cases)
    faults = []
    for line, case in zip(file.lines, file.cases, strict=True):
        if problems := checker.problems(case):
            faults.append(f"{name}, line {line}: {' '.join(map(str, problems))}")
    for fault in faults[:_MAX_LISTED_FAULTS]:
        terminal.warn(terminal.one_line(fault))
    if faults:
        raise InputError(f"{name} has {pluralize(len(faults), 'faulty row')}, so nothing was sent.")


def _print_forecast(expected: forecast.SuiteForecast) -> None:
    (variant,) = expected.variants
    requests = pluralize(variant.likely_requests, "request")
    if variant.likely_requests < variant.max_requests:
        requests = f"about {requests}, and at most {variant.max_requests:,}"
    cost = "" if variant.is_free else " The cost is not known."
    if variant.cost:
        cost = f" Roughly {format_money(variant.cost.dollars)}, from {variant.cost.source}."
    terminal.tell(f"{pluralize(expected.case_count, 'case')}, {variant.description}: {requests}.{cost}")
    for warning in variant.warnings:
        terminal.warn(warning)


def run(
    actor: Membership, provider: Provider, file: CaseFile, tools: Document, arguments: argparse.Namespace
) -> int:
    branch = _store_tools(actor, provider, tools, inputs.display_name(arguments.tools))
    sent_tools = cases.tools_of(branch)
    _refuse_faults(file, sent_tools, arguments)
    running.copy_provider(actor, provider)
    variants = [Variant(branch, provider, arguments.model)]
    scope = Trial.Scope.LOOP if arguments.loop else Trial.Scope.TURN
    # Each row is a case of its own, though two may have the same name, prompt or even line.
    keyed = [replace(case, key=str(number)) for number, case in enumerate(file.cases, 1)]
    trial = start_suite(actor, branch, keyed, variants, arguments.repeat, arguments.concurrency, scope)
    running.prepare_outputs(arguments, [arguments.cases, arguments.tools], "one of the inputs")
    _print_forecast(forecast.forecast(actor, branch, keyed, variants, arguments.repeat, scope))
    result = running.run_to_end(trial)
    saved_paths = running.save_failures(trial, result, arguments.cases, arguments.failures)
    (runs,) = case_runs(trial).values()
    scores = SuiteScores(runs, sent_tools)
    lines = {case.key: line for case, line in zip(keyed, file.lines, strict=True)}
    report = SuiteReport(arguments.cases, trial, result, arguments.threshold, saved_paths, scores, lines)
    return running.deliver(report, arguments)
