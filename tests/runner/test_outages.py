"""No process can renew its leases while the database is away, so none is blamed for that."""

import pytest
from django.db import OperationalError

from playground.runner.supervisor import Supervisor
from playground.services.debugger.shrink import progress as shrinks
from playground.services.runs import leases
from playground.services.suites import jobs as suite_jobs


@pytest.mark.parametrize(
    ("error", "interrupts"),
    [
        pytest.param(OperationalError("couldn't get a connection after 10.00 sec"), False, id="an outage"),
        pytest.param(ValueError("a bug"), True, id="another failure"),
    ],
)
async def test_a_failure_of_other_upkeep(monkeypatch, error, interrupts):
    interrupted = []
    monkeypatch.setattr(leases, "renew", lambda rows: None)
    monkeypatch.setattr(leases, "interrupt_abandoned", lambda: interrupted.append("runs"))
    monkeypatch.setattr(shrinks, "interrupt_abandoned", lambda: None)
    monkeypatch.setattr(suite_jobs, "interrupt_abandoned", lambda: None)

    def failing_job():
        raise error

    supervisor = Supervisor()
    await supervisor._run_if_due(failing_job, 1)
    supervisor._maintain_leases()
    assert bool(interrupted) == interrupts
