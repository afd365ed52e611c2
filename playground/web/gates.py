"""What stands in front of Django: the lifespan, the limit on bodies, and the check of a socket's origin."""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.http.request import split_domain_port, validate_host

from playground.runner import supervisor
from playground.transcript.limits import MAX_UPLOAD_BYTES, MIB

Scope = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Scope]]
Send = Callable[[Scope], Awaitable[None]]
Application = Callable[..., Any]


def _header(scope: Scope, name: bytes) -> str:
    return next((value.decode("latin-1") for key, value in scope["headers"] if key == name), "")


async def lifespan(scope: Scope, receive: Receive, send: Send) -> None:
    await receive()
    async with supervisor.running():
        await send({"type": "lifespan.startup.complete"})
        await receive()
    await send({"type": "lifespan.shutdown.complete"})


class BodyLimit:
    """Django spools a whole body to disk before any view or middleware may refuse it."""

    def __init__(self, inner: Application) -> None:
        self.inner = inner

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        declared, received = _header(scope, b"content-length"), 0

        async def refuse() -> None:
            text = f"The upload is larger than the limit of {MAX_UPLOAD_BYTES // MIB} MiB."
            headers = [(b"content-type", b"text/plain; charset=utf-8")]
            await send({"type": "http.response.start", "status": 413, "headers": headers})
            await send({"type": "http.response.body", "body": text.encode()})

        async def counted() -> Scope:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_UPLOAD_BYTES:
                await refuse()
                return {"type": "http.disconnect"}
            return message

        if declared.isdigit() and int(declared) > MAX_UPLOAD_BYTES:
            await refuse()
        else:
            await self.inner(scope, counted, send)


class SameOriginSockets:
    """A browser sends cookies with any page's socket, so the page must be ours: same host, same port."""

    def __init__(self, inner: Application) -> None:
        self.inner = inner

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        host, public = _header(scope, b"host").lower(), urlsplit(settings.PUBLIC_URL)
        ours = {f"{'https' if scope.get('scheme') == 'wss' else 'http'}://{host}"}
        if settings.PUBLIC_URL:
            ours.add(f"{public.scheme}://{public.netloc}".lower())
        known_host = validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
        if known_host and _header(scope, b"origin").lower() in ours:
            await self.inner(scope, receive, send)
        else:
            await receive()
            await send({"type": "websocket.close"})
