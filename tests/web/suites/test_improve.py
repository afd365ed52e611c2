"""What the dialogs of Suggest descriptions and Draft cases say first, and who sees what of a job."""

from dataclasses import asdict

import pytest

from playground.models import Provider, SuiteJob
from playground.services.suites import cases, improving
from playground.services.suites.starting import start_suite
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.suites.rewriting.outcome import Outcome, Proof
from tests.support.people import client_for
from tests.support.rewriting import SHOP_CASES, start_rewrite
from tests.support.suites import create_shop_branch


@pytest.fixture
def shop(actor, upstream):
    branch = create_shop_branch(actor, upstream.url)
    cases.add(actor, branch, SHOP_CASES)
    return branch


def url_of(branch, route):
    return f"/sessions/{branch.session_id}/branches/{branch.pk}/suite/{route}/"


def fields(branch, **changes):
    provider_id = branch.provider_id
    return {
        "provider": provider_id,
        "subject_provider": provider_id,
        "model": "writer",
        "budget": 60,
    } | changes


def test_the_requests_and_their_cost_are_stated_first(web, shop):
    Provider.objects.update(prices={"test": {"input": 0, "output": 100}})
    text = web.get(url_of(shop, "rewrite"), fields(shop, forecast="")).text
    assert "At most 52 requests" in text
    assert "2 requests to writer @ local, at a price that is not known" in text
    assert "50 requests to test @ local, for roughly $0.5000, from your prices" in text
    assert "wears them out" not in text
    assert not SuiteJob.objects.exists()


@pytest.mark.parametrize(("failing", "is_warned"), [(5, True), (6, False)], ids=["five-fail", "six-fail"])
def test_a_gain_that_the_last_run_puts_out_of_reach_is_said_first(web, actor, shop, failing, is_warned):
    held_out = improving.gather(shop).split.held_out
    trial = start_suite(actor, shop, held_out, [Variant(shop)])
    trial.cells.update(verdict={"outcome": "passed"})
    trial.cells.filter(number__lte=failing).update(verdict={"outcome": "failed"})
    assert ("Too few cases fail" in web.get(url_of(shop, "rewrite")).text) == is_warned


def test_with_too_few_sound_cases_there_is_nothing_to_start(web, actor, upstream):
    branch = create_shop_branch(actor, upstream.url)
    cases.add(actor, branch, [*SHOP_CASES[:19], Case("", "Fly", "fly")])
    text = web.get(url_of(branch, "rewrite")).text
    assert "too few cases to tell" in text
    assert "Left out: 1 faulty case." in text
    assert "<form" not in text


@pytest.mark.parametrize(
    ("route", "change", "message"),
    [
        pytest.param("rewrite", {"budget": "many"}, "Give a budget of 41 to", id="budget"),
        pytest.param("rewrite", {"model": " "}, "Enter the model to ask at local", id="no-model"),
        pytest.param("draft", {"count": 61}, "Ask for 1 to 60 cases", id="count"),
        pytest.param("draft", {"count": 1, "model": "a\0b"}, "is one line", id="odd-model"),
    ],
)
def test_a_faulty_form_is_refused_with_its_cause(web, shop, route, change, message):
    assert message in web.post(url_of(shop, route), fields(shop, **change)).text
    assert not SuiteJob.objects.exists()


@pytest.mark.parametrize("field", ["provider", "subject_provider"])
def test_another_members_own_provider_cannot_be_chosen(actor, shop, upstream, join, field):
    private = Provider.objects.create(
        workspace=actor.workspace, owner=actor.user, name="mine", preset="custom", base_url=upstream.url
    )
    response = client_for(join("member")).post(url_of(shop, "rewrite"), fields(shop, **{field: private.pk}))
    assert "Choose a provider that you may use" in response.text


def test_a_viewer_reads_the_suggestion_as_text_and_gets_no_button(actor, shop, join):
    proof = Proof(10, 0.3, 0.4, "1 case fixed, 0 broken.", [], [], [], None)
    outcome = Outcome("no-gain", [], {"refund_order": {"": "Refund a <b>payment."}}, proof)
    for _ in range(2):
        start_rewrite(actor, shop)
        SuiteJob.objects.update(state="done", outcome=asdict(outcome), used_held_out=True)

    page = client_for(join("viewer")).get(f"/sessions/{shop.session_id}/suite/").text

    assert "Refund a <mark>&lt;b&gt;</mark>payment." in page
    assert "This is test 2 on the held-out cases" in page
    assert "The provider gave no count" in page
    assert "/suite/jobs/" not in page
