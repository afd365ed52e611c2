"""A batch of spans that was acknowledged reaches its session, whatever befalls the server."""

import json
import signal

import httpx

from tests.support.app import App
from tests.support.live_spans import Program, export_of, user
from tests.support.servers import postgres
from tests.system.faults.outages import full_disk, locked_database, on_linux

SPANS = Program().request([user("Where is order 1042?")], [["lookup"], [[["search"]]]]).spans


def post(url, spans):
    return httpx.post(f"{url}/v1/traces", json=export_of(spans), trust_env=False, timeout=60)


def assert_whole(app):
    (line,) = app.command("sessions").splitlines()
    file = json.loads(app.command("export", line.split()[0]))
    assert [len(file[section]) for section in ("exchanges", "tool_runs", "sub_agents")] == [5, 3, 1]


@on_linux
def test_batches_outlive_a_full_disk_a_locked_database_and_a_kill(app):
    url = app.command("traces").strip()
    post(url, SPANS[:2]).raise_for_status()
    with full_disk(app):
        refused = post(url, SPANS)
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    with locked_database(app):
        for span in reversed(SPANS):
            post(url, [span]).raise_for_status()
        app.stop(signal.SIGKILL)
    assert_whole(app)  # The command stores the queue, with no server.


def test_two_machines_build_one_session_through_an_outage_and_a_kill(tmp_path):
    with postgres() as database:
        env = {"TOOLSTEP_DATABASE_URL": database.url, "TOOLSTEP_SECRET_KEY": "the same for both"}
        with App(tmp_path / "a", env=env) as first, App(tmp_path / "b", env=env) as second:
            url = first.command("traces").strip()
            urls = [url, url.replace(first.url, second.url)]
            for each in urls:
                post(each, SPANS[:3]).raise_for_status()
            database.stop()
            for number, span in enumerate(SPANS):
                post(urls[number % 2], [span]).raise_for_status()
            second.stop(signal.SIGKILL)
            database.start()
            second.command("sessions")
            assert_whole(first)
