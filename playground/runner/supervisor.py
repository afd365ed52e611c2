"""The runner of one process. It claims runs and searches, renews their leases and runs periodic jobs."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable

from playground.models import Run, Shrink, SuiteJob
from playground.outbound.client import close_client
from playground.services import hub, storage_errors, threads
from playground.services.debugger.shrink import progress as shrinks
from playground.services.recording import maintenance as recording
from playground.services.runs import leases
from playground.services.sessions import sessions
from playground.services.suites import jobs as suite_jobs
from playground.services.tracing import expiry as traces

from .loop import RunLoop
from .shrinks import ShrinkJob
from .suite_jobs import SuiteWorker
from .trials import TrialScheduler

logger = logging.getLogger(__name__)

MAX_RUNS_AT_ONCE = 256
MAX_SEARCHES_AT_ONCE = 8
MAX_SUITE_JOBS_AT_ONCE = 8
_POLL_SECONDS = 1

# Each job is listed with the seconds between its runs.
PERIODIC_JOBS: list[tuple[Callable[[], None], float]] = [
    (sessions.purge_deleted, 3600),
    (recording.maintain_leases, 3),
    (recording.store_errors, 1),
    (recording.purge_expired, 600),
    (traces.purge, 30),
]


class Supervisor:
    """Starts a loop for each run that it claims. It polls as well as being woken, as wake-ups can be lost."""

    def __init__(self) -> None:
        self.woken = asyncio.Event()
        self.loops: dict[asyncio.Task[None], RunLoop] = {}
        self.searches: dict[asyncio.Task[None], ShrinkJob] = {}
        self.suite_workers: dict[asyncio.Task[None], SuiteWorker] = {}
        self.trials = TrialScheduler()
        self.closing = False
        self._next_due: dict[Callable[[], None], float] = {}
        self._failing: set[Callable[[], None]] = set()
        self._last_outage = -math.inf

    def wake(self) -> None:
        self.woken.set()
        self.trials.woken.set()

    async def work(self) -> None:
        while not self.closing:
            self.woken.clear()
            await self._run_if_due(threads.drop_dead_connections, 2)
            await self._run_if_due(self._maintain_leases, leases.LEASE.total_seconds() / 5)
            for job, interval in PERIODIC_JOBS:
                await self._run_if_due(job, interval)
            try:
                free_slots = MAX_RUNS_AT_ONCE - len(self.loops)
                self._start_and_stop_loops(await threads.run_in_upkeep_pool(leases.claim_runs, free_slots))
                await self._start_and_stop_searches()
                await self._start_and_stop_suite_workers()
            except Exception as error:  # The periodic jobs meet the same failure, and log it.
                hub.warn_viewers(storage_errors.explain_wait(error))
                if storage_errors.is_outage(error):
                    self._last_outage = time.monotonic()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.woken.wait(), _POLL_SECONDS)

    def _maintain_leases(self) -> None:
        # This runs in a thread while the event loop changes these dicts, so it iterates over copies.
        leases.renew(Run.objects.filter(pk__in=[loop.run_id for loop in list(self.loops.values())]))
        leases.renew(Shrink.objects.filter(pk__in=[job.shrink_id for job in list(self.searches.values())]))
        leases.renew(
            SuiteJob.objects.filter(pk__in=[job.job_id for job in list(self.suite_workers.values())])
        )
        # No process could renew its leases during a database outage. Waiting one lease period after it gives
        # them all time to do so, and so no healthy run is interrupted.
        if time.monotonic() - self._last_outage > leases.LEASE.total_seconds():
            leases.interrupt_abandoned()
            shrinks.interrupt_abandoned()
            suite_jobs.interrupt_abandoned()

    async def _run_if_due(self, job: Callable[[], None], interval: float) -> None:
        """Runs a job once its interval has passed. Only the first of a series of failures is logged."""
        if time.monotonic() < self._next_due.get(job, 0):
            return
        self._next_due[job] = time.monotonic() + interval
        try:
            await threads.run_in_upkeep_pool(job)
            self._failing.discard(job)
        except Exception as error:
            if job not in self._failing:
                logger.warning("Upkeep failed, and will be tried again: %r", error)
            self._failing.add(job)
            # The leases' turn may never come during an outage, since each job waits for a connection.
            if job == self._maintain_leases or storage_errors.is_outage(error):
                self._last_outage = time.monotonic()

    def _start_and_stop_loops(self, runs: leases.ClaimedRuns) -> None:
        for loop in self.loops.values():
            if loop.run_id in runs.to_stop:
                loop.halt(Run.State.CANCELLED)
        for run_id in runs.claimed:
            loop = RunLoop(run_id)
            advancing = self._advance_trial_run(loop) if run_id in runs.unattended else loop.advance()
            task = asyncio.create_task(advancing)
            self.loops[task] = loop
            task.add_done_callback(self.loops.pop)

    async def _start_and_stop_searches(self) -> None:
        free_slots = MAX_SEARCHES_AT_ONCE - len(self.searches)
        claimed, to_stop = await threads.run_in_upkeep_pool(shrinks.claim, free_slots)
        for job in self.searches.values():
            if job.shrink_id in to_stop:
                job.halt(Run.State.CANCELLED)
        for shrink_id in claimed:
            job = ShrinkJob(shrink_id)
            task = asyncio.create_task(job.advance())
            self.searches[task] = job
            task.add_done_callback(self.searches.pop)

    async def _start_and_stop_suite_workers(self) -> None:
        free_slots = MAX_SUITE_JOBS_AT_ONCE - len(self.suite_workers)
        claimed, to_stop = await threads.run_in_upkeep_pool(leases.claim_jobs, SuiteJob, free_slots)
        for worker in self.suite_workers.values():
            if worker.job_id in to_stop:
                worker.halt(Run.State.CANCELLED)
        for job_id in claimed:
            worker = SuiteWorker(job_id)
            task = asyncio.create_task(worker.advance())
            self.suite_workers[task] = worker
            task.add_done_callback(self.suite_workers.pop)

    async def _advance_trial_run(self, loop: RunLoop) -> None:
        threads.use_trial_pool()
        await loop.advance()
        self.trials.woken.set()

    def on_hub_message(self, message: hub.Message) -> None:
        if message["type"] == "wake":
            self.woken.set()


@contextlib.asynccontextmanager
async def running() -> AsyncIterator[None]:
    """Advances runs for as long as this context is open. Leaving it interrupts the runs in flight."""
    supervisor = Supervisor()
    hub.attach(supervisor.wake)
    worker = asyncio.create_task(supervisor.work())
    scheduler = asyncio.create_task(supervisor.trials.work())
    # This makes a Stop that was given in another process act at once, and not at the next poll.
    hub.subscribe(hub.RUNNERS_GROUP, supervisor.on_hub_message)
    try:
        yield
    finally:
        supervisor.closing = True
        supervisor.woken.set()
        supervisor.trials.close()
        await worker
        hub.unsubscribe(hub.RUNNERS_GROUP, supervisor.on_hub_message)
        jobs = {**supervisor.loops, **supervisor.searches, **supervisor.suite_workers}
        for job in jobs.values():
            job.halt(Run.State.INTERRUPTED)
        await asyncio.gather(scheduler, *jobs)
        await close_client()
        hub.detach()
