"""Sockets that note what reaches them, and when. Browsers would take the cores that are being measured."""

import asyncio
import contextlib
import json
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed
from websockets.typing import Origin

from .installation import Place
from .processes import Server
from .provider import STAMP

_PATIENCE_SECONDS = 90
_STRAGGLER_SECONDS = 1


class Viewer(ABC):
    def __init__(self, server: Server, path: str) -> None:
        self._server, self._path = server, path
        self.words: list[int] = []
        self.sent: list[float] = []
        self.delays: list[float] = []
        self.saw_last_chunk = False
        self.finished = asyncio.Event()

    @property
    def has_every_word(self) -> bool:
        return self.saw_last_chunk and self.words == list(range(len(self.words)))

    async def open(self) -> ClientConnection:
        cookies = "; ".join(f"{name}={value}" for name, value in self._server.http.cookies.items())
        self.socket = await connect(
            self._server.url.replace("http", "ws", 1) + self._path,
            origin=Origin(self._server.url),
            additional_headers={"Cookie": cookies},
            proxy=None,
            compression=None,
            ping_interval=None,
            open_timeout=_PATIENCE_SECONDS,
        )
        return self.socket

    async def listen(self) -> None:
        with contextlib.suppress(ConnectionClosed):
            async for frame in self.socket:
                self._take(str(frame))
        self.finished.set()

    @abstractmethod
    def _take(self, frame: str) -> None: ...

    def _take_text(self, text: str) -> None:
        for number, sent in re.findall(STAMP, text):
            self.words.append(int(number))
            self.sent.append(float(sent))
            self.delays.append(time.time() * 1000 - float(sent))


class WorkbenchViewer(Viewer):
    def __init__(self, server: Server, place: Place, after: int) -> None:
        super().__init__(server, f"{place.base}live/?after={after}")
        self.place, self.after = place, after
        self.lines: list[int] = []
        self._chunks: set[tuple[int, int]] = set()

    def _take(self, frame: str) -> None:
        message = json.loads(frame)
        for chunk in message.get("chunks", ()):
            # A page that catches up may be sent a chunk again, and ignores it by its number.
            if (key := (message["exchange"], chunk["index"])) not in self._chunks:
                self._chunks.add(key)
                self._take_text("".join(text for _, _, text, _ in chunk["deltas"]))
                self.saw_last_chunk |= '"finish_reason": "stop"' in chunk["raw"]
        if html := message.get("html"):
            self.lines += map(int, re.findall(r'id="event-(\d+)"', html))
            if re.search(r'id="run-state" class="state (?!queued|running)\w', html):
                self.finished.set()


class RelayViewer(Viewer):
    def __init__(self, server: Server, room: str) -> None:
        super().__init__(server, f"/{room}")

    async def open(self) -> ClientConnection:
        self._loop = asyncio.get_running_loop()
        return await super().open()

    def ask_for(self, provider_url: str) -> None:
        """From another thread."""
        asyncio.run_coroutine_threadsafe(self.socket.send(provider_url), self._loop).result()

    def _take(self, frame: str) -> None:
        self._take_text(frame)
        if not frame:
            self.finished.set()


async def watch(viewers: Sequence[Viewer], start: Callable[[], Awaitable[None]]) -> None:
    """Connects them all, calls `start`, and listens until each has seen its end or patience runs out."""
    sockets = [await viewer.open() for viewer in viewers]
    listening = asyncio.gather(*(viewer.listen() for viewer in viewers))
    await asyncio.sleep(_STRAGGLER_SECONDS)
    await start()
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*(v.finished.wait() for v in viewers)), _PATIENCE_SECONDS)
    await asyncio.sleep(_STRAGGLER_SECONDS)
    await asyncio.gather(listening, *(socket.close() for socket in sockets))
