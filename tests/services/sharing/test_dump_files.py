"""A session from a dump or a trace keeps its facts in a file, and claims no others."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers.sessions import read_session
from playground.redaction import Redactor, preview, redact_file
from playground.services.sessions import branches
from playground.services.sharing import snapshots
from playground.transcript.session_file import write_session
from playground.transcript.session_file.versions import as_version_1
from tests.support import traced_session


@pytest.mark.parametrize("data", [traced_session.data(), traced_session.dump_data()], ids=["trace", "dump"])
def test_an_import_and_its_copy_keep_the_facts_and_invent_none(actor, data):
    session = snapshots.restore(actor, read_session(data))
    for each in (session, snapshots.duplicate(actor, session)):
        exported = json.loads(write_session(snapshots.capture(each)))
        assert exported["version"] == 2
        assert exported["exchanges"] == data["exchanges"]
        assert exported.get("tool_runs") == data.get("tool_runs")
        assert exported["branches"][0]["read_as"] == data["branches"][0]["read_as"]


def test_a_fork_has_the_label_and_only_the_tool_runs_of_its_messages(actor):
    session = snapshots.restore(actor, traced_session.file())
    fork = branches.fork(actor, session.current_branch, 1, "early")
    file = snapshots.capture(session, [fork.pk])
    assert file.read_as().label == "an OpenTelemetry trace"
    assert file.entries("tool_runs") == []


def test_version_1_leaves_the_facts_out_and_says_so():
    data = traced_session.data()
    data["tools"] = [{"id": 1, "versions": [{"number": 1, "definition": {"name": "a"}, "guessed": True}]}]
    older, losses = as_version_1(read_session(data))
    assert older.data["version"] == 1
    assert not older.exchanges
    assert len(older.history()) == 4
    assert losses == [
        "what a dump or a trace was read as, with its usage, timings and tool runs",
        "the marks on tools that were guessed from their calls",
    ]


def test_redaction_reaches_exceptions_outputs_and_notes():
    data = traced_session.data()
    data["tool_runs"][0] |= {"exception": "Bad password hunter2-x", "output": "hunter2-x"}
    data["branches"][0]["read_as"]["notes"] = ["Left out hunter2-x."]
    text = write_session(redact_file(read_session(data), Redactor(["hunter2-x", "tools", "trace"])))
    assert "hunter2" not in text
    assert read_session(json.loads(text)).read_as().lacks == ("tools",)


def test_a_key_in_a_traceback_is_offered_for_redaction():
    key = "sk-proj-Ab3dEf6hIj9kLm2nOp5q"
    data = traced_session.data()
    data["tool_runs"][1]["exception"] += f"\n    client = Client({key!r})"
    assert [mark.value for mark in preview(read_session(data))] == [key]


def test_a_tool_run_must_name_a_call():
    data = traced_session.data()
    data["tool_runs"][1]["call_id"] = "c9"
    with pytest.raises(InputError, match="/tool_runs/1/call_id: there is no call in message 2"):
        read_session(data)


def test_a_reported_exchange_may_not_hold_bytes():
    data = traced_session.data()
    data["exchanges"][0]["request"] = {"body": [{"text": "{}"}]}
    with pytest.raises(InputError, match="/exchanges/0/reported: a reported exchange has no bodies"):
        read_session(data)
