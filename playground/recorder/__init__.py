"""The recording proxy: a plain ASGI application in front of Django."""
