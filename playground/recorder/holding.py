"""Waiting at a breakpoint. Where the breakpoint itself fails, the call goes on."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from django.db import Error

from playground.services import threads
from playground.services.recording import holds, upkeep
from playground.services.recording.holds import Verdict

from .call import Call
from .tap import explain

_LOOK_EVERY_SECONDS = 0.2
_LOOKS_A_RENEWAL = 15


class Refused(Exception):
    """A person ended the call at a breakpoint."""


async def _wait(hold_id: int) -> Verdict:
    looks = count(1)
    try:
        while True:
            await asyncio.sleep(_LOOK_EVERY_SECONDS)
            renew = next(looks) % _LOOKS_A_RENEWAL == 0
            if verdict := await threads.for_work(holds.verdict, hold_id, renew=renew):
                return verdict
    finally:
        with contextlib.suppress(Error):  # Its lease will run out.
            await threads.for_work(holds.forget, hold_id)


async def _edit(call: Call, side: str, hold: Callable[[], int | None]) -> bytes | None:
    try:
        hold_id = await threads.for_work(hold)
        verdict = Verdict() if hold_id is None else await _wait(hold_id)
    except Exception as error:
        upkeep.report(call.recorder, f"A {side} went through without being held. {explain(error)}")
        return None
    if verdict.is_refused:
        raise Refused(f"The {side} was refused at a breakpoint.")
    return verdict.edited


async def request(call: Call, dialect: str) -> Call:
    """The same call, unless it was edited."""
    edited = await _edit(
        call, "request", lambda: holds.hold_request(call.recorder, dialect, call.heard().body)
    )
    if edited is None:
        return call
    headers = {name: value for name, value in call.headers.items() if name != "content-encoding"}
    return replace(call, body=edited, headers=headers)


async def reply(call: Call, dialect: str, body: bytes, encoding: str) -> bytes | None:
    """The edited reply, not compressed; None for one that goes on as it came."""

    def readable() -> bytes:
        return call.readable(body, encoding, "The reply")

    edited = await _edit(call, "reply", lambda: holds.hold_reply(call.recorder, dialect, readable()))
    if edited is None:
        return None
    return await threads.for_work(lambda: holds.as_it_came(dialect, readable(), edited))
