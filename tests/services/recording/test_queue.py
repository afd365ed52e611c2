"""The queue's files, the order across machines, and what people are told of a backlog."""

import os
import shutil
from datetime import timedelta

import pytest
from django.utils import timezone

from playground.models import Exchange, QueueProgress, Workspace
from playground.services.recording import backlog, call_queue, other_queues, recorders
from playground.services.recording.call_files import CallReader, CallWriter, DamagedFile
from playground.services.recording.call_queue import QueuedCall
from playground.services.recording.ingest import EarlyEnd
from playground.services.recording.other_queues import OtherQueues
from playground.services.recording.proxied_request import ProxiedRequest
from playground.services.runs.wire import Chunk

CHUNKS = [Chunk(1.5, b"one"), Chunk(2.5, b"two")]
STOPPED = EarlyEnd(Exchange.State.STOPPED, {"cause": "Refused."}, is_withheld=True)


@pytest.fixture
def recorder(actor, provider):
    yield recorders.ensure(actor, provider)
    shutil.rmtree(call_queue.folder(), ignore_errors=True)


@pytest.fixture
def others(recorder):
    running = OtherQueues()
    yield running
    running.leave()


def queue_call(recorder):
    call = QueuedCall.new(recorder)
    with call.writing() as file:
        writer = CallWriter(file)
        writer.write_request(recorder, ProxiedRequest("any", "http://host/", b"sent", unedited_body=b"meant"))
        writer.write_head(200, {"name": "\ud800"})
        for chunk in CHUNKS:
            writer.write_chunk(chunk)
        writer.write_end(3.5, STOPPED, "A line.")
    return call


def test_a_file_is_read_as_it_grows_wherever_a_write_is_cut(recorder):
    call = queue_call(recorder)
    whole = call.path().read_bytes()
    reader = CallReader(call)
    queued = None
    for size in range(len(whole) + 1):
        assert reader.reply.duration_ms is None
        call.path().write_bytes(whole[:size])
        if queued is None:
            reader = CallReader(call)
            queued = reader.read_request()
        else:
            reader.read_reply()
    request = queued.request
    assert (queued.provider_id, queued.user_joined) == (
        recorder.provider_id,
        recorder.member.user.date_joined,
    )
    assert (request.body, request.unedited_body) == (b"sent", b"meant")
    assert (request.started, request.queue_name) == (call.started, call.name)
    reply = reader.reply
    assert (reply.status, reply.headers, reply.chunks) == (200, {"name": "\ud800"}, CHUNKS)
    assert (reply.duration_ms, reply.early_end, reply.log_line) == (3.5, STOPPED, "A line.")


@pytest.mark.parametrize(
    "damage",
    [lambda data: bytes(len(data)), lambda data: data.replace(b"sent", b"sant")],
    ids=["zeros", "one changed byte"],
)
def test_damage_is_noticed(recorder, damage):
    call = queue_call(recorder)
    call.path().write_bytes(damage(call.path().read_bytes()))
    with pytest.raises(DamagedFile, match="damaged at byte 0"):
        CallReader(call).read_request()


def test_a_call_runs_only_while_its_marker_is_locked(recorder):
    call = QueuedCall.new(recorder, run_id="ab12")
    with call.writing():
        assert (call_queue.waiting(), call_queue.ended()) == ([call], [])
    call.path(".running").touch()  # A killed process leaves its marker, but not its lock.
    assert [each.run_id for each in call_queue.ended()] == ["ab12"]


def test_a_request_waits_until_every_other_machine_has_got_as_far(recorder, others):
    call = queue_call(recorder)
    assert others.have_reached(timezone.now())
    assert QueueProgress.objects.get().stored_until == call.started
    now = timezone.now()
    QueueProgress.objects.create(id="other", reported=now, stored_until=now - timedelta(hours=5))
    assert not others.have_reached(now)
    QueueProgress.objects.filter(id="other").update(stored_until=now)
    assert others.have_reached(now)


@pytest.mark.parametrize(
    ("silent_minutes", "waiting", "is_given_up"),
    [(1, {}, True), (1, {"1": 3}, False), (11, {"1": 3}, True)],
    ids=["with no calls", "with calls", "with calls, for long"],
)
def test_a_silent_machine_is_given_up_in_the_end(others, monkeypatch, silent_minutes, waiting, is_given_up):
    then = timezone.now() - timedelta(minutes=silent_minutes)
    QueueProgress.objects.create(id="other", reported=then, stored_until=then, waiting=waiting)
    assert not others.have_reached(timezone.now()), "The database itself may have been away until now."
    monkeypatch.setattr(other_queues, "PATIENCE", timedelta(0))
    assert others.have_reached(timezone.now()) == is_given_up


def test_only_the_last_process_of_an_empty_queue_signs_its_machine_off(recorder):
    processes = [OtherQueues(), OtherQueues()]
    for process in processes:
        process.report()
    counts = []
    for process in processes:
        process.leave()
        counts.append(QueueProgress.objects.count())
    assert counts == [1, 0]


def test_a_backlog_is_shown_once_it_is_late_and_only_in_its_workspace(actor, recorder, web):
    call = queue_call(recorder)
    os.utime(call.path(), (2**32, 2**32))
    assert web.get("/recorder/backlog/").text.strip() == ""
    os.utime(call.path(), (0, 0))
    long_ago = timezone.now() - timedelta(minutes=1)
    QueueProgress.objects.create(id="b", reported=long_ago, stored_until=long_ago, waiting={actor.pk: 2})
    page = web.get("/recorder/backlog/?in-session").text
    assert "3 recorded calls are waiting" in page and "This session may be behind" in page
    outsider = Workspace.objects.create().memberships.create(user=actor.user, role="admin")
    assert backlog.of(outsider).waiting == backlog.Tally()


def test_batches_of_spans_are_not_counted_as_calls(actor, recorder, web):
    failed, batch = QueuedCall.new_batch(actor.pk), QueuedCall.new_batch(actor.pk)
    for each in (failed, batch):
        with each.writing():
            os.utime(each.path(), (0, 0))
    failed.set_aside()
    page = web.get("/recorder/backlog/").text
    assert "1 batch of spans is waiting" in page and "1 batch of spans could not be stored" in page

    long_ago = timezone.now() - timedelta(minutes=1)
    elsewhere = backlog.count_by_member([batch, QueuedCall.new(recorder)])
    QueueProgress.objects.create(id="b", reported=long_ago, stored_until=long_ago, waiting=elsewhere)
    assert "1 recorded call and 2 batches of spans are waiting" in web.get("/recorder/backlog/").text


def test_only_its_owner_discards_a_failed_call(actor, recorder, join):
    queue_call(recorder).set_aside()
    backlog.discard_failed(join("admin"))
    assert backlog.of(actor).failed == backlog.Tally(calls=1)
    backlog.discard_failed(actor)
    assert call_queue.failed() == []
