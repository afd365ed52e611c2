"""Carries out one claimed job that drafts cases or rewrites descriptions."""

import asyncio
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

from playground.core.jsontext import JsonObject
from playground.models import Run, SuiteJob
from playground.services import threads
from playground.services.suites import asking, drafting, improving, jobs
from playground.suites.cases import Case, CaseRun
from playground.suites.rewriting.descriptions import Rewrite
from playground.suites.rewriting.search import Search

from .job import Job

_POLL_SECONDS = 0.2


class SuiteWorker(Job):
    """Sends the job's questions itself. Its cases run as trials, for which it only waits."""

    def __init__(self, job_id: int) -> None:
        super().__init__()
        self.job_id = job_id

    async def _work(self) -> None:
        job = await threads.run_in_work_pool(SuiteJob.objects.get, pk=self.job_id)
        try:
            if job.kind == SuiteJob.Kind.DRAFT:
                answer = await self.ask(job.inputs["question"], "Waiting for the cases")
                await self._persist(partial(drafting.store, self.job_id, answer))
            else:
                tools, plan = await threads.run_in_work_pool(improving.load, self.job_id)
                outcome = await Search(tools, plan, self).run()
                await self._release(SuiteJob.State.DONE, asdict(outcome))
        except jobs.Stopped:
            if self._is_shutting_down:
                await self._release(SuiteJob.State.INTERRUPTED, failure=jobs.INTERRUPTION)
            else:
                await self._release(SuiteJob.State.CANCELLED)

    async def ask(self, question: str, activity: str) -> str:
        self._stop_if_halted()
        writer = await threads.run_in_work_pool(jobs.count_question, self.job_id, activity)
        answer = asyncio.create_task(asking.ask(writer, question))
        waits: list[asyncio.Future[str] | asyncio.Future[Run.State]] = [answer, self._halt]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        if answer.cancel():
            await asyncio.wait([answer])  # This lets it close its connection.
            raise jobs.Stopped
        return answer.result()

    async def run(
        self, cases: Sequence[Case], rewrites: Sequence[Rewrite], activity: str, *, is_held_out: bool = False
    ) -> list[list[CaseRun]]:
        self._stop_if_halted()
        trial_id = await threads.run_in_work_pool(
            improving.start_trial, self.job_id, cases, rewrites, activity, is_held_out
        )
        while True:
            await asyncio.wait([self._halt], timeout=_POLL_SECONDS)
            self._stop_if_halted()
            runs = await threads.run_in_work_pool(improving.runs_if_ended, trial_id)
            if runs is not None:
                return runs

    def _stop_if_halted(self) -> None:
        if self._halt.done():
            raise jobs.Stopped

    async def _fail(self, cause: str) -> None:
        await self._release(SuiteJob.State.FAILED, failure=cause)

    async def _release(
        self, state: SuiteJob.State, outcome: JsonObject | None = None, failure: str = ""
    ) -> None:
        await self._save_end(partial(jobs.release, self.job_id, state, outcome, failure))
