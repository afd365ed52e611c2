"""The root URL configuration, which collects the routes of every feature.

A feature's `urls` module may define any of three lists: `urlpatterns`, `session_patterns` (under a session's
address) and `branch_patterns` (under a branch's address). The sockets' routes are here.
"""

from importlib import import_module
from typing import Any

from channels.generic.websocket import AsyncWebsocketConsumer
from django.urls import include, path

from . import errors
from .sessions.socket.consumer import SessionConsumer
from .sharing.consumer import LinkConsumer
from .sharing.urls import LINKED_BRANCH

FEATURES = [
    "sessions",
    "accounts",
    "runs",
    "sharing",
    "debugger",
    "trials",
    "suites",
    "tools",
    "providers",
    "recording",
    "sub_agents",
]

_SESSION = "sessions/<session_id>/"
_BRANCH = f"{_SESSION}branches/<int:branch_id>/"


def _collect(list_name: str) -> list[Any]:
    routes: list[Any] = []
    for feature in FEATURES:
        module = import_module(f"playground.web.{feature}.urls")
        routes += getattr(module, list_name, [])
    return routes


def _socket_path(route: str, consumer: type[AsyncWebsocketConsumer]) -> Any:
    application: Any = consumer.as_asgi()  # Django's type hints for `path` know only views.
    return path(route, application)


class _RefusingConsumer(AsyncWebsocketConsumer):
    async def connect(self) -> None:
        await self.close()


urlpatterns = [
    *_collect("urlpatterns"),
    path(_SESSION, include(_collect("session_patterns"))),
    path(_BRANCH, include(_collect("branch_patterns"))),
]

UNKNOWN_SOCKETS = [_socket_path("<path:_>", _RefusingConsumer), _socket_path("", _RefusingConsumer)]
socket_patterns = [
    _socket_path(f"{_BRANCH}live/", SessionConsumer),
    _socket_path(f"{LINKED_BRANCH}live/", LinkConsumer),
    *UNKNOWN_SOCKETS,
]

handler400 = errors.bad_request
handler404 = errors.not_found
handler500 = errors.server_error
