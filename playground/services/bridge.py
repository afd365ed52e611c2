"""Carrying the hub's messages to the other processes, through the Redis channel layer."""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import Callable
from typing import Any

from channels.layers import BaseChannelLayer, get_channel_layer

logger = logging.getLogger(__name__)

_EVERY_PROCESS = "toolstep"
_MAX_UNSENT = 10_000
_PATIENCE_SECONDS = 10
_RETRY_SECONDS = 1

Deliver = Callable[[str, dict[str, Any]], None]


class Bridge:
    """The layer makes one round trip at a time, so all that has gathered meanwhile goes in the next."""

    def __init__(self, layer: BaseChannelLayer, deliver: Deliver) -> None:
        self._layer, self._deliver, self._name = layer, deliver, secrets.token_hex(8)
        self._unsent: deque[tuple[str, dict[str, Any]]] = deque(maxlen=_MAX_UNSENT)
        self._has_unsent = asyncio.Event()
        self._is_losing = False
        self._tasks = [asyncio.create_task(self._speak()), asyncio.create_task(self._hear())]

    @classmethod
    def open(cls, deliver: Deliver) -> "Bridge | None":
        """None for a process that is alone."""
        layer = get_channel_layer()
        return cls(layer, deliver) if layer else None

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    def send(self, group: str, message: dict[str, Any]) -> None:
        self._unsent.append((group, message))
        self._has_unsent.set()

    async def _speak(self) -> None:
        while await self._has_unsent.wait():
            batch = {"type": "batch", "from": self._name, "messages": list(self._unsent)}
            self._unsent.clear()
            self._has_unsent.clear()
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await self._layer.group_send(_EVERY_PROCESS, batch)
                self._is_losing = False
            except Exception as error:
                await self._note_loss(error)

    async def _hear(self) -> None:
        """Once subscribed, the Redis client subscribes again by itself after a restart."""
        while True:
            try:
                channel = await self._layer.new_channel()
                await self._layer.group_add(_EVERY_PROCESS, channel)
                while batch := await self._layer.receive(channel):
                    for group, message in batch["messages"] if batch["from"] != self._name else ():
                        self._deliver(group, message)
            except Exception as error:
                await self._note_loss(error)

    async def _note_loss(self, error: Exception) -> None:
        if not self._is_losing:
            logger.warning("Redis cannot be reached. Pages lag a little until it is back. (%r)", error)
        self._is_losing = True
        await asyncio.sleep(_RETRY_SECONDS)
