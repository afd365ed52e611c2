"""Django and Channels with no app, no middleware, no template and no database: less than `startproject`."""

from channels.routing import ProtocolTypeRouter, URLRouter
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.http import HttpResponse
from django.urls import path

settings.configure(ROOT_URLCONF=__name__, SECRET_KEY="empty", ALLOWED_HOSTS=["127.0.0.1"])

urlpatterns = [path("", lambda request: HttpResponse("<!doctype html><title>Empty</title>"))]
application = ProtocolTypeRouter({"http": get_asgi_application(), "websocket": URLRouter([])})
