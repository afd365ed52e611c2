"""The server starts in two stages: what the home page needs, and then all the rest and the runner."""

import asyncio
import contextlib
import gc
import traceback
from importlib import import_module

from . import deferred
from .gates import Application, Receive, Scope, Send

EARLY_PATHS = ("/", "/healthz")
_HEAD_START_SECONDS = 1


def _load_the_rest() -> None:
    deferred.import_all()
    import_module("playground.runner.supervisor")
    gc.freeze()  # Or each full collection would go through all this code again, with every stream waiting.


class Lifespan:
    """The second stage begins after a head start, or with the first request that needs it."""

    def __init__(self) -> None:
        self._wanted = asyncio.Event()
        self._ready = asyncio.Event()
        self._running = contextlib.AsyncExitStack()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await receive()
        async with self._running:
            second_stage = asyncio.create_task(self._start_the_rest())
            await send({"type": "lifespan.startup.complete"})
            await receive()
            if self._wanted.is_set():
                await second_stage
            second_stage.cancel()
        await send({"type": "lifespan.shutdown.complete"})

    async def _start_the_rest(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._wanted.wait(), _HEAD_START_SECONDS)
        self._wanted.set()
        try:
            await asyncio.to_thread(_load_the_rest)
        except Exception as error:
            # A broken installation must stop the server, as it would have in the first stage.
            traceback.print_exception(error)
            raise SystemExit(1) from error
        from playground.recorder import tap
        from playground.runner import supervisor

        await self._running.enter_async_context(supervisor.running())
        self._running.push_async_callback(tap.drain)
        self._ready.set()

    def when_ready(self, inner: Application) -> Application:
        async def application(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["path"] not in EARLY_PATHS:
                self._wanted.set()
                await self._ready.wait()
            await inner(scope, receive, send)

        return application
