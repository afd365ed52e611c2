"""Checks a branch as a whole, where one request does not tell all.

`steps` holds each step against its own request. `split_calls`, `dropped_task` and `prompt_cache` find the
faults that take two requests to see. They all read a BranchRecord, and no earlier request's body.
"""

from collections.abc import Sequence

from playground import dialects
from playground.transcript.branch_record import BranchRecord

from . import dropped_task, guessed_replies, guessed_tools, prompt_cache, split_calls, steps
from .values import StepFinding, WrittenRequest

__all__ = ["StepFinding", "WrittenRequest", "review"]


def review(record: BranchRecord, written: WrittenRequest, found: Sequence[StepFinding]) -> list[StepFinding]:
    """Return the branch's findings, given those of `written`, its next request.

    A finding that stands is returned as the very object that it was.
    """
    findings = steps.judge(record, written, found)
    findings = guessed_tools.without_guesswork(record, written, findings)
    findings = guessed_replies.without_blame(record, findings)
    if _server_has_history(written):
        return findings  # What such a request leaves out is not lost.
    if record.context_changes:
        findings = split_calls.with_splits(record, written, findings)
        findings += dropped_task.find_dropped_task(record, written)
    return [*findings, *prompt_cache.find_broken_cache(record, written)]


def _server_has_history(written: WrittenRequest) -> bool:
    keys = dialects.profile_of(written.dialect).server_state.reference_keys
    return any(written.encoded.body.get(key) for key in keys)
