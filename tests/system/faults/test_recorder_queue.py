"""Every call that a program got an answer to is stored once and in its place, whatever befalls the server."""

import fcntl
import gzip
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest

from tests.support import agents
from tests.support.agents import KEY, Agent, run_together
from tests.support.app import App
from tests.support.http_user import HttpUser, wait_until
from tests.support.servers import postgres
from tests.support.upstream import Gate, Response, calls
from tests.system.faults import test_trace_queue as traces
from tests.system.faults.outages import full_disk, locked_database, on_linux


def start_recording(app, upstream):
    upstream.script(calls(("tool_0", {})))
    app.add_provider("vendor", upstream.url)
    return app.command("recorder", "vendor").strip()


@pytest.fixture
def url(app, upstream):
    return start_recording(app, upstream)


def queued(app, suffix="call"):
    return sorted(app.folder.glob(f"data/*-queue/*.{suffix}"))


def faults(app, programs):
    wait_until(lambda: not queued(app))
    return list(agents.audit(programs, agents.stored_files(app)))


def warnings_of_sessions(app):
    command = [sys.executable, "-m", "playground", "sessions"]
    return subprocess.run(command, env=app.env, capture_output=True, text=True, check=True).stderr


def query(app, statement):
    with closing(sqlite3.connect(app.folder / "data" / "toolstep.db", timeout=60)) as database, database:
        return database.execute(statement).fetchall()


@contextmanager
def queue_left_unstored(app):
    """Takes the queue's lock, as another process would."""
    folder = app.folder / "data" / "toolstep.db-queue"
    folder.mkdir(exist_ok=True)
    with open(folder / "storing.lock", "a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextmanager
def slow_call(upstream, url):
    """Yields the future of a call that has reached the provider, which answers only afterwards."""
    gate = Gate()
    upstream.script(Response("{}", before=gate), calls(("tool_0", {})))
    body = {"model": "test", "messages": [{"role": "user", "content": "Take your time."}]}
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(httpx.post, f"{url}/chat/completions", json=body, trust_env=False, timeout=90)
        gate.wait_until_reached()
        try:
            yield call
        finally:
            gate.open()


def storing_child(app):
    """Returns the id of the server's child process that has the queue's lock open, or None."""
    with suppress(FileNotFoundError):
        for pid in subprocess.run(
            ["pgrep", "-P", str(app.process.pid)], stdout=subprocess.PIPE
        ).stdout.split():
            if any(each.readlink().name == "storing.lock" for each in Path(f"/proc/{int(pid)}/fd").iterdir()):
                return int(pid)
    return None


def has_ended(pid):
    listing = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], stdout=subprocess.PIPE, text=True)
    return listing.stdout[:1] in ("", "Z")


def test_a_clean_stop_loses_nothing_of_a_crowd(app, url):
    crowd = [Agent(tools=60, stream=bool(number % 2)) for number in range(8)]
    crowd.append(Agent(padding=2_000_000))
    run_together(crowd, [url] * 4)
    app.stop()
    app.start()
    assert faults(app, crowd) == []


def test_a_stop_tells_a_waiting_program_why_and_leaves_its_record(app, upstream, url):
    with slow_call(upstream, url) as call:
        app.stop()
    assert call.result().status_code == 503
    assert "Toolstep is stopping" in call.result().json()["error"]["message"]
    assert "Traceback" not in app.log.read_text()
    app.command("sessions")
    assert query(app, "SELECT state FROM toolstep_exchange") == [("interrupted",)]


def test_a_stop_says_what_it_waits_for_and_a_second_ctrl_c_ends_it(app, url):
    agent = Agent()
    with queue_left_unstored(app):
        agent.step(url)
        app.process.send_signal(signal.SIGINT)
        wait_until(lambda: "Storing 1 recorded call before stopping" in app.log.read_text())
        app.stop(signal.SIGINT)
    assert app.log.read_text().endswith("Ctrl+C stops at once.\n")
    app.start()
    assert faults(app, [agent]) == []


@on_linux
@pytest.mark.parametrize("killed", ["server", "helper"])
def test_a_helper_process_stores_a_long_backlog_and_either_may_be_killed(app, upstream, url, killed):
    crowd = [Agent(), Agent(stream=True)]
    user = HttpUser(app.url)
    with ExitStack() as until_the_kill:
        with queue_left_unstored(app):
            until_the_kill.enter_context(slow_call(upstream, url))  # The helper stays for a running call.
            run_together(crowd, [url] * 8)
            wait_until(lambda: "16 recorded calls are waiting" in user.get("/").text)
        helper = wait_until(lambda: storing_child(app))
        run_together(crowd, [url] * 2)
        wait_until(lambda: len(queued(app)) == 1)
        run_together(crowd, [url] * 2)
        if killed == "server":
            app.stop(signal.SIGKILL)
            wait_until(lambda: has_ended(helper))
            app.start()
        else:
            os.kill(helper, signal.SIGKILL)
            wait_until(lambda: "The recorder's helper failed" in app.log.read_text())
    assert faults(app, crowd) == []


def test_a_queue_is_not_stored_for_whoever_has_its_ids_in_another_database(app, url, tmp_path):
    App(tmp_path / "other").command("backup", tmp_path / "other.db")
    with queue_left_unstored(app):
        Agent().step(url)
        app.stop(signal.SIGKILL)
    for path in app.folder.glob("data/toolstep.db*"):
        if path.is_file():
            path.unlink()
    app.command("restore", tmp_path / "other.db")
    assert "It was recorded for another database" in warnings_of_sessions(app)
    assert query(app, "SELECT id FROM toolstep_session") == []
    assert len(queued(app, "failed")) == 1


def test_a_backlog_is_shown_survives_a_kill_and_is_stored_once_by_a_command(app, url, tmp_path):
    agent = Agent(stream=True)
    user = HttpUser(app.url)
    with locked_database(app):
        run_together([agent], [url] * 3)
        for path in ("/", "/recorder/"):
            wait_until(lambda path=path: "3 recorded calls are waiting" in user.get(path).text)
        app.stop(signal.SIGKILL)
    killed = datetime.now(UTC)
    queue = queued(app)[0].parent
    shutil.copytree(queue, tmp_path / "queue")

    app.command("backup", tmp_path / "backup.db")
    with closing(sqlite3.connect(tmp_path / "backup.db")) as backup:
        assert backup.execute("SELECT state FROM toolstep_exchange").fetchall() == [("answered",)] * 3

    # This is what a kill between storing a call and removing its file leaves behind.
    shutil.copytree(tmp_path / "queue", queue, dirs_exist_ok=True)
    app.start()
    assert faults(app, [agent]) == []
    (file,) = agents.stored_files(app)
    assert all(datetime.fromisoformat(exchange["started"]) < killed for exchange in file["exchanges"])
    assert "waiting to be stored" not in user.get("/").text


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_no_key_reaches_the_queue(app, upstream, url, encoding):
    pack = gzip.compress if encoding == "gzip" else bytes
    reply = pack(json.dumps({"error": {"message": f"Bad key {KEY}."}}).encode())
    one_byte_each = [reply[index : index + 1] for index in range(len(reply))]
    upstream.script(Response(one_byte_each, 401, {"Content-Encoding": encoding, "X-Echo": KEY}))
    body = pack(json.dumps({"messages": [{"role": "user", "content": f"My key is {KEY}."}]}).encode())
    headers = {"Authorization": f"Bearer {KEY}", "Content-Encoding": encoding}
    with locked_database(app):
        got = httpx.post(f"{url}/chat/completions?key={KEY}", content=body, headers=headers, trust_env=False)
        (path,) = queued(app)
        stored = path.read_bytes()
    assert KEY in got.text
    assert b"My key is [redacted]." in stored
    assert KEY.encode() not in stored and url.rpartition("/")[2].encode() not in stored
    wait_until(lambda: not queued(app))
    (session_id,) = [line.split()[0] for line in app.command("sessions").splitlines()]
    assert "Bad key [redacted]." in app.command("export", session_id)


@on_linux
def test_a_full_disk_is_said_and_breaks_no_call(app, url):
    user = HttpUser(app.url)
    words = "A call went through but was not recorded. The server&#x27;s disk is full"
    with full_disk(app):
        Agent().step(url)
        assert words in user.get("/recorder/activity/").text
    later = Agent()
    later.step(url)
    assert faults(app, [later]) == []
    assert user.get("/recorder/activity/").text.count("A call ") == 1


def test_a_call_that_cannot_be_stored_is_set_aside_and_can_be_tried_again(app, url):
    refused, other = Agent(), Agent()
    query(
        app,
        f"CREATE TRIGGER refuse BEFORE INSERT ON toolstep_session WHEN NEW.title = '{refused.task}' "
        "BEGIN SELECT RAISE(ABORT, 'no'); END",
    )
    refused.step(url)
    other.step(url)
    assert faults(app, [other]) == []
    user = HttpUser(app.url)
    assert "1 recorded call could not be stored" in user.get("/").text
    assert "could not be stored. The database failed (IntegrityError)" in app.log.read_text()
    assert "leaves out 1 recorded call that could not be stored" in warnings_of_sessions(app)

    query(app, "DROP TRIGGER refuse")
    user.command("/recorder/backlog/retry/")
    assert faults(app, [refused, other]) == []
    assert queued(app, "failed") == []


def test_two_processes_in_turn_keep_a_conversation_whole(app, url):
    crowd = [Agent(), Agent(stream=True)]
    with App(app.folder) as second:
        urls = [url, url.replace(app.url, second.url)]
        with locked_database(app):
            run_together(crowd, urls * 2)
        run_together(crowd, urls * 2)
        assert faults(app, crowd) == []


def test_two_machines_in_turn_keep_a_conversation_whole_through_an_outage_and_a_kill(tmp_path, upstream):
    crowd = [Agent(), Agent(stream=True)]
    with postgres() as database:
        env = {"TOOLSTEP_DATABASE_URL": database.url, "TOOLSTEP_SECRET_KEY": "the same for both"}
        with App(tmp_path / "a", env=env) as first, App(tmp_path / "b", env=env) as second:
            url = start_recording(first, upstream)
            urls = [url, url.replace(first.url, second.url)]
            trace_url = first.command("traces").strip()
            trace_urls = [trace_url, trace_url.replace(first.url, second.url)]
            for each in trace_urls:
                traces.post(each, traces.SPANS[:3]).raise_for_status()
            run_together(crowd, urls)
            database.stop()
            for number, span in enumerate(traces.SPANS):
                traces.post(trace_urls[number % 2], [span]).raise_for_status()
            run_together(crowd, urls * 2)
            second.stop(signal.SIGKILL)
            database.start()
            # The first machine is back long before the second, whose calls lie between its own.
            run_together(crowd, [url])
            second.start()
            wait_until(lambda: not queued(second))
            assert faults(first, crowd) == []
            assert traces.is_whole(first)


def test_a_command_names_what_it_leaves_out_and_a_call_outlives_its_provider(app, url):
    agent = Agent()
    agent.step(url)
    wait_until(lambda: not queued(app))
    with queue_left_unstored(app):
        agent.step(url)
        assert "leaves out 1 recorded call still in the recorder's queue" in warnings_of_sessions(app)
        ((provider_id,),) = query(app, "SELECT provider_id FROM toolstep_recorder")
        HttpUser(app.url).command(f"/providers/{provider_id}/remove/")
    assert faults(app, [agent]) == []
