"""ASGI middleware that runs before Django: the limit on bodies, and the check of a socket's origin."""

import json
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings

from playground.core.limits import MAX_UPLOAD_BYTES, MIB
from playground.recorder.headers import is_our_host
from playground.services import storage_errors

Scope = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Scope]]
Send = Callable[[Scope], Awaitable[None]]
Application = Callable[..., Any]


def _header(scope: Scope, name: bytes) -> str:
    return next((value.decode("latin-1") for key, value in scope["headers"] if key == name), "")


def is_from_program(scope: Scope) -> bool:
    """Whether the body is JSON, which only programs that talk to the recorder send. Pages post forms."""
    return "json" in _header(scope, b"content-type")


async def refuse_request(scope: Scope, send: Send, status: int, text: str, retry_after: int = 0) -> None:
    """Sends an error as plain text, or to a program as JSON in the shape that the vendors' SDKs show."""
    if is_from_program(scope):
        content_type = b"application/json"
        body = json.dumps({"error": {"code": status, "message": text}}).encode()
    else:
        content_type = b"text/plain; charset=utf-8"
        body = text.encode()
    headers = [(b"content-type", content_type), (b"content-length", b"%d" % len(body))]
    if retry_after:
        headers.append((b"retry-after", b"%d" % retry_after))
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body})


def route_by_prefix(prefix: str, matching: Application, *, otherwise: Application) -> Application:
    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        chosen = matching if scope["raw_path"].startswith(prefix.encode()) else otherwise
        await chosen(scope, receive, send)

    return application


class BodyLimit:
    """Refuses a body that is too large. Django would spool all of it to disk before anything could."""

    def __init__(self, inner: Application) -> None:
        self.inner = inner

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        declared = _header(scope, b"content-length")
        received = 0
        too_large = f"The upload is larger than the limit of {MAX_UPLOAD_BYTES // MIB} MiB."

        async def counting_receive() -> Scope:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_UPLOAD_BYTES:
                await refuse_request(scope, send, 413, too_large)
                return {"type": "http.disconnect"}
            return message

        if declared.isdigit() and int(declared) > MAX_UPLOAD_BYTES:
            return await refuse_request(scope, send, 413, too_large)
        try:
            await self.inner(scope, counting_receive, send)
        except OSError as error:
            if not storage_errors.is_storage_failure(error):
                raise
            await refuse_request(scope, send, 503, storage_errors.explain(error))


class SameOriginSockets:
    """Refuses a socket that a page of another host or port opened, since a browser sends it our cookies."""

    def __init__(self, inner: Application) -> None:
        self.inner = inner

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if _is_from_our_page(scope):
            await self.inner(scope, receive, send)
        else:
            await receive()
            await send({"type": "websocket.close"})


def _is_from_our_page(scope: Scope) -> bool:
    host = _header(scope, b"host").lower()
    if not is_our_host(host):
        return False
    scheme = "https" if scope.get("scheme") == "wss" else "http"
    our_origins = {f"{scheme}://{host}"}
    if settings.PUBLIC_URL:
        public = urlsplit(settings.PUBLIC_URL)
        our_origins.add(f"{public.scheme}://{public.netloc}".lower())
    return _header(scope, b"origin").lower() in our_origins
