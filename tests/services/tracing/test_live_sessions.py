"""Spans come late, twice and out of order, and their session follows them in place."""

import json
import random
import shutil
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from playground.importers import reader
from playground.importers.sessions import read_session
from playground.models import Branch, Comment, Exchange, Run, Session, StoredSpan, SubAgent, Trace
from playground.services.debugger import imports
from playground.services.events import changing
from playground.services.recording import call_queue, maintenance
from playground.services.runs import wire
from playground.services.sessions import branches, history, sessions
from playground.services.sharing import snapshots
from playground.services.sub_agents import moving
from playground.services.tools import session_tools
from playground.services.tracing import expiry, receivers, spans
from playground.transcript.messages import Message, Text
from playground.transcript.requests import Tool
from tests.support.live_spans import Program, answer, export_of, outline, user
from tests.support.people import add_member
from tests.support.running import run_until_idle
from tests.support.span_sender import Sender

QUESTION = "Where is order 1042?"


@pytest.fixture
def send(actor):
    receiver = receivers.ensure(actor)
    yield Sender(actor)
    maintenance.store_errors()
    maintenance.clear_errors(receiver)
    shutil.rmtree(call_queue.folder(), ignore_errors=True)


def loop(plan, **options):
    return Program().request([user(QUESTION)], plan, **options).spans


def chats(sent):
    return [span for span in sent if span["name"] == "chat"]


def conversation(turn_count):
    """Returns the spans of each of the traces that make up one conversation."""
    program = Program()
    messages = []
    for number in range(turn_count):
        messages.append(user(f"And what of order {number}?"))
        program.request(messages, [["lookup"]], window=3)
    trace_ids = dict.fromkeys(span["traceId"] for span in program.spans)
    return [[span for span in program.spans if span["traceId"] == each] for each in trace_ids]


def retried():
    program = Program()
    root = program.begin("POST /chat")
    for text in ("One way.", "Another way.", "A third way."):
        program.chat(root, [user("Hello"), answer("Hi."), user(QUESTION)], answer(text))
    program.end(root)
    return program.spans


def call_by_call():
    program = Program()
    program.agent(None, [user(QUESTION)], [["lookup"], ["track"], ["refund"]], trace_for_each_call=True)
    return chats(program.spans)


def two_runs():
    return loop([["lookup"]]) + Program(2).request([user(QUESTION)], [["lookup"], ["track"]]).spans


RUNS = {
    "parallel calls": lambda: loop([["lookup", "track"], ["refund"]], tools=["lookup", "track", "refund"]),
    "nested sub-agents": lambda: loop([["lookup", [["search", [["search"]]]]], [[["search"]]]]),
    "a trimmed history": lambda: loop([["lookup"], ["track"], ["lookup"], ["refund"]], window=2),
    "a trace for each turn": lambda: [span for trace in conversation(4) for span in trace],
    "a trace for each call": call_by_call,
    "retries": retried,
    "two runs": two_runs,
}


def outlines(found):
    """Each session goes through the file's own checks on the way."""
    files = [read_session(json.loads(json.dumps(snapshots.capture(each).data))) for each in found]
    return sorted(map(outline, files), key=repr)


def assert_same_as_pasted(actor, sent):
    connection.check_constraints()
    live = outlines(Session.objects.all())
    assert live == outlines(imports.store(actor, reader.read(json.dumps(export_of(sent)))))


def texts_on(branch):
    branch.refresh_from_db()
    return [message.text for message in history.messages_of(branch)]


def comment_on(branch, depth):
    message = history.message_at(branch, depth)
    call_id = message.value.calls[0].id if message.value.calls else ""
    return Comment.objects.create(session=branch.session, message=message, call_id=call_id, text="Look")


@pytest.mark.parametrize("seed", range(2), ids=lambda seed: f"seed {seed}")
@pytest.mark.parametrize("run", RUNS)
def test_any_order_split_and_repetition_ends_as_the_paste_does(actor, send, run, seed):
    chance = random.Random(f"{run} {seed}")
    sent = RUNS[run]()
    left = sent + chance.sample(sent, len(sent) // 3)
    chance.shuffle(left)
    while left:
        size = chance.randint(1, 3)
        send.store(left[:size])
        del left[:size]
        if chance.random() < 0.8:
            send.build()
    send.build()
    assert StoredSpan.objects.count() == receivers.of(actor).span_count == len(sent)
    assert_same_as_pasted(actor, sent)


def meddle(actor, chance):
    """Does one thing on a random branch. Returns a branch that must keep its messages from now on, if any."""
    branch = chance.choice(list(Branch.objects.order_by("pk")))
    depth = chance.randint(1, branch.head_depth)
    own_message = [Message("user", (Text("Mine"),))]
    match chance.choice(["comment", "fork", "go on"]):
        case "comment":
            comment_on(branch, depth)
            return None
        case "fork":
            return branches.fork(actor, branch, depth, "idea", own_message)
    with changing(branch):
        history.append(branch, own_message)
    return branch


@pytest.mark.parametrize("run", RUNS)
def test_nothing_that_a_person_does_between_batches_is_lost(actor, send, run):
    chance = random.Random(run)
    sent = RUNS[run]()
    own_texts = {}
    for span in chance.sample(sent, len(sent)):
        send([span])
        if Session.objects.exists() and (branch := meddle(actor, chance)):
            own_texts[branch] = texts_on(branch)

    connection.check_constraints()
    files = [read_session(snapshots.capture(session).data) for session in Session.objects.all()]
    assert sum(len(file.entries("comments")) for file in files) == Comment.objects.count()
    assert sum(len(file.exchanges) for file in files) == len(chats(sent))
    shown = [[each.text for each in file.history(branch)] for file in files for branch in file.all_branches]
    for branch, texts in own_texts.items():
        assert texts_on(branch) == texts
        assert texts in shown


def test_a_burst_of_batches_is_built_once(send):
    for span in [span for trace in conversation(4) for span in trace]:
        send.store([span])
    send.build()
    assert (send.build_count, Session.objects.count()) == (1, 1)


def test_a_batch_that_comes_again_changes_nothing(send):
    sent = loop([["lookup"]])
    send(sent)
    last_event = Session.objects.get().last_event
    send(sent)
    assert (Session.objects.get().last_event, send.build_count) == (last_event, 1)


def test_a_growing_trace_keeps_its_rows_and_what_a_person_added(actor, send):
    sent = loop([["lookup"], ["track"]])
    send(sent[:1])
    session = Session.objects.get()
    branch = session.current_branch
    first_exchange = Exchange.objects.get()
    comment = comment_on(branch, 2)
    sessions.rename(actor, session, "Mine")
    with changing(branch):
        session_tools.add_many(actor, branch, [Tool({"name": "drafted"})], listed=False)
    fork = branches.fork(actor, branch, 1, "idea", [Message("user", (Text("Try this"),))])

    send(sent[1:])
    file = snapshots.capture(Session.objects.get(pk=session.pk))
    assert (file.title, file.branch()["name"], len(file.entries("comments"))) == ("Mine", "idea", 1)
    assert (len(texts_on(branch)), texts_on(fork)) == (6, [QUESTION, "Try this"])
    assert [use.name for use in branch.tools.all()] == ["drafted"]
    assert Comment.objects.get().message_id == comment.message_id
    assert branch.exchanges.order_by("number").first() == first_exchange


def test_a_branch_that_a_person_went_on_with_stays_theirs(web, send):
    sent = loop([["lookup"], ["track"]])
    send(sent[:1])
    branch = Session.objects.get().current_branch
    with changing(branch):
        history.append(branch, [Message("user", (Text("Never mind"),))])
    for span in sent[1:]:
        send([span])
    program = branch.session.branches.exclude(pk=branch.pk).get()
    assert texts_on(branch)[-1] == "Never mind"
    assert (program.name, program.parent, len(texts_on(program))) == ("program", branch, 6)
    assert program.exchanges.count() == 3
    assert "The program went on in" in web.get(f"/sessions/{branch.session_id}/?branch={branch.pk}").text


def test_a_person_s_request_keeps_its_number_and_its_bytes(transactional_db, actor, send, provider):
    first, second, third = chats(loop([["lookup"], ["track"]]))
    send([third])
    branch = Session.objects.get().current_branch
    Branch.objects.filter(pk=branch.pk).update(provider=provider)
    run_until_idle(actor, branch, "And then?")
    own = Exchange.objects.get(reported=None)
    body = wire.request_body(own)

    send([first, second])
    file = read_session(snapshots.capture(branch.session).data)
    assert [number for number, entry in file.exchanges.items() if "reported" in entry] == [1, 3, 4]
    assert (own.number, file.request_body(own.number)) == (2, body)
    assert texts_on(branch)[-2:] == ["And then?", "Mild in both."]


def test_a_sub_agent_that_came_first_moves_under_its_call_with_its_comments_and_forks(actor, send):
    sent = loop([[[["search"]]]])
    inner = chats(sent)[1:3]
    send(inner)
    session = Session.objects.get()
    branch = session.current_branch
    comment_on(branch, 2)
    fork = branches.fork(actor, branch, 1, "idea")

    for span in sent:
        send([span])
    sub_agent = SubAgent.objects.get()
    assert set(sub_agent.branches.all()) == {branch, fork}
    assert sub_agent.message.value.calls[0].name == "research"
    file = snapshots.capture(Session.objects.get())
    assert (Session.objects.get(), file.history()[0].text) == (session, QUESTION)
    assert len(read_session(file.data).entries("comments")) == 1


def test_a_comment_follows_its_call_when_earlier_history_arrives(send):
    sent = loop([["lookup"], ["track"], ["refund"]], window=2)
    send(chats(sent)[-1:])
    branch = Session.objects.get().current_branch
    comment_on(branch, 2)
    send(sent)
    comment = Comment.objects.get()
    branch.refresh_from_db()
    assert comment.message == history.message_at(branch, 6)
    assert [(call.id, call.name) for call in comment.message.value.calls] == [(comment.call_id, "refund")]


def test_a_late_trace_joins_the_sessions_before_and_after_it(actor, send):
    first, second, third, fourth = conversation(4)
    send(first)
    kept = Session.objects.get()
    send(fourth)
    other = Session.objects.exclude(pk=kept.pk).get()
    comment_on(other.current_branch, 1)
    send(second + third)
    assert (Session.objects.get(), kept.branches.count()) == (kept, 1)
    assert len(snapshots.capture(kept).entries("comments")) == 1
    assert moving.find_moved(actor.user_id, other.pk) == kept.current_branch


def test_sessions_are_joined_only_once_a_person_s_run_has_ended(actor, send):
    first, second, third, fourth = conversation(4)
    send(first)
    send(fourth)
    branch = Session.objects.latest("created").current_branch
    run = Run.objects.create(session=branch.session, branch=branch, mode="step", state="running")
    send(second + third)
    assert Session.objects.count() == 2
    run.delete()
    send.build()
    assert Session.objects.count() == 1


def test_the_traces_of_two_people_stay_apart(ada, send):
    sent = loop([["lookup"]])
    send(sent)
    send.member = add_member(ada, "bo")
    send(sent)
    assert sorted(Session.objects.values_list("author", flat=True))[1:] == ["bo"]


def test_late_spans_do_not_revive_a_deleted_session(actor, send):
    sent = loop([["lookup"]])
    send(sent[:1])
    session = Session.objects.get()
    sessions.delete(actor, session)
    send(sent)
    assert (Exchange.objects.count(), StoredSpan.objects.count()) == (1, 1)
    session.delete()
    send(sent)
    expiry.purge()
    assert (Session.objects.count(), StoredSpan.objects.count()) == (0, 0)
    assert "session was deleted" in send.errors()[0]


def test_a_deleted_session_takes_in_nothing_and_catches_up_when_it_is_restored(actor, send):
    first, second = conversation(2)
    send(first[:1])
    session = Session.objects.get()
    send.store(first)
    sessions.delete(actor, session)
    send(second)
    assert (session.exchanges.count(), Session.objects.filter(deleted=None).count()) == (1, 1)
    sessions.restore(actor, session)
    send.build()
    assert session.exchanges.count() >= len(chats(first))


def test_spans_go_with_a_session_that_is_removed_for_good(send):
    sent = loop([["lookup"]])
    send(sent[:1])
    send.store(sent[1:2])
    Session.objects.get().delete()
    send(sent)
    expiry.purge()
    assert (Session.objects.count(), StoredSpan.objects.count()) == (0, 0)


def test_a_detached_sub_agent_is_not_brought_back(actor, send):
    sent = loop([[[["search"]]]])
    send(sent[:-2])
    moving.detach(actor, SubAgent.objects.get().current_branch)
    send(sent)
    assert (Session.objects.count(), SubAgent.objects.count(), StoredSpan.objects.count()) == (2, 0, 0)


def age(traces, by):
    traces.update(last_arrival=timezone.now() - by - timedelta(minutes=1))


def test_the_spans_of_a_session_expire_together_and_leave_it_whole(send):
    first, second = conversation(2)
    send(first + second)
    before = outlines(Session.objects.all())
    age(Trace.objects.filter(trace_id=first[0]["traceId"]), expiry.SPANS_KEPT)
    expiry.purge()
    assert StoredSpan.objects.count() == len(first + second)
    age(Trace.objects.all(), expiry.SPANS_KEPT)
    expiry.purge()
    send(chats(first)[:1])
    assert (StoredSpan.objects.count(), outlines(Session.objects.all())) == (0, before)
    age(Trace.objects.all(), expiry.CLOSED_KEPT)
    expiry.purge()
    assert not Trace.objects.exists()


def test_spans_with_no_model_call_make_no_session_and_do_not_pile_up(send, monkeypatch):
    monkeypatch.setattr(expiry, "MAX_WAITING_TRACES", 3)
    program = Program()
    for _ in range(5):
        program.new_trace()
        program.end(program.begin("SELECT users"), {"db.query.text": "private"})
    send(program.spans)
    expiry.purge()
    assert (Session.objects.count(), StoredSpan.objects.count(), send.build_count) == (0, 3, 0)
    assert "private" not in str(list(StoredSpan.objects.values("data")))
    age(Trace.objects.all(), expiry.KEPT_WITHOUT_MODEL_CALL)
    expiry.purge()
    assert not Trace.objects.exists()


@pytest.mark.parametrize(
    ("limit", "value", "exchange_count"),
    [("MAX_SPANS", 1, 1), ("MAX_TRACE_SIZE", 1500, 1), ("MAX_SPANS_WITH_LINKS", 1, 2)],
    ids=["spans", "size", "spans that only link"],
)
def test_what_is_past_a_limit_is_left_out_and_reported(send, monkeypatch, limit, value, exchange_count):
    monkeypatch.setattr(spans, limit, value)
    send(loop([["lookup"]]))
    assert Exchange.objects.count() == exchange_count
    assert "the limit of" in send.errors()[0]
