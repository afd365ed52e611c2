"""A Channels relay that stores nothing and asks for no login.

A socket at /ROOM that is sent a provider's URL fetches the reply, and the room's sockets get each word of it.
"""

import asyncio
import json
import os
from typing import Any

import httpx
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.routing import ProtocolTypeRouter, URLRouter
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.http import HttpResponse
from django.urls import path

PAGE = """<!doctype html><title>Relay</title><p data-stream></p><script>
const text = document.querySelector("p").appendChild(new Text());
window.socket = new WebSocket(`ws://${location.host}/page`);
socket.onopen = () => (document.body.dataset.live = "true");
socket.onmessage = (event) => text.appendData(event.data);
</script>"""

_layer: dict[str, Any] = {"BACKEND": "channels.layers.InMemoryChannelLayer"}
if _redis := os.environ.get("TOOLSTEP_REDIS_URL"):
    _layer = {"BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer", "CONFIG": {"hosts": [_redis]}}
settings.configure(
    ROOT_URLCONF=__name__, SECRET_KEY="relay", ALLOWED_HOSTS=["127.0.0.1"], CHANNEL_LAYERS={"default": _layer}
)
_client = httpx.AsyncClient(trust_env=False, timeout=None, limits=httpx.Limits(max_connections=None))


class Relay(AsyncWebsocketConsumer):
    async def connect(self) -> None:
        self.room = self.scope["url_route"]["kwargs"]["room"]
        await self.channel_layer.group_add(self.room, self.channel_name)
        await self.accept()

    async def disconnect(self, code: int) -> None:
        await self.channel_layer.group_discard(self.room, self.channel_name)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        self.relaying = asyncio.create_task(self._relay(f"{text_data}/chat/completions"))

    async def _relay(self, url: str) -> None:
        async with _client.stream("POST", url) as reply:
            async for line in reply.aiter_lines():
                if line.startswith("data: {"):
                    text = json.loads(line[6:])["choices"][0]["delta"].get("content", "")
                    await self.channel_layer.group_send(self.room, {"type": "word", "text": text})

    async def word(self, message: dict[str, str]) -> None:
        await self.send(message["text"])


urlpatterns = [path("", lambda request: HttpResponse(PAGE))]
_relay: Any = Relay.as_asgi()
application = ProtocolTypeRouter(
    {"http": get_asgi_application(), "websocket": URLRouter([path("<room>", _relay)])}
)
