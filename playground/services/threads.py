"""Thread pools in which code on the event loop calls the services, which block on the database.

Each kind of job has its own pool, so that a crowd of viewers cannot hold up the runs, and neither of them can
hold up the renewal of leases.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from django.db import Error, connection

P = ParamSpec("P")
T = TypeVar("T")

_work_pool = ThreadPoolExecutor(6, "work")
_page_pool = ThreadPoolExecutor(3, "pages")
_upkeep_pool = ThreadPoolExecutor(1, "upkeep")
_proxy_pool = ThreadPoolExecutor(2, "proxy")
_queue_pool = ThreadPoolExecutor(2, "queue")
_span_pool = ThreadPoolExecutor(1, "spans")
_recording_pool = ThreadPoolExecutor(1, "recording")
_trial_pool = ThreadPoolExecutor(1, "trials")
_work_pool_of_task = ContextVar("work", default=_work_pool)


def use_trial_pool() -> None:
    """Sends the later work of this task, and of the tasks that it starts, to the trials' pool.

    That pool has one thread. However many trials are running, a person therefore waits behind one short
    transaction at most.
    """
    _work_pool_of_task.set(_trial_pool)


def _call_and_release_connection(job: Callable[[], T]) -> T:
    try:
        return job()
    except Error:
        connection.close()  # It may be broken, so the next job opens a new one.
        raise
    finally:
        if connection.vendor != "sqlite":
            connection.close()  # This returns it to PostgreSQL's connection pool.


def drop_dead_connections() -> None:
    """Removes broken connections from PostgreSQL's pool.

    After a restart the pool would otherwise hand out each of them in turn, with ever longer pauses between.
    """
    if pool := getattr(connection, "pool", None):
        pool.check()


async def _run(pool: ThreadPoolExecutor, job: Callable[[], T]) -> T:
    return await asyncio.wrap_future(pool.submit(_call_and_release_connection, job))


async def run_in_work_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a job that advances a run, or any other job that has no pool of its own."""
    return await _run(_work_pool_of_task.get(), lambda: function(*args, **kwargs))


async def run_in_page_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a job on behalf of a viewer."""
    return await _run(_page_pool, lambda: function(*args, **kwargs))


async def run_in_upkeep_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs one of the supervisor's jobs, such as claiming runs or renewing leases."""
    return await _run(_upkeep_pool, lambda: function(*args, **kwargs))


async def run_in_proxy_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a lookup for the recording proxy. These only read, so a locked database holds up no call."""
    return await _run(_proxy_pool, lambda: function(*args, **kwargs))


async def run_in_queue_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a job that adds to the recorder's queue. A program waits for it, so it uses no database."""
    return await _run(_queue_pool, lambda: function(*args, **kwargs))


async def run_in_span_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a job that unpacks a batch of spans and queues it. One thread bounds the memory for that."""
    return await _run(_span_pool, lambda: function(*args, **kwargs))


async def run_in_recording_pool(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs a job that stores a recorded request. The pool has one thread, so they are stored in order."""
    return await _run(_recording_pool, lambda: function(*args, **kwargs))
