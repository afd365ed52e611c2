"""Suggest descriptions from end to end, judged by the requests that a scripted provider gets."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from playground.core.errors import Conflict, InputError
from playground.models import Provider, SuiteJob, Trial
from playground.services.runs import leases
from playground.services.suites import cases, improving, jobs
from playground.services.suites.runs import suite_trials
from playground.services.tools import session_tools
from playground.services.trials.starting import Variant
from tests.support.rewriting import (
    CURE,
    SHOP_CASES,
    USELESS,
    describes,
    is_question,
    shop_with_writer,
    start_rewrite,
    work,
)
from tests.support.suites import SHOP_TOOLS, create_shop_branch
from tests.support.upstream import Gate, Response, json_response

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def shop(actor, upstream):
    branch = create_shop_branch(actor, upstream.url)
    cases.add(actor, branch, SHOP_CASES)
    return branch


def definitions(branch):
    return [session_tools.last_valid_tool(use).definition for use in session_tools.uses_of(branch)]


def refund_description(request):
    return request.json["tools"][1]["function"]["description"]


def describe_refund_tool(actor, branch, description):
    use = session_tools.uses_by_name(branch)["refund_order"]
    text = json.dumps(SHOP_TOOLS[1] | {"description": description})
    session_tools.save_draft(actor, branch, use.pk, text, use.revision)


def test_only_the_best_candidate_meets_the_held_out_cases_and_no_writer_does(actor, shop, upstream):
    upstream.script(shop_with_writer(USELESS, CURE))
    held_out = [case.prompt for case in improving.gather(shop).split.held_out]

    job = work(start_rewrite(actor, shop, budget=52))

    assert len(held_out) == 10
    assert len(upstream.requests) == jobs.requests_sent(job) == 52
    choosing = upstream.requests[:32]
    proving = upstream.requests[32:]
    assert not any(prompt.encode() in request.body for prompt in held_out for request in choosing)
    questions = [request for request in upstream.requests if is_question(request)]
    assert [request.json["model"] for request in questions] == ["writer", "writer"]
    assert [request.body.count(b"my money back for") for request in questions] == [7, 7]
    sent = sorted(
        (request.json["messages"][0]["content"], refund_description(request)) for request in proving
    )
    cured = job.outcome["rewrite"]["refund_order"][""]
    assert sent == sorted((prompt, text) for prompt in held_out for text in ("Refund a payment.", cured))

    proof = job.outcome["proof"]
    assert job.outcome["conclusion"] == "gain"
    assert (proof["cases"], proof["rate_before"], proof["rate_after"]) == (10, 0.3, 1)
    assert proof["summary"] == "7 cases fixed, 0 broken. That is unlikely to be chance (p = 0.016)."
    assert definitions(shop) == SHOP_TOOLS
    assert not suite_trials(shop.session_id).exists()

    improving.apply(actor, job)
    improving.apply(actor, job)
    assert definitions(shop) == [SHOP_TOOLS[0], SHOP_TOOLS[1] | {"description": cured}, SHOP_TOOLS[2]]
    assert [use.version.number for use in session_tools.uses_of(shop)] == [1, 2, 1]
    assert improving.held_out_uses(shop.session_id) == 1

    shop.session.delete()
    assert not SuiteJob.objects.exists()


def test_an_edit_made_meanwhile_and_a_bound_parameter_are_neither_sent_nor_lost(actor, shop, upstream):
    tool = session_tools.uses_by_name(shop)["refund_order"].version.tool
    tool.bound = {"order": 7}
    tool.save()
    upstream.script(shop_with_writer(describes(track_order="Not confused.", refund_order="Money back.")))
    job = start_rewrite(actor, shop)
    describe_refund_tool(actor, shop, "My own words.")

    job = work(job)

    assert not any(b"My own words" in request.body for request in upstream.requests)
    question = next(filter(is_question, upstream.requests)).json["messages"][0]["content"]
    [refund_line] = [line for line in question.splitlines() if line.startswith('{"name":"refund_order"')]
    assert json.loads(refund_line)["parameters"]["properties"] == {}
    with pytest.raises(Conflict, match="refund_order changed after this attempt started"):
        improving.apply(actor, job)
    assert definitions(shop)[1]["description"] == "My own words."

    describe_refund_tool(actor, shop, "Refund a payment.")
    improving.apply(actor, job)
    assert definitions(shop) == [SHOP_TOOLS[0], SHOP_TOOLS[1] | {"description": "Money back."}, SHOP_TOOLS[2]]


def test_a_failing_case_is_not_sent_again_so_the_budget_holds(actor, shop, upstream):
    upstream.script(json_response({"error": {"message": "Overloaded"}}, 503, {"Retry-After": "0"}))

    job = work(start_rewrite(actor, shop))

    assert len(upstream.requests) == 10
    assert job.state == "failed"
    assert "10 of the 10 working cases could not be judged" in job.failure
    assert "Overloaded" in job.failure


def test_cancel_closes_the_requests_of_its_trial_and_sends_no_more(actor, shop, upstream):
    gate = Gate()
    upstream.script(Response(before=gate))
    job = start_rewrite(actor, shop)

    def cancel():
        gate.wait_until_reached()
        jobs.cancel(actor, job)
        upstream.wait_for_hangup()

    assert work(job, cancel).state == "cancelled"
    assert Trial.objects.get().cancelled
    assert len(upstream.requests) <= 4


def test_a_job_whose_process_is_gone_is_interrupted_with_its_trial(actor, shop):
    job = start_rewrite(actor, shop)
    assert leases.claim(job.pk, SuiteJob)
    improving.start_trial(job.pk, cases.cases_of(shop.session_id), [{}], "Running", False)
    SuiteJob.objects.update(lease_until=timezone.now() - timedelta(minutes=1))

    jobs.interrupt_abandoned()

    assert SuiteJob.objects.get().state == "interrupted"
    assert Trial.objects.get().cancelled


def test_cases_keep_their_sides_when_more_are_added(actor, shop):
    before = improving.gather(shop).split
    jobs.cancel(actor, start_rewrite(actor, shop))
    cases.add(actor, shop, [replace(case, prompt=f"Hello! {case.prompt}") for case in SHOP_CASES])

    after = improving.gather(shop).split

    assert all(case in after.held_out for case in before.held_out)
    assert all(case in after.working for case in before.working)
    assert len(after.held_out) == len(after.working) == 20


def test_too_few_cases_are_refused_before_anything_is_sent(actor, upstream):
    branch = create_shop_branch(actor, upstream.url)
    cases.add(actor, branch, SHOP_CASES[:12] * 2)
    with pytest.raises(InputError, match=r"too few cases .* 6 cases to work from, and 6 to hold out"):
        start_rewrite(actor, branch)
    assert not SuiteJob.objects.exists()


def test_the_simulated_provider_neither_writes_nor_is_tested(actor, shop):
    simulated = Provider.objects.get(preset="simulated")
    branch_count = shop.session.branches.count()
    with pytest.raises(InputError, match="can neither draft cases nor rewrite descriptions"):
        improving.start(actor, Variant(shop), simulated, "", 41, 0)
    with pytest.raises(InputError, match="a gain on it would prove nothing"):
        improving.start(actor, Variant(shop, simulated), shop.provider, "writer", 41, 0)
    assert shop.session.branches.count() == branch_count


def test_a_form_that_is_sent_twice_starts_one_job(actor, shop):
    jobs.cancel(actor, start_rewrite(actor, shop))
    with pytest.raises(Conflict, match="Nothing was sent twice"):
        improving.start(actor, Variant(shop), shop.provider, "writer", 41, 0)
