"""Routes for sockets."""

from typing import Any

from channels.generic.websocket import AsyncWebsocketConsumer
from django.urls import path

from .gates import Receive, Scope, Send


def socket_path(route: str, consumer: type[AsyncWebsocketConsumer]) -> Any:
    def application(scope: Scope, receive: Receive, send: Send) -> Any:
        return consumer()(scope, receive, send)  # type: ignore[arg-type]

    return path(route, application)


class _Refusing(AsyncWebsocketConsumer):
    async def connect(self) -> None:
        await self.close()


UNKNOWN_SOCKETS = [socket_path("<path:_>", _Refusing), socket_path("", _Refusing)]
