"""The recording proxy: a plain ASGI application in front of Django.

A program uses a recorder's URL in place of its provider's base URL. `proxy` receives each call, `relay`
forwards it, `breakpoints` may hold it on the way, and a `Capture` writes it to the queue on disk.
The `worker` stores the queue in the database afterwards, and leaves a long backlog to its `helper`.

`trace_receiver` is a second application. It takes a program's spans, and writes them to the same queue.
"""
