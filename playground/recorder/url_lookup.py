"""Finds the row that a URL's secret belongs to, without making a program wait for a failing database."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Any, Generic

from django.db import Error, connection

from playground.models import Recorder, TraceReceiver
from playground.services import threads
from playground.services.recording.recorders import RecorderLookup
from playground.services.recording.secret_urls import Row, SecretLookup
from playground.services.tracing.receivers import ReceiverLookup

_RETRY_SECONDS = 0.2


def _patience_seconds() -> float:
    """SQLite never makes a reader wait, so there a late answer only means that this process is busy."""
    return 1 if connection.vendor == "sqlite" else 0.25


async def _retry_until_prompt(lookup: SecretLookup[Any]) -> None:
    """Keeps the last known row as fresh as the database allows, until it answers in time again."""
    while True:
        began = time.monotonic()
        with contextlib.suppress(Error):
            await threads.run_in_proxy_pool(lookup.find)
            if time.monotonic() - began < _patience_seconds():
                return
        await asyncio.sleep(_RETRY_SECONDS)


class _KnownUrls(Generic[Row]):
    """The URLs of one kind that this process has seen."""

    def __init__(self, new_lookup: Callable[[str], SecretLookup[Row]]) -> None:
        self._new_lookup = new_lookup
        self._lookups: dict[str, SecretLookup[Row]] = {}
        self._retries: dict[str, asyncio.Task[None]] = {}

    async def find(self, secret: str) -> Row | None:
        """Once the database is slow or absent, the last known row stands in. With none, it raises Error."""
        lookup = self._lookups.get(secret) or self._new_lookup(secret)
        if lookup.last_known and secret in self._retries:
            return lookup.last_known
        try:
            async with asyncio.timeout(_patience_seconds() if lookup.last_known else None):
                row = await threads.run_in_proxy_pool(lookup.find)
        except (Error, TimeoutError):
            if lookup.last_known is None:
                raise
            if secret not in self._retries:
                self._retries[secret] = asyncio.create_task(_retry_until_prompt(lookup))
                self._retries[secret].add_done_callback(lambda _: self._retries.pop(secret))
            return lookup.last_known
        if row:
            self._lookups[secret] = lookup
        else:
            self._lookups.pop(secret, None)
        return row


find_recorder = _KnownUrls[Recorder](RecorderLookup).find
find_trace_receiver = _KnownUrls[TraceReceiver](ReceiverLookup).find
