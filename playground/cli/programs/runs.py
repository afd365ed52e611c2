"""Serves a proxy for as long as one program runs, and says what it recorded."""

import asyncio
import contextlib
import secrets
import socket
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from functools import partial

import uvicorn
from django.conf import settings
from django.db import Error
from django.utils import timezone

from playground import environment
from playground.cli import terminal
from playground.outbound.client import close_client
from playground.recorder import proxy, worker
from playground.recorder.routes import Route
from playground.services import storage_errors, threads
from playground.services.recording import RECORDER_PATH_PREFIX, maintenance, recorders
from playground.services.recording.backlog import Tally

from . import process, variables
from .process import Ending, Program
from .variables import PROXY_HOST, Destination

_UPKEEP_SECONDS = 3
_SILENT_SECONDS = 5  # After the program has ended, a longer wait is explained.


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are for the program, which may need the proxy while it ends."""
        yield


@contextlib.asynccontextmanager
async def _serving(route: Route) -> AsyncIterator[str]:
    """Yields the proxy's URL. Its secret keeps out the other users of this machine."""
    secret = secrets.token_hex(20)

    async def find_route(given_secret: str) -> Route | None:
        return route if secrets.compare_digest(given_secret.encode(), secret.encode()) else None

    config = uvicorn.Config(
        partial(proxy.application, find_route=find_route),
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        date_header=False,
        timeout_graceful_shutdown=2,
    )
    server = _Server(config)
    with socket.create_server((PROXY_HOST, 0), backlog=1024) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield f"http://{PROXY_HOST}:{listener.getsockname()[1]}{RECORDER_PATH_PREFIX}{secret}"
        finally:
            server.should_exit = True
            await serving


async def run(program: Program, route: Route, destination: Destination) -> Ending:
    async with _serving(route) as url:
        changed = variables.for_program(program.environment, url, destination)
        return await process.run(replace(program, environment=changed))


async def _keep_leases() -> None:
    """A server on the same database would otherwise take a slow reply for an abandoned one."""
    while True:
        await asyncio.sleep(_UPKEEP_SECONDS)
        with contextlib.suppress(Error):  # Storing meets the same failure, and reports it.
            await threads.run_in_upkeep_pool(maintenance.maintain_leases)


async def _run_and_store(program: Program, route: Route) -> tuple[Ending, Tally]:
    """Returns the program's ending, and how many calls could not be stored yet."""
    upkeep = asyncio.create_task(_keep_leases())
    try:
        ending = await run(program, route, Destination.of_provider(route.recorder.provider))
        if waiting := await worker.drain(_SILENT_SECONDS):
            terminal.warn(f"storing the last {waiting}. Ctrl-C leaves that for later.")
        return ending, await worker.drain()
    finally:
        upkeep.cancel()
        await worker.stop()
        await close_client()


def record(program: Program, route: Route) -> Ending:
    """Runs the program, and prints a link to each session that it made."""
    started = timezone.now()
    ending, queued = asyncio.run(_run_and_store(program, route))
    if queued:
        terminal.warn(f"the recorder's queue still holds {queued}, to be stored later.")
    try:
        maintenance.store_errors()
        sessions = list(recorders.sessions_of_run(route.recorder, route.run_id, started))
    except Error as error:  # The program's own exit status still counts.
        terminal.warn(f"cannot list what was recorded. {storage_errors.explain(error)}")
        return ending
    server_url = settings.PUBLIC_URL or environment.last_address()
    for session in sessions:
        terminal.warn(
            f"recorded {server_url}/sessions/{session.pk}/  {terminal.one_line(session.shown_title)}"
        )
    if sessions:
        terminal.warn(
            "a link opens while `toolstep serve` runs. `toolstep export ID` prints a file to replay."
        )
    return ending
