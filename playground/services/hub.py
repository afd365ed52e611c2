"""Nudges for sockets and runners. Any of them may be lost: listeners also read the database on a timer.

This process's listeners are told at once, and other processes' by the bridge. Nothing here waits, so neither
a slow viewer nor a missing Redis holds up anyone.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from .bridge import Bridge

Message = dict[str, Any]
Listener = Callable[[Message], None]

RUNNERS = "runners"

_loop: asyncio.AbstractEventLoop | None = None
_wake_runner: Callable[[], None] | None = None
_bridge: Bridge | None = None
_listeners: dict[str, set[Listener]] = {}


def attach(wake_runner: Callable[[], None]) -> None:
    """Called by this process's runner, on its loop. Without one, as in most commands, nudges do nothing."""
    global _loop, _wake_runner, _bridge
    _loop, _wake_runner, _bridge = asyncio.get_running_loop(), wake_runner, Bridge.open(_hand_out)


def detach() -> None:
    global _loop, _wake_runner, _bridge
    if _bridge:
        _bridge.close()
    _loop = _wake_runner = _bridge = None


def session_group(session_id: str) -> str:
    return f"session.{session_id}"


def join(group: str, listener: Listener) -> None:
    _listeners.setdefault(group, set()).add(listener)


def leave(group: str, listener: Listener) -> None:
    _listeners[group].discard(listener)
    if not _listeners[group]:
        del _listeners[group]


def listener_count() -> int:
    return sum(map(len, _listeners.values()))


def _hand_out(group: str, message: Message) -> None:
    for listener in _listeners.get(group, ()):
        listener(message)


def publish(group: str, message: Message) -> None:
    """On the loop."""
    _hand_out(group, message)
    if _bridge:
        _bridge.send(group, message)


def warn_viewers(text: str) -> None:
    """On the loop. Tells this process's pages of trouble that the database cannot be asked to record."""
    for group in _listeners:
        _hand_out(group, {"type": "warning", "text": text})


def publish_soon(group: str, message: Message) -> None:
    """From any thread."""
    if _loop is not None and not _loop.is_closed():
        _loop.call_soon_threadsafe(publish, group, message)


def wake_viewers(session_id: str, only_of_branch: int | None = None) -> None:
    publish_soon(session_group(session_id), {"type": "wake", "branch": only_of_branch})


def wake_runner() -> None:
    if _loop is not None and _wake_runner is not None and not _loop.is_closed():
        _loop.call_soon_threadsafe(_wake_runner)


def wake_all_runners() -> None:
    wake_runner()
    publish_soon(RUNNERS, {"type": "wake"})
