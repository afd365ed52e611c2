"""Draft cases from end to end, and all that can go wrong with a question to a model."""

import asyncio
import json

import pytest

from playground import dialects, presets
from playground.models import Provider
from playground.outbound.client import close_client
from playground.outbound.endpoint import Endpoint
from playground.services.encryption import encrypt
from playground.services.suites import asking, cases, drafting, jobs
from playground.suites.cases import Case
from tests.support.rewriting import work
from tests.support.suites import create_shop_branch
from tests.support.upstream import Gate, Response, json_response, says

pytestmark = pytest.mark.django_db(transaction=True)

KEY = "sk-a-key-for-this-test-0123456789"


@pytest.fixture
def shop(actor, upstream):
    return create_shop_branch(actor, upstream.url)


def start(actor, branch):
    return drafting.start(actor, branch, branch.provider, "writer", 5, "In a hurry", 0)


def test_new_cases_are_stored_with_their_author_and_old_ones_are_not_sent(actor, shop, upstream):
    cases.add(actor, shop, [Case("", "Where is my parcel?", "track_order")])
    written = [
        {"prompt": "where is my parcel", "tool": "track_order"},
        {"prompt": "Undo the charge on 7", "tool": "refund_order", "kind": "near miss"},
        {"prompt": "Thanks!", "tool": "none"},
    ]
    upstream.script(says(json.dumps({"cases": written})))

    job = work(start(actor, shop))

    assert job.outcome == {"added": 2, "notes": ["Left out 1 case: The prompt is in the table already."]}
    assert [(case.tool, case.drafted_by) for case in cases.cases_of(shop.session_id)] == [
        ("track_order", ""),
        ("refund_order", "writer"),
        ("none", "writer"),
    ]
    [request] = upstream.requests
    assert b"In a hurry" in request.body
    assert b"Where is my parcel" not in request.body


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        pytest.param(says("What a lovely day."), "holds no cases. It began: “What a lovely", id="babble"),
        pytest.param(says('{"cases": [', ending="length"), "reached its token limit", id="cut-short"),
        pytest.param(json_response({"error": {"message": f"Bad key {KEY}"}}, 401), "Bad key", id="refused"),
        pytest.param(Response(before=Gate()), "1 s", id="silent"),
    ],
)
def test_a_writer_that_fails_is_asked_once_and_explained(actor, shop, upstream, reply, message):
    Provider.objects.update(sealed_key=encrypt(KEY), timeout_seconds=1)
    upstream.script(reply)

    job = work(start(actor, shop))

    assert job.state == "failed"
    assert message in job.failure
    assert KEY not in job.failure
    assert [request.headers["Authorization"] for request in upstream.requests] == [f"Bearer {KEY}"]
    assert cases.cases_of(shop.session_id) == []


def test_cancel_hangs_up_on_a_slow_writer(actor, shop, upstream):
    gate = Gate()
    upstream.script(Response(before=gate))
    job = start(actor, shop)

    def cancel():
        gate.wait_until_reached()
        jobs.cancel(actor, job)

    assert work(job, cancel).state == "cancelled"
    upstream.wait_for_hangup()


def test_a_server_that_stops_interrupts_the_job(actor, shop, upstream):
    gate = Gate()
    upstream.script(Response(before=gate))
    job = work(start(actor, shop), gate.wait_until_reached, wait_for_end=False)
    assert (job.state, job.failure) == ("interrupted", jobs.INTERRUPTION)


def test_in_a_team_a_private_address_needs_an_admins_leave(shop, upstream, join):
    job = work(start(join("member"), shop))
    assert "private" in job.failure
    assert upstream.requests == []


def test_a_member_who_became_a_viewer_sends_nothing(shop, upstream, join):
    member = join("member")
    job = start(member, shop)
    member.role = "viewer"
    member.save()
    assert work(job).failure == "Whoever started it may no longer change the session."
    assert upstream.requests == []


def test_a_question_can_be_asked_in_every_dialect(upstream):
    async def ask_in(dialect):
        writer = asking.Writer(Endpoint(presets.get("custom"), dialect, upstream.url), "test", "local")
        answer = await asking.ask(writer, "How is the weather?")
        await close_client()
        return answer

    assert {asyncio.run(ask_in(name)) for name in dialects.NAMES} == {"Mild in both."}
