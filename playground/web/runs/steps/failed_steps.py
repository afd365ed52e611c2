"""Finds the steps of a whole branch whose tool failed, without reading it all again at each turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from playground.doctor.tool_errors import find_error
from playground.doctor.work_limits import DigestCache, digest
from playground.models import StoredMessage
from playground.transcript.tool_runs import exception_headline

from .pagination import MESSAGES_PER_PAGE

if TYPE_CHECKING:
    from .source import BranchSource


@dataclass(frozen=True)
class FailedStep:
    depth: int  # The depth of the result, or of the call if its tool raised an exception.
    call_id: str
    words: str  # How the result describes the failure.


@dataclass(frozen=True)
class _Progress:
    """How far a branch has been read."""

    depth: int = 1  # Its last turn began here, and may have got more results since.
    message_id: int | None = None  # The message at that depth.
    earlier_failures: Sequence[FailedStep] = ()


_progress_by_branch: DigestCache[_Progress] = DigestCache(1024)


def failed_steps(source: "BranchSource") -> list[FailedStep]:
    return [*_failed_results(source), *_raised(source)]


def _raised(source: "BranchSource") -> list[FailedStep]:
    """The steps whose last run raised an exception, as a dump or a trace tells it."""
    if source.branch.read_as is None:
        return []
    rows = source.whole_turns(1, source.head_depth)
    exceptions = {run.call_id: run.exception for run in source.tool_runs_for(rows)}
    answered_here = {each.call_id for row in rows for each in row.value.results if each.source != "recorded"}
    return [
        FailedStep(row.depth, call.id, exception_headline(exceptions[call.id]))
        for row in rows
        for call in row.value.calls
        if exceptions.get(call.id) and call.id not in answered_here
    ]


def _failed_results(source: "BranchSource") -> list[FailedStep]:
    if source.head_depth <= MESSAGES_PER_PAGE:
        return list(_failures_in(source.latest_page.rows))
    branch = source.branch
    if branch.pk is None:  # It comes from a session file, which is all in memory.
        return list(_failures_in(source.whole_turns(1, source.head_depth)))

    key = digest(f"{branch.session_id} {branch.pk}")
    progress = _progress_by_branch.get(key) or _Progress()
    rows = source.whole_turns(progress.depth, source.head_depth)
    if progress.message_id and not (rows and rows[0].pk == progress.message_id):
        progress = _Progress()
        rows = source.whole_turns(1, source.head_depth)
    failures = [*progress.earlier_failures, *_failures_in(rows)]
    last_turn = rows[rows[-1].turn_depth - progress.depth]
    earlier = [each for each in failures if each.depth < last_turn.depth]
    _progress_by_branch.put(key, _Progress(last_turn.depth, last_turn.pk, earlier))
    return failures


def _failures_in(rows: Sequence[StoredMessage]) -> Iterator[FailedStep]:
    for row in rows:
        for result in row.value.results:
            if error := find_error(result.content, is_flagged=result.is_error):
                yield FailedStep(row.depth, result.call_id or "", error.words)
