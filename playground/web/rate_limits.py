"""Limits on the requests and sockets of one client address. Each process counts for itself, in memory."""

import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable

from .asgi_middleware import Application, Receive, Scope, Send, is_from_program, refuse_request

REQUEST_BURST = 3000
REQUESTS_PER_SECOND = 100
SOCKET_BURST = 1000
SOCKETS_PER_SECOND = 20
MAX_OPEN_SOCKETS = 2000

TOO_MANY_CLOSE_CODE = 4429  # The code with which a refused socket is closed.
_MAX_ADDRESSES = 10_000


class TokenBuckets:
    """A token bucket for each key. When there are too many, the least recently used is forgotten."""

    def __init__(self, burst: int, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.burst = burst
        self.per_second = per_second
        self._clock = clock
        # Each bucket is the tokens that were left, and the time at which they were counted.
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, key: Hashable) -> bool:
        """Takes one token from the key's bucket, and returns whether there was one."""
        now = self._clock()
        tokens, counted_at = self._buckets.pop(key, (self.burst, now))
        tokens = min(self.burst, tokens + (now - counted_at) * self.per_second)
        is_allowed = tokens >= 1
        if is_allowed:
            tokens -= 1
        self._buckets[key] = (tokens, now)
        if len(self._buckets) > _MAX_ADDRESSES:
            self._buckets.popitem(last=False)
        return is_allowed

    def refusal_message(self, what: str) -> str:
        return (
            f"Too many {what} from your address: the limit is {self.per_second:,} a second, "
            f"after a burst of {self.burst:,}. Wait a moment."
        )


def _client_address(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else ""


class RequestRateLimit:
    def __init__(
        self, inner: Application, buckets: TokenBuckets | None = None, refuse: Application = refuse_request
    ) -> None:
        self.inner = inner
        self.refuse = refuse
        self.buckets = buckets or TokenBuckets(REQUEST_BURST, REQUESTS_PER_SECOND)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Programs are counted apart from pages, so that a runaway loop does not lock out its author.
        if self.buckets.take((_client_address(scope), is_from_program(scope))):
            await self.inner(scope, receive, send)
        else:
            await self.refuse(scope, send, 429, self.buckets.refusal_message("requests"), retry_after=1)


class SocketRateLimit:
    def __init__(
        self, inner: Application, buckets: TokenBuckets | None = None, max_open: int = MAX_OPEN_SOCKETS
    ) -> None:
        self.inner = inner
        self.buckets = buckets or TokenBuckets(SOCKET_BURST, SOCKETS_PER_SECOND)
        self.max_open = max_open
        self._open: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        address = _client_address(scope)
        if self._open[address] >= self.max_open:
            reason = f"Too many open sockets from your address: the limit is {self.max_open:,}."
            return await _refuse_socket(receive, send, reason)
        if not self.buckets.take(address):
            return await _refuse_socket(receive, send, self.buckets.refusal_message("new sockets"))
        self._open[address] += 1
        try:
            await self.inner(scope, receive, send)
        finally:
            self._open[address] -= 1
            if not self._open[address]:
                del self._open[address]


async def _refuse_socket(receive: Receive, send: Send, reason: str) -> None:
    # A page can read why a socket was closed, but not why its handshake was refused.
    await receive()
    await send({"type": "websocket.accept"})
    await send({"type": "websocket.close", "code": TOO_MANY_CLOSE_CODE, "reason": reason})
