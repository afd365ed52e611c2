"""Moves the recorder's queue into the database, one call at a time and in the order in which they were made.

Before a request is stored, so is the reply of every earlier call that has ended, since the request may
continue it. Only running calls are kept in memory. Findings wait while there is a backlog, so that each
branch is then checked once. A server leaves a long backlog to its helper, which runs this same worker.

A batch of spans takes its turn among the calls. Each pass then brings one trace's session up to date.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable, Iterable
from typing import TypeVar

from django.db import Error

from playground.services import storage_errors, threads
from playground.services.recording import backlog, call_queue, maintenance, other_queues
from playground.services.recording.call_queue import QueuedCall
from playground.services.recording.lookup import NotStoredYet
from playground.services.recording.other_queues import OtherQueues

from . import storing
from .errors import explain_error
from .helper import Helper
from .storing import OpenCall

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Python threads take turns, so storing waits this long to let a call's request, or the next, go out first.
_PAUSE_SECONDS = 0.05
_POLL_SECONDS = 1
_REPORT_SECONDS = 0.2
_CALLS_PER_PASS = 100
_CALLS_WORTH_A_HELPER = 10
_WAIT_FOR_EARLIER_REPLY_SECONDS = 2
_ATTEMPTS = 6  # They are a poll apart.
_STANDSTILL_SECONDS = 45
_SHUTDOWN_SECONDS = 5
_QUIET_SHUTDOWN_SECONDS = 1


class _TryAgain(Exception):
    """The oldest call cannot be stored just now, and no later one may overtake it."""


class _Worker:
    def __init__(self, *, uses_helper: bool) -> None:
        self.woken = asyncio.Event()
        self.stopping = asyncio.Event()
        self.has_outage = False
        self._open: dict[QueuedCall, OpenCall] = {}
        self._failed_attempts: dict[QueuedCall, int] = {}
        self._other_queues: OtherQueues | None = None
        self._uses_helper = uses_helper
        self._helper = Helper(on_exit=self.woken.set)
        self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        reporter = asyncio.create_task(self._report_to_other_machines())
        while not self.stopping.is_set():
            self.woken.clear()
            try:
                await self._store_queue()
            except _TryAgain:
                await _wait(self.stopping, _POLL_SECONDS)
            except Exception as error:
                if not self.has_outage:
                    logger.warning("The recorder's queue cannot be stored yet. %s", explain_error(error))
                self.has_outage = True
                await _wait(self.stopping, _POLL_SECONDS)
            else:
                self.has_outage = False
                await _wait(self.woken, _POLL_SECONDS)
        await self._helper.stop()
        await reporter

    async def _report_to_other_machines(self) -> None:
        if not other_queues.are_possible():
            return
        while not self.stopping.is_set():
            are_present = False
            with contextlib.suppress(Error, OSError):  # Storing meets the same failure, and reports it.
                others = self._others()
                await threads.run_in_work_pool(others.report)
                are_present = others.are_present
            await _wait(self.stopping, _REPORT_SECONDS if are_present else _POLL_SECONDS)

    def _others(self) -> OtherQueues:
        self._other_queues = self._other_queues or OtherQueues()
        return self._other_queues

    async def leave(self) -> None:
        if self._other_queues:
            await threads.run_in_work_pool(self._other_queues.leave)

    def _may_store(self) -> bool:
        return not (self.stopping.is_set() or self._helper.is_storing)

    async def _store_queue(self) -> None:
        """Returns when the queue is empty, or if another process is storing it."""
        if not self._may_store() or not await threads.run_in_recording_pool(call_queue.has_work):
            return
        with call_queue.storing_lock() as is_ours:
            try:
                while is_ours and self._may_store() and await self._make_pass():
                    self.has_outage = False
            finally:
                for call in list(self._open):
                    await self._forget(call)

    async def _make_pass(self) -> bool:
        """Stores the oldest calls, and checks one branch. Returns False if there was nothing to do."""
        waiting = await threads.run_in_recording_pool(call_queue.waiting)
        new = [call for call in waiting if call not in self._open][:_CALLS_PER_PASS]
        ended = self._ended_open_calls()
        if waiting:
            await asyncio.sleep(_PAUSE_SECONDS)
        is_behind = bool(new) and new[0].age_seconds > backlog.LATE_SECONDS
        await self._store_replies(ended)
        for index, call in enumerate(new):
            await self._store_in_turn(call)
            if call.age_seconds > backlog.LATE_SECONDS and len(new) - index > _CALLS_WORTH_A_HELPER:
                self._call_helper()
        has_traces = await self._build_one_trace()
        if is_behind or not self._may_store():
            return True
        has_checked = await threads.run_in_recording_pool(storing.check_one_branch)
        return has_checked or has_traces or bool(waiting)

    async def _build_one_trace(self) -> bool:
        """Returns False if no session lacks any of its spans."""
        if not self._may_store() or not call_queue.has_unbuilt_traces():
            return False
        if not await threads.run_in_recording_pool(storing.build_trace):
            await asyncio.sleep(_PAUSE_SECONDS)
        return True

    def _call_helper(self) -> None:
        if self._uses_helper and self._may_store():
            self._helper.start()

    def _ended_open_calls(self) -> list[QueuedCall]:
        return [call for call in self._open if not call.is_running()]

    async def _store_replies(self, calls: list[QueuedCall]) -> None:
        for call in calls:
            async with self._handling_failure(call):
                await self._open[call].store_reply()
                del self._open[call]

    async def _store_in_turn(self, call: QueuedCall) -> None:
        while self._may_store():
            await self._store_replies(self._ended_open_calls())
            async with self._handling_failure(call):
                if not await self._try_to_store_request(call):
                    await asyncio.sleep(_PAUSE_SECONDS)
                    continue
            return

    async def _try_to_store_request(self, call: QueuedCall) -> bool:
        """Returns False if it has to wait for a call that came before it."""
        if call.holds_spans:  # Spans may come in any order.
            await threads.run_in_recording_pool(storing.store_spans, call)
            return True
        # A program may go on as soon as it has the last event, while that call still counts as running.
        may_follow_running_call = any(other.member_id == call.member_id for other in self._open)
        if other_queues.are_possible():
            others = self._others()
            if not await threads.run_in_recording_pool(others.have_reached, call.started):
                return False
            may_follow_running_call |= others.are_present
        may_wait = may_follow_running_call and abs(call.age_seconds) < _WAIT_FOR_EARLIER_REPLY_SECONDS
        try:
            opened = await threads.run_in_recording_pool(storing.store_request, call, may_wait=may_wait)
        except NotStoredYet:
            return False
        if opened:
            self._open[call] = opened
            if call.is_running():
                opened.follow()
        return True

    async def _forget(self, call: QueuedCall) -> None:
        """The call stays in the queue, and is taken up again from what the database has of it."""
        if opened := self._open.pop(call, None):
            await opened.stop_following()

    @contextlib.asynccontextmanager
    async def _handling_failure(self, call: QueuedCall) -> AsyncIterator[None]:
        """Waits out an outage however long it takes, but sets a call aside that keeps failing by itself."""
        try:
            yield
        except Exception as error:
            await self._forget(call)
            is_outage = storage_errors.is_outage(error)
            subject = "A batch of spans" if call.holds_spans else "A call"
            attempts = self._failed_attempts.pop(call, 0) + (0 if is_outage else 1)
            if is_outage or (isinstance(error, Error | OSError) and attempts < _ATTEMPTS):
                if not self.has_outage and attempts <= 1:
                    text = f"{subject} is not recorded yet, and waits in the queue. {explain_error(error)}"
                    maintenance.report_queued_error(call, text)
                self.has_outage = is_outage
                self._failed_attempts[call] = attempts
                raise _TryAgain from error
            text = f"{subject} could not be stored. {explain_error(error)} It is kept as {call.name}.failed."
            maintenance.report_queued_error(call, text)
            with contextlib.suppress(FileNotFoundError):
                call.set_aside()
        if not call_queue.holds(call.name):
            self._failed_attempts.pop(call, None)
            self.has_outage = False


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)


_worker: _Worker | None = None


def start(*, uses_helper: bool = False) -> _Worker:
    """Starts this process's worker on the running event loop, unless it is working already."""
    global _worker
    if _worker is None or _worker.task.done():
        _worker = _Worker(uses_helper=uses_helper)
    return _worker


def wake() -> None:
    start().woken.set()


async def _wait_until_gone(items: Iterable[T], list_items: Callable[[], list[T]], deadline: float) -> set[T]:
    """Returns the items that are still listed. It gives up if the database fails or nothing moves."""
    left = set(items)
    last_progress = time.monotonic()
    while left and not start().has_outage:
        if time.monotonic() > min(deadline, last_progress + _STANDSTILL_SECONDS):
            break
        # Listing a long queue is slow, and takes that time from storing it.
        await asyncio.sleep(_PAUSE_SECONDS if len(left) <= _CALLS_PER_PASS else _POLL_SECONDS)
        if gone := left.difference(list_items()):
            left -= gone
            last_progress = time.monotonic()
    return left


def _unbuilt_traces() -> list[str]:
    return ["traces"] if call_queue.has_unbuilt_traces() else []


async def drain(max_seconds: float = math.inf) -> backlog.Tally:
    """Waits until the calls that have ended are stored with their findings, by this process or another.

    Returns how many of them are still queued, which is none unless it had to give up.
    """
    wake()
    deadline = time.monotonic() + max_seconds
    if left := await _wait_until_gone(call_queue.ended(), call_queue.waiting, deadline):
        return backlog.Tally.of(left)
    await _wait_until_gone(_unbuilt_traces(), _unbuilt_traces, deadline)
    await _wait_until_gone(call_queue.unchecked_branch_ids(), call_queue.unchecked_branch_ids, deadline)
    return backlog.Tally()


async def stop() -> None:
    """Lets the worker end the step that it is at. What is left stays in the queue."""
    if _worker and not _worker.task.done():
        _worker.stopping.set()
        _worker.woken.set()
        await _worker.task
        await _worker.leave()


async def finish() -> None:
    """Gives the queue a few seconds as a server stops, and says what is left for its next start."""
    if left := await drain(_QUIET_SHUTDOWN_SECONDS):
        logger.warning("Storing %s before stopping. Ctrl+C stops at once.", left)
        await drain(_SHUTDOWN_SECONDS - _QUIET_SHUTDOWN_SECONDS)
    await stop()
    if left := backlog.Tally.of(call_queue.ended()):
        logger.warning("The recorder's queue holds %s, to be stored at the next start.", left)
