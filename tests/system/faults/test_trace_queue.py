"""A batch of spans that was acknowledged reaches its session, whatever befalls the server."""

import json
import signal

import httpx

from tests.support.app import App
from tests.support.live_spans import Program, export_of, user
from tests.system.faults.outages import full_disk, locked_database, on_linux

SPANS = Program().request([user("Where is order 1042?")], [["lookup"], [[["search"]]]]).spans


def post(url, spans):
    return httpx.post(f"{url}/v1/traces", json=export_of(spans), trust_env=False, timeout=60)


def is_whole(app):
    (line,) = app.command("sessions", "--search", "order 1042").splitlines()
    file = json.loads(app.command("export", line.split()[0]))
    return [len(file.get(section, ())) for section in ("exchanges", "tool_runs", "sub_agents")] == [5, 3, 1]


@on_linux
def test_batches_outlive_a_full_disk_a_locked_database_a_kill_and_a_restore(app):
    url = app.command("traces").strip()
    post(url, SPANS[:2]).raise_for_status()
    with full_disk(app):
        refused = post(url, SPANS)
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    with locked_database(app):
        for span in reversed(SPANS):
            post(url, [span]).raise_for_status()
        app.stop(signal.SIGKILL)
    backup = app.folder / "backup.db"
    app.command("backup", backup)  # The command stores the queue first, with no server.
    restored = App(app.folder / "restored")
    restored.command("restore", backup)
    assert is_whole(restored)
