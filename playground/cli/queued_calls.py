"""Stores the recorder's queue before a command reads the sessions, so that the command misses no call."""

import asyncio
import contextlib
import math

from django.db import Error

from . import terminal

_WAIT_FOR_SERVER_SECONDS = 10
_MANY_CALLS = 10  # More than this take long enough to be worth a word.


def store_or_warn() -> None:
    """Call it after `database.connect`. Whatever stays in a queue is named on standard error."""
    from playground.services.recording import backlog, call_queue

    if call_queue.has_work():
        _store()
    counts = backlog.on_other_machines()
    counts.update(backlog.count_by_member(call_queue.ended()))
    if left := backlog.Tally.of_counts(counts):
        terminal.warn(f"this leaves out {left} still in the recorder's queue.")
    if call_queue.has_unbuilt_traces():
        terminal.warn("this may leave out the latest spans of a trace, which are not in its session yet.")
    if failed := backlog.Tally.of(call_queue.failed()):
        terminal.warn(f"this leaves out {failed} that could not be stored. The Recorder page says why.")


def _store() -> None:
    from playground.recorder import worker
    from playground.services.recording import backlog, call_queue, maintenance

    async def drain_and_stop(max_seconds: float) -> None:
        try:
            await worker.drain(max_seconds)
        finally:
            await worker.stop()

    with call_queue.storing_lock() as is_unattended:
        queued = backlog.Tally.of(call_queue.ended())
    if is_unattended and len(queued) > _MANY_CALLS:
        terminal.warn(f"storing {queued} from the recorder's queue first.")
    asyncio.run(drain_and_stop(math.inf if is_unattended else _WAIT_FOR_SERVER_SECONDS))
    with contextlib.suppress(Error):  # They are in the log too, which is standard error here.
        maintenance.store_errors()
