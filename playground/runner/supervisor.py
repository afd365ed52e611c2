"""One process's runner: it claims queued runs, keeps their leases, and clears up after dead processes."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable

from channels.layers import get_channel_layer
from django.conf import settings

from playground.models import Run
from playground.outbound.client import close_client
from playground.services import hub, leases, sessions, threads

from .loop import Loop

logger = logging.getLogger(__name__)

MAX_RUNS_AT_ONCE = 256
_LOOK_EVERY_SECONDS = 1

# Each with the seconds between its calls.
CHORES: list[tuple[Callable[[], None], float]] = [
    (sessions.purge_deleted, 3600),
]


class Supervisor:
    def __init__(self) -> None:
        self.woken = asyncio.Event()
        self.loops: dict[asyncio.Task[None], Loop] = {}
        self.closing = False
        self._due: dict[Callable[[], None], float] = {}
        self._failing: set[Callable[[], None]] = set()

    async def work(self) -> None:
        while not self.closing:
            self.woken.clear()
            await self._chore(self._tend_leases, leases.LEASE.total_seconds() / 5)
            for chore, interval in CHORES:
                await self._chore(chore, interval)
            with contextlib.suppress(Exception):  # The chores report a database that is away.
                self._take_on(await threads.for_upkeep(leases.duties, MAX_RUNS_AT_ONCE - len(self.loops)))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.woken.wait(), _LOOK_EVERY_SECONDS)

    def _tend_leases(self) -> None:
        leases.renew([loop.run_id for loop in list(self.loops.values())])
        leases.interrupt_abandoned()

    async def _chore(self, chore: Callable[[], None], interval: float) -> None:
        if time.monotonic() < self._due.get(chore, 0):
            return
        self._due[chore] = time.monotonic() + interval
        try:
            await threads.for_upkeep(chore)
            self._failing.discard(chore)
        except Exception as error:
            if chore not in self._failing:
                logger.warning("Upkeep failed, and will be tried again: %r", error)
            self._failing.add(chore)

    def _take_on(self, duties: leases.Duties) -> None:
        for loop in self.loops.values():
            if loop.run_id in duties.to_stop:
                loop.halt(Run.State.CANCELLED)
        for run_id in duties.claimed:
            loop = Loop(run_id)
            task = asyncio.create_task(loop.advance())
            self.loops[task] = loop
            task.add_done_callback(self.loops.pop)

    async def listen(self) -> None:
        """Other processes' nudges make a Stop act at once, and not at the next look."""
        while layer := get_channel_layer():
            try:
                channel = await layer.new_channel()
                await layer.group_add(hub.RUNNERS, channel)
                while await layer.receive(channel):
                    self.woken.set()
            except Exception as error:
                logger.debug("Not listening for nudges: %r", error)
                await asyncio.sleep(_LOOK_EVERY_SECONDS)


@contextlib.asynccontextmanager
async def running() -> AsyncIterator[None]:
    """Runs advance for as long as this is open. Leaving interrupts those in flight."""
    supervisor = Supervisor()
    hub.attach(supervisor.woken.set)
    worker = asyncio.create_task(supervisor.work())
    listener = asyncio.create_task(supervisor.listen()) if settings.REDIS_URL else None
    try:
        yield
    finally:
        supervisor.closing = True
        supervisor.woken.set()
        if listener:
            listener.cancel()
        await worker
        for loop in supervisor.loops.values():
            loop.halt(Run.State.INTERRUPTED)
        await asyncio.gather(*supervisor.loops)
        await close_client()
        hub.detach()
