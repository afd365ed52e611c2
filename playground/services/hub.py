"""Nudges for sockets and runners. Any of them may be lost: listeners also read the database on a timer."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from channels.layers import get_channel_layer

logger = logging.getLogger(__name__)

RUNNERS = "runners"

_loop: asyncio.AbstractEventLoop | None = None
_wake_runner: Callable[[], None] | None = None


def attach(wake_runner: Callable[[], None]) -> None:
    """Called by this process's runner, on its loop. Without one, as in most commands, nudges do nothing."""
    global _loop, _wake_runner
    _loop, _wake_runner = asyncio.get_running_loop(), wake_runner


def detach() -> None:
    global _loop, _wake_runner
    _loop = _wake_runner = None


def session_group(session_id: str) -> str:
    return f"session.{session_id}"


async def publish(group: str, message: dict[str, Any]) -> None:
    try:
        if layer := get_channel_layer():
            await asyncio.wait_for(layer.group_send(group, message), timeout=1)
    except Exception as error:
        logger.debug("A nudge was lost: %r", error)


def publish_soon(group: str, message: dict[str, Any]) -> None:
    """From any thread."""
    if _loop is not None and not _loop.is_closed():
        asyncio.run_coroutine_threadsafe(publish(group, message), _loop)


def wake_viewers(session_id: str) -> None:
    publish_soon(session_group(session_id), {"type": "wake"})


def wake_runner() -> None:
    if _loop is not None and _wake_runner is not None and not _loop.is_closed():
        _loop.call_soon_threadsafe(_wake_runner)


def wake_all_runners() -> None:
    wake_runner()
    publish_soon(RUNNERS, {"type": "wake"})
