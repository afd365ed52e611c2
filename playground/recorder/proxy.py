"""The ASGI application. It reads a call, and hands it to the route that its URL belongs to."""

import asyncio
import io
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import replace
from typing import Any

from django.db import Error

from playground.core.errors import InputError, LimitError
from playground.core.limits import MAX_REQUEST_BYTES, check_size
from playground.outbound.failures import OutboundError
from playground.services import storage_errors
from playground.services.recording import RECORDER_PATH_PREFIX

from . import addresses, headers
from .breakpoints import CallRefused
from .call import AsgiMessage, ProxyCall, Responder, Send
from .relay import DISCONNECTED
from .routes import ReplayRoute, Route
from .signatures import signer_for_call
from .url_lookup import find_recorder

Receive = Callable[[], Awaitable[AsgiMessage]]
FindRoute = Callable[[str], Awaitable[Route | None]]  # It takes the secret in the URL.

_UNKNOWN_URL = "This URL is unknown or has been revoked. `toolstep recorder PROVIDER` prints the present one."
_STOPPING = "Toolstep is stopping, so the call was cut off. Make it again when Toolstep is back."


class Disconnected(Exception):
    """The program hung up before it had sent its whole request."""


async def read_body(scope: AsgiMessage, receive: Receive) -> bytes:
    declared_size = headers.first_value(scope["headers"], b"content-length")
    if declared_size.isdecimal():
        check_size("The request", int(declared_size), MAX_REQUEST_BYTES)
    body = io.BytesIO()  # It hands its bytes over without a copy, which a list of pieces cannot.
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise Disconnected
        body.write(message.get("body", b""))
        check_size("The request", body.tell(), MAX_REQUEST_BYTES)
        if not message.get("more_body"):
            return body.getvalue()


async def _run_until_disconnect(work: Coroutine[Any, Any, None], receive: Receive) -> None:
    """Runs `work`, and cancels it if the program hangs up first."""
    task = asyncio.create_task(work)
    disconnect = asyncio.ensure_future(receive())  # The body has been read, so no other message can come.
    both: list[asyncio.Future[Any]] = [task, disconnect]
    try:
        await asyncio.wait(both, return_when=asyncio.FIRST_COMPLETED)
    finally:
        task.cancel(DISCONNECTED if disconnect.done() else None)
        disconnect.cancel()
        await asyncio.wait([task])
    if not task.cancelled():
        task.result()


async def _serve(
    route: Route, scope: AsgiMessage, receive: Receive, responder: Responder, secret: str, path: str
) -> None:
    recorder = route.recorder
    responder.dialect = addresses.error_dialect(recorder.provider, path)
    if headers.loads_script(scope["headers"]):
        raise InputError("A browser may not load scripts or styles through this URL.")
    call = ProxyCall(
        recorder=recorder,
        secret=secret,
        method=scope["method"],
        url=addresses.upstream_url(recorder.provider, path, headers.decode(scope["query_string"])),
        headers=headers.for_provider(scope["headers"]),
        body=b"",
        dialect=addresses.dialect_for_path(path) if scope["method"] == "POST" else None,
        session_name=headers.session_name(scope["headers"]),
        run_id=route.run_id,
    )
    try:
        call = replace(call, body=await read_body(scope, receive))
    except LimitError as error:
        await route.note_too_large(call, error)
        raise
    if route.reaches_provider:
        call = replace(call, signer=await signer_for_call(scope, call.body, recorder.provider))
    await _run_until_disconnect(route.answer(call, responder), receive)


async def _stored_route(secret: str) -> Route | None:
    recorder = await find_recorder(secret)
    if recorder is None:
        return None
    return ReplayRoute(recorder) if recorder.replays else Route(recorder)


async def application(
    scope: AsgiMessage, receive: Receive, send: Send, find_route: FindRoute = _stored_route
) -> None:
    """Serves one call. The secret in the path is its only guard: cookies count for nothing here."""
    secret, slash, rest = headers.decode(scope["raw_path"]).removeprefix(RECORDER_PATH_PREFIX).partition("/")
    path = slash + rest
    responder = Responder(send, addresses.error_dialect(None, path))
    try:
        if route := await find_route(secret):
            await _serve(route, scope, receive, responder, secret, path)
        else:
            await responder.send_error(404, "unknown_recorder", _UNKNOWN_URL)
    except Disconnected:
        pass
    except asyncio.CancelledError:
        # Only a server that stops cancels a call. Passing that on would log a traceback and send a bare 500.
        if not responder.has_started:
            await responder.send_error(503, "recorder_stopping", _STOPPING)
    except LimitError as error:
        await responder.send_error(413, "request_too_large", str(error))
    except (InputError, CallRefused) as error:
        await responder.send_error(400, "refused", str(error))
    except Error as error:
        await responder.send_error(503, "database_unavailable", storage_errors.explain(error))
    except OutboundError as error:
        # Once the reply has started, leaving it unfinished cuts the program's connection as ours was cut.
        if not responder.has_started:
            await responder.send_error(502, "provider_unreachable", str(error))
