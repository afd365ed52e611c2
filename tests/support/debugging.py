"""Pasting a request, and running its loop in this process."""

import asyncio
import json

from playground.importers import reader
from playground.outbound.client import close_client
from playground.runner.loop import Loop
from playground.services import diagnosis, imports, leases, outgoing, runs


def paste(actor, pasted, dialect=None):
    """The branch that it becomes."""
    text = pasted if isinstance(pasted, str | bytes) else json.dumps(pasted)
    (session,) = imports.store(actor, reader.read(text, dialect))
    session.refresh_from_db()
    return session.current_branch


def body_of(branch):
    branch.refresh_from_db()
    return outgoing.build(branch).encoded.body


def finding(branch, code):
    branch.refresh_from_db()
    return next(placed for placed in diagnosis.stored(branch) if placed.finding.code == code)


def settle(branch):
    """Advances the queued run until it pauses or ends, and returns it. The test must be transactional."""
    run = runs.latest(branch)
    assert leases.claim(run.pk)

    async def advance():
        await Loop(run.pk).advance()
        await close_client()

    asyncio.run(advance())
    branch.refresh_from_db()
    run.refresh_from_db()
    return run


def go(actor, branch, prompt="", mode="continue"):
    branch.refresh_from_db()
    runs.go(actor, branch, mode, branch.tick, prompt)
    return settle(branch)
