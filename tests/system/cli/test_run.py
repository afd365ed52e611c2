"""`toolstep run`, as a process of its own."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from xml.etree import ElementTree

import pytest

from tests.support import conversations, flaky
from tests.support.app import App
from tests.support.upstream import Gate, Upstream, calls, json_response, says

RIGHT = calls(("get_weather", {"city": "Oslo"}))
WRONG = calls(("search\x1b[2J\uffff", {}))
SESSION = {
    "format": "toolstep-session",
    "version": 1,
    "messages": [{"id": 1, "role": "user", "parts": [{"type": "text", "text": flaky.PROMPT}]}],
    "tools": [{"id": 1, "versions": [{"number": 1, "definition": flaky.WEATHER["function"]}]}],
    "branches": [
        {
            "id": 1,
            "dialect": "anthropic",
            "preset": "anthropic",
            "head": 1,
            "settings": {"model": "claude"},
            "tools": [{"tool": 1, "version": 1}],
            "trial": {"scope": "turn"},
            "expectations": [{"kind": "called", "tool": "get_weather"}],
        }
    ],
}


class Terminal(App):
    """A data folder with no server, and a working folder with session.json."""

    subcommand = "run"

    def launch(self, *arguments):
        command = [sys.executable, "-m", "playground", self.subcommand, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        env = self.env | {"TMPDIR": str(self.folder / "tmp")}
        # A test run that was started in the background ignores SIGINT, and its children would too.
        restore_sigint = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        return subprocess.Popen(
            command, env=env, cwd=self.folder, encoding="utf-8", preexec_fn=restore_sigint, **pipes
        )

    def run(self, *arguments, status):
        process = self.launch(*arguments)
        out, err = process.communicate(timeout=120)
        assert (process.returncode, "Traceback" in err) == (status, False), out + err
        return out, err

    def dump_database(self):
        with closing(sqlite3.connect(self.folder / "data/toolstep.db")) as database:
            return list(database.iterdump())


@pytest.fixture(scope="module")
def upstream():
    with Upstream(RIGHT) as running:
        yield running


@pytest.fixture(scope="module")
def configured(tmp_path_factory, upstream):
    app = App(tmp_path_factory.mktemp("configured"))
    app.add_provider("local", upstream.url)
    return app.folder / "data"


@pytest.fixture
def terminal(tmp_path, configured, upstream):
    upstream.requests.clear()
    shutil.copytree(configured, tmp_path / "data")
    (tmp_path / "tmp").mkdir()
    (tmp_path / "session.json").write_text(json.dumps(SESSION), encoding="utf-16")
    return Terminal(tmp_path)


def test_a_failed_trial_is_reported_three_ways_and_its_runs_can_be_run_again(terminal, upstream):
    upstream.script(RIGHT, WRONG, json_response({"error": {"message": "No credit"}}, 402), RIGHT)
    before = terminal.dump_database()
    options = ["--repeat", "4", "--concurrency", "1", "--json", "--junit", "out/junit.xml"]
    out, err = terminal.run("session.json", "--provider", "local", *options, status=1)
    report = json.loads(out)
    assert [run["outcome"] for run in report["runs"]] == ["passed", "failed", "provider_failure", "passed"]
    assert (report["ok"], report["pass_rate"], report["provider_failures"]) == (False, 2 / 3, 1)
    assert err.startswith("4 runs on test @ local: 4 requests.\n[1/4] Run 1 passed.") and "\x1b" not in err
    assert {(request.dialect, request.json["model"]) for request in upstream.requests} == {
        ("chat-completions", "test")
    }
    suite = ElementTree.parse(terminal.folder / "out/junit.xml").find("testsuite")
    assert [[fault.tag for fault in case] for case in suite.iter("testcase")] == [
        [],
        ["failure"],
        ["error"],
        [],
    ]
    assert "No credit" in suite.find("testcase/error").get("message")
    assert terminal.dump_database() == before
    assert list((terminal.folder / "tmp").iterdir()) == []

    saved = report["runs"][1]["saved"]
    assert "search" in (terminal.folder / saved).read_text(encoding="utf-8")
    out, _ = terminal.run(saved, "--provider", "local", "--model", "other", status=0)
    assert "1/1  Calls get_weather" in out
    assert upstream.requests[-1].json["model"] == "other"


def test_a_threshold_lets_some_runs_fail(terminal, upstream):
    upstream.script(WRONG, RIGHT)
    out, _ = terminal.run(
        "session.json", "--provider", "local", "--repeat", "4", "--threshold", "75%", status=0
    )
    assert "PASSED: 3 of 4 passed. Pass rate 75%, with a 95% interval of 30% to 95%." in out


def test_a_run_says_that_it_leaves_sub_agents_out(terminal, upstream):
    upstream.script(RIGHT)
    branches = [{"id": 2, "dialect": "anthropic"}]
    sub_agent = {"id": 1, "caller": 1, "message": 1, "evidence": "attached", "branches": branches}
    (terminal.folder / "session.json").write_text(json.dumps(SESSION | {"sub_agents": [sub_agent]}))
    _, err = terminal.run("session.json", "--provider", "local", status=0)
    assert "not run: 1 sub-agent" in err


def test_an_imported_request_runs_on_a_new_data_folder(terminal):
    request = {"model": "gpt-5", "messages": [conversations.PROMPT]}
    session = terminal.command("import", "-", stdin=json.dumps(request))
    (terminal.folder / "request.json").write_text(terminal.command("export", session.strip()))
    shutil.rmtree(terminal.folder / "data")
    out, _ = terminal.run("request.json", "--provider", "simulated", status=0)
    assert "simulated, not a model" in out and "no expectations" in out and "1/1  Has no findings" in out
    assert not (terminal.folder / "toolstep-failures").exists()


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, ["--provider", "nobody"], "There are: simulated, local"),
        ({}, ["--repeat", "0"], "from 1 to 1000"),
        ({}, ["--threshold", "nan"], "a rate such as 0.9"),
        ({}, ["--branch", "other"], "It has: main"),
        ({}, ["--junit", "session.json"], "it is the session file"),
        ({"expectations": [{"kind": "caled"}]}, [], "/branches/0/expectations: Expectation 1, at /kind"),
        ({"trial": {"scope": "all"}}, [], "/branches/0/trial/scope"),
    ],
    ids=[
        "unknown provider",
        "no runs",
        "threshold is no rate",
        "unknown branch",
        "report over the input",
        "bad expectation",
        "bad scope",
    ],
)
def test_a_wrong_call_sends_nothing(terminal, upstream, changes, options, cause):
    (terminal.folder / "session.json").write_text(
        json.dumps(SESSION | {"branches": [SESSION["branches"][0] | changes]})
    )
    out, err = terminal.run("session.json", "--provider", "local", *options, status=2)
    assert (out, cause in err, upstream.requests) == ("", True, []), err


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_an_interrupted_command_leaves_nothing_behind(terminal, upstream, signal_number):
    upstream.script(says("Never ends", pause=Gate()))
    process = terminal.launch("session.json", "--provider", "local", "--repeat", "5", "--concurrency", "2")
    upstream.wait_for_requests(2)
    process.send_signal(signal_number)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err, len(upstream.requests)) == (130, False, 2)
    assert list((terminal.folder / "tmp").iterdir()) == []


def test_a_folder_gives_one_report_and_a_fault_in_any_file_stops_it_before_a_request(terminal, upstream):
    upstream.script(WRONG, WRONG, RIGHT)
    for folder in ("a", "b", "c", ".hidden", "failures"):
        (terminal.folder / "all" / folder).mkdir(parents=True)
        (terminal.folder / "all" / folder / "same.json").write_text(json.dumps(SESSION))
    (terminal.folder / "all/package.json").write_text("{}")
    options = ["--provider", "local", "--json", "--junit", "junit.xml", "--failures", "all/failures"]
    out, err = terminal.run("all", "all/c/same.json", *options, status=1)
    report = json.loads(out)
    assert [(file["file"], file["ok"]) for file in report["files"]] == [
        ("all/a/same.json", False),
        ("all/b/same.json", False),
        ("all/c/same.json", True),
    ]
    assert (report["ok"], report["total"], report["passed"]) == (False, 3, 1)
    assert len({file["runs"][0]["saved"] for file in report["files"][:2]}) == 2
    assert "all/package.json is not a session file" in err
    root = ElementTree.parse(terminal.folder / "junit.xml").getroot()
    assert (root.get("tests"), root.get("failures"), len(root)) == ("3", "2", 3)

    upstream.requests.clear()
    empty = SESSION | {"messages": [], "branches": [SESSION["branches"][0] | {"head": None}]}
    (terminal.folder / "empty.json").write_text(json.dumps(empty))
    _, err = terminal.run("session.json", "empty.json", "--provider", "local", status=2)
    assert ("empty.json: Branch main has no message" in err, upstream.requests) == (True, [])
