"""Suites from their start to their verdicts, against a scripted provider."""

import json
from dataclasses import replace

import pytest

from playground.core.errors import InputError
from playground.models import Event, ToolVersion, Trial
from playground.services.sessions import branches
from playground.services.suites.runs import case_runs
from playground.services.suites.starting import RewrittenVariant, start_suite
from playground.services.tools import session_tools
from playground.services.trials import progress
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.transcript.messages import Call, Message, Result, Text
from tests.support.running import run_until_idle
from tests.support.suites import create_shop_branch, finish, picks_by_description, run_suite, shop_tool
from tests.support.upstream import Upstream, calls, json_response, says

pytestmark = pytest.mark.django_db(transaction=True)

REFUND = Case("refund", "Refund order=7", "refund_order", '{"order": 7}')
MONEY_BACK = Case("money", "I want my money back", "refund_order")
HELLO = Case("hello", "Hello", "none")


@pytest.fixture
def upstream():
    with Upstream(picks_by_description) as running:
        yield running


@pytest.fixture
def shop(actor, upstream):
    return create_shop_branch(actor, upstream.url, system="Be brief.")


def summary(runs):
    return [(run.verdict.outcome, run.chosen) for run in runs]


def test_a_run_sends_the_setup_and_its_case_but_not_the_conversation(actor, shop, upstream):
    run_until_idle(actor, shop, "Good morning")
    upstream.requests.clear()
    history = (
        Message("user", (Text("Where is it?"),)),
        Message("assistant", (Call("a", "track_order", "{}", "a"),)),
        Message("tool", (Result("a", "Lost"),)),
    )
    cases = [REFUND, Case("after", "", "none", history=history)]
    runs = run_suite(actor, shop, cases, concurrency=1)
    assert summary(runs) == [("passed", "refund_order"), ("passed", "none")]
    assert [run.case for run in runs] == cases
    sent = [[message["content"] for message in request.json["messages"]] for request in upstream.requests]
    assert sent == [["Be brief.", "Refund order=7"], ["Be brief.", "Where is it?", None, "Lost"]]
    log = Event.objects.filter(branch=shop, kind="trial").order_by("number").values_list("text", flat=True)
    assert list(log) == ["Started suite run 1, of 2 runs", "Suite run 1 ended: 2 of 2 passed"]


def test_passing_agrees_with_the_first_tool_called(actor, shop, upstream):
    right, wrong = ("refund_order", {"order": 7}), ("cancel_order", {})
    table = [
        (REFUND, calls(right, wrong), "passed", "refund_order"),
        (REFUND, calls(wrong, right), "failed", "cancel_order"),
        (REFUND, calls(("refund_order", {"order": 8}), right), "failed", "refund_order"),
        (MONEY_BACK, calls(("refund_order", '{"order": ')), "failed", "refund_order"),
        (REFUND, says("No."), "failed", "none"),
        (REFUND, json_response({"error": {"message": "Bad key"}}, 401), "error", None),
        (HELLO, says("Hello."), "passed", "none"),
        (HELLO, calls(wrong), "failed", "cancel_order"),
        (HELLO, calls(("none", {})), "failed", '"none"'),
        (HELLO, says(""), "failed", "none"),
        (HELLO, says("Let me", ending="length"), "failed", "none"),
        (
            replace(HELLO, expectations=({"kind": "answer_contains", "text": "hi"},)),
            says("No"),
            "failed",
            "none",
        ),
    ]
    upstream.script(*(row[1] for row in table))
    runs = run_suite(actor, shop, [row[0] for row in table], concurrency=1)
    assert summary(runs) == [row[2:] for row in table]
    assert [run.wrong_arguments for run in runs[:4]] == [(), (), ("order",), ()]


def test_the_whole_loop_needs_mocks(actor, shop):
    tool = session_tools.uses_by_name(shop)["refund_order"].version.tool
    tool.mocks = [{"answer": {"kind": "fixed", "content": "ok"}}]
    tool.save()
    mocked, unmocked = run_suite(actor, shop, [REFUND, Case("t", "My parcel", "track_order")], scope="loop")
    assert (mocked.verdict.outcome, mocked.verdict.requests) == ("passed", 2)
    assert (unmocked.verdict.unmocked, unmocked.chosen) == (["track_order"], "track_order")


def test_a_rewrite_is_tried_without_becoming_a_version(actor, shop):
    definitions = {"refund_order": shop_tool("refund_order", "Give money back.")}
    variants = [Variant(shop), RewrittenVariant(shop, definitions=definitions, name="Rewritten")]
    runs = case_runs(finish(start_suite(actor, shop, [MONEY_BACK], variants, repeat=2)))
    assert {variant.pattern.name: summary(each) for variant, each in runs.items()} == {
        "main": [("failed", "cancel_order")] * 2,
        "Rewritten": [("passed", "refund_order")] * 2,
    }
    assert not ToolVersion.objects.filter(number=2).exists()
    assert (
        session_tools.uses_by_name(shop)["refund_order"].version.value.definition["description"]
        == "Refund a payment."
    )


def test_a_trial_of_rewrites_sends_each_request_once(actor, shop, upstream):
    upstream.script(json_response({"error": {"message": "Slow down"}}, 429, {"Retry-After": "0"}), says("Hi"))
    runs = run_suite(actor, shop, [HELLO], kind=Trial.Kind.REWRITE)
    assert (summary(runs), len(upstream.requests)) == ([("error", None)], 1)


def test_a_variant_that_renamed_a_tool_is_counted_under_the_name_in_the_cases(actor, shop):
    other = branches.fork(actor, shop, 0, "renamed")
    use = session_tools.uses_by_name(other)["refund_order"]
    renamed = json.dumps(shop_tool("repay", "Refund a payment.")).replace('"order"', '"number"')
    session_tools.save_draft(actor, other, use.pk, renamed, use.revision)
    case = replace(REFUND, prompt="Refund number=7")
    (runs,) = case_runs(finish(start_suite(actor, shop, [case], [Variant(other)]))).values()
    assert summary(runs) == [("passed", "refund_order")]


def test_a_ticket_starts_one_suite_and_a_cancelled_run_chose_nothing(actor, shop, upstream):
    first, again = (start_suite(actor, shop, [HELLO], [Variant(shop)], ticket="a") for _ in range(2))
    assert first == again
    progress.cancel(actor, first)
    (runs,) = case_runs(finish(first)).values()
    assert (summary(runs), upstream.requests) == ([("cancelled", None)], [])


@pytest.mark.parametrize(
    ("cases", "repeat", "words"),
    [
        ([], 1, "no case"),
        ([HELLO] * 3, 7000, "20,000 runs"),
        ([replace(REFUND, arguments="[")], 1, "JSON object"),
    ],
    ids=["no cases", "too many runs", "broken arguments"],
)
def test_a_suite_that_cannot_run_stores_nothing(actor, shop, cases, repeat, words):
    with pytest.raises(InputError, match=words):
        start_suite(actor, shop, cases, [Variant(shop)], repeat)
    assert not Trial.objects.exists()
