"""Nudges for sockets and runners. Any of them may be lost: listeners also read the database on a timer.

A process has one channel, and hands what it hears to its listeners. They never wait, so neither a slow viewer
nor a missing Redis holds up anyone.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import Any

from channels.layers import get_channel_layer

logger = logging.getLogger(__name__)

Message = dict[str, Any]
Listener = Callable[[Message], None]

RUNNERS = "runners"
_PATIENCE_SECONDS = 1

_loop: asyncio.AbstractEventLoop | None = None
_wake_runner: Callable[[], None] | None = None
_listeners: dict[str, set[Listener]] = {}
_channel = ""
_is_losing = False


def attach(wake_runner: Callable[[], None]) -> None:
    """Called by this process's runner, on its loop. Without one, as in most commands, nudges do nothing."""
    global _loop, _wake_runner
    _loop, _wake_runner = asyncio.get_running_loop(), wake_runner


def detach() -> None:
    global _loop, _wake_runner, _channel
    _loop, _wake_runner, _channel = None, None, ""


def session_group(session_id: str) -> str:
    return f"session.{session_id}"


async def _tell_layer(method: str, group: str, argument: object) -> None:
    with contextlib.suppress(Exception):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await getattr(get_channel_layer(), method)(group, argument)


async def join(group: str, listener: Listener) -> None:
    """Call it again now and then, since groups expire and Redis may have been away."""
    _listeners.setdefault(group, set()).add(listener)
    if _channel:
        await _tell_layer("group_add", group, _channel)


async def leave(group: str, listener: Listener) -> None:
    _listeners.get(group, set()).discard(listener)
    if not _listeners.get(group):
        _listeners.pop(group, None)
        await _tell_layer("group_discard", group, _channel)


def listener_count() -> int:
    return sum(map(len, _listeners.values()))


async def hear() -> None:
    """Runs for as long as the process serves."""
    global _channel
    while layer := get_channel_layer():
        try:
            _channel = await layer.new_channel()
            for group in list(_listeners):
                await _tell_layer("group_add", group, _channel)
            while message := await layer.receive(_channel):
                for listener in _listeners.get(message["group"], ()):
                    listener(message)
        except Exception as error:
            _note_loss(error)
            await asyncio.sleep(_PATIENCE_SECONDS)


def _note_loss(error: Exception) -> None:
    global _is_losing
    if not _is_losing:
        logger.warning("Redis cannot be reached. Pages lag a little until it is back. (%r)", error)
    _is_losing = True


async def publish(group: str, message: Message) -> None:
    global _is_losing
    try:
        if layer := get_channel_layer():
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await layer.group_send(group, message | {"group": group})
    except Exception as error:
        _note_loss(error)
    else:
        _is_losing = False


def warn_viewers(text: str) -> None:
    """On the loop. Tells this process's pages of trouble that the database cannot be asked to record."""
    for listeners in _listeners.values():
        for listener in listeners:
            listener({"type": "warning", "text": text})


def publish_soon(group: str, message: Message) -> None:
    """From any thread."""
    if _loop is not None and not _loop.is_closed():
        asyncio.run_coroutine_threadsafe(publish(group, message), _loop)


def wake_viewers(session_id: str, only_of_branch: int | None = None) -> None:
    publish_soon(session_group(session_id), {"type": "wake", "branch": only_of_branch})


def wake_runner() -> None:
    if _loop is not None and _wake_runner is not None and not _loop.is_closed():
        _loop.call_soon_threadsafe(_wake_runner)


def wake_all_runners() -> None:
    wake_runner()
    publish_soon(RUNNERS, {"type": "wake"})
