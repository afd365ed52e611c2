"""How often one address may ask. Each process counts for itself, in memory."""

import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable

from .gates import Application, Receive, Scope, Send, is_from_program, refuse_request

REQUEST_BURST = 3000
REQUESTS_A_SECOND = 100
SOCKET_BURST = 1000
SOCKETS_A_SECOND = 20
MAX_OPEN_SOCKETS = 2000

TOO_MANY = 4429
_MAX_ADDRESSES = 10_000


class Allowance:
    """A token bucket for each key. Those not heard from for longest are forgotten first."""

    def __init__(self, burst: int, a_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.burst, self.a_second, self._clock = burst, a_second, clock
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, key: Hashable) -> bool:
        now = self._clock()
        left, then = self._buckets.pop(key, (self.burst, now))
        left = min(self.burst, left + (now - then) * self.a_second)
        self._buckets[key] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MAX_ADDRESSES:
            self._buckets.popitem(last=False)
        return left >= 1

    def refusal(self, what: str) -> str:
        return (
            f"Too many {what} from your address: the limit is {self.a_second:,} a second, "
            f"after a burst of {self.burst:,}. Wait a moment."
        )


def _address(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else ""


class RequestRate:
    def __init__(self, inner: Application, allowance: Allowance | None = None) -> None:
        self.inner = inner
        self.allowance = allowance or Allowance(REQUEST_BURST, REQUESTS_A_SECOND)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Apart, so that a program in a runaway loop does not lock its author out of the page that shows it.
        if self.allowance.take((_address(scope), is_from_program(scope))):
            await self.inner(scope, receive, send)
        else:
            await refuse_request(scope, send, 429, self.allowance.refusal("requests"), retry_after=1)


class SocketRate:
    def __init__(
        self, inner: Application, allowance: Allowance | None = None, most_open: int = MAX_OPEN_SOCKETS
    ) -> None:
        self.inner = inner
        self.allowance = allowance or Allowance(SOCKET_BURST, SOCKETS_A_SECOND)
        self.most_open = most_open
        self._open: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        address = _address(scope)
        if self._open[address] >= self.most_open:
            reason = f"Too many open sockets from your address: the limit is {self.most_open:,}."
            return await _refuse_socket(receive, send, reason)
        if not self.allowance.take(address):
            return await _refuse_socket(receive, send, self.allowance.refusal("new sockets"))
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
    await send({"type": "websocket.close", "code": TOO_MANY, "reason": reason})
