"""The ASGI application. It serves pages, static files, sockets and the recorder, and hosts the runner."""

import gc
import os

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "playground.settings")

from django.core.asgi import get_asgi_application

_pages = get_asgi_application()

# These imports need Django to be set up, which the line above does.
# ruff: noqa: E402
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.sessions import SessionMiddlewareStack
from django.conf import settings
from servestatic import ServeStaticASGI

from playground.recorder import proxy, trace_receiver, worker
from playground.runner import supervisor
from playground.services.recording import RECORDER_PATH_PREFIX
from playground.services.tracing import TRACES_PATH_PREFIX
from playground.web.asgi_middleware import BodyLimit, Receive, SameOriginSockets, Scope, Send, route_by_prefix
from playground.web.rate_limits import RequestRateLimit, SocketRateLimit
from playground.web.urls import socket_patterns


async def _lifespan(scope: Scope, receive: Receive, send: Send) -> None:
    """Keeps the runner and the recorder's worker going from the server's start until its shutdown."""
    await receive()  # lifespan.startup
    # Without this, each full garbage collection walks all the loaded code again while every stream waits.
    gc.freeze()
    async with supervisor.running():
        worker.start(uses_helper=True)
        try:
            await send({"type": "lifespan.startup.complete"})
            await receive()  # lifespan.shutdown
        finally:
            await worker.finish()
    await send({"type": "lifespan.shutdown.complete"})


_pages_and_recorder = RequestRateLimit(
    route_by_prefix(RECORDER_PATH_PREFIX, proxy.application, otherwise=BodyLimit(_pages))
)
# Traces have a rate limit of their own, so that a busy exporter holds up no page and no recorded call.
_traces = RequestRateLimit(trace_receiver.application, refuse=trace_receiver.refuse)
_requests = route_by_prefix(TRACES_PATH_PREFIX, _traces, otherwise=_pages_and_recorder)
_sockets = SocketRateLimit(SessionMiddlewareStack(URLRouter(socket_patterns)))

application = ProtocolTypeRouter(
    {
        "lifespan": _lifespan,
        "http": ServeStaticASGI(_requests, root=settings.STATIC_DIR, prefix=settings.STATIC_URL, max_age=0),
        "websocket": SameOriginSockets(_sockets),
    }
)
