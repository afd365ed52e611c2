"""Runs of cases, written down without running anything."""

from playground.suites.cases import Case, CaseRun
from playground.trials.stats import Verdict


def runs_of(key, expected, *choices, wrong_arguments=(), **fields):
    """One run of a case for each choice. A choice of None is a provider failure."""
    case = Case(key, fields.pop("prompt", f"Prompt {key}"), expected, **fields)
    runs = []
    for chosen in choices:
        outcome = "passed" if chosen == expected and not wrong_arguments else "failed"
        runs.append(CaseRun(case, Verdict("error" if chosen is None else outcome), chosen, wrong_arguments))
    return runs


def many(count, expected, *choices, **fields):
    """`count` cases that all went the same way."""
    keys = (f"{expected}-{choices}-{fields}-{number}" for number in range(count))
    return [run for key in keys for run in runs_of(key, expected, *choices, **fields)]
