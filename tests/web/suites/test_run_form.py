"""The form that runs a suite, posted as its page posts it, and what the older pages make of such a trial."""

import re

import pytest
from django.conf import settings
from django.test import Client

from playground.models import LibraryTool, Provider, Trial
from playground.schemas.tokens import estimate_tokens
from playground.services.sessions import branches, sessions
from playground.services.suites import cases
from playground.services.suites.forecast import forecast
from playground.services.suites.results import runnable_cases
from playground.services.tools import session_tools
from playground.services.trials import progress
from playground.services.trials.starting import Variant, variant_branch
from playground.suites.cases import Case
from playground.transcript.requests import Request, Settings, Tool, ToolChoice
from tests.support.suites import SHOP_TOOLS, create_shop_branch
from tests.web.trials.test_form import FormFields

CASES = [
    Case("", "Refund it", "refund_order", name="<b>first</b>"),
    Case("", "Hello", "none", drafted_by="writer"),
    Case("", "Send it", "ship_order"),
]


@pytest.fixture
def shop(actor):
    branch = create_shop_branch(actor, "http://127.0.0.1:9")  # No test here runs the runner.
    cases.add(actor, branch, CASES)
    return branch


@pytest.fixture
def client(actor):
    signed_in = Client(HTTP_HOST="localhost")
    signed_in.get(f"/?token={settings.TOKEN}")
    return signed_in


def form_fields(client, branch):
    response = client.get(f"/sessions/{branch.session_id}/suite/")
    response.content = re.search(rb'<form id="suite-form".*?</form>', response.content, re.S)[0]
    return FormFields(response).values


def post(client, branch, **changes):
    address = f"/sessions/{branch.session_id}/branches/{branch.pk}/suite/form/"
    response = client.post(address, form_fields(client, branch) | changes, headers={"HX-Request": "true"})
    return response.content.decode()


def test_the_form_says_what_it_sends_and_what_it_leaves_out(client, shop):
    page = post(client, shop, repeat="5")
    assert "2 cases, 10 requests" in page
    assert "The cost is not known" in page
    assert "1 faulty row is left out" in page
    assert "1 of the cases is model-written" in page
    assert "about 3 requests</b>, and at most 20" in post(client, shop, scope="loop")
    assert "20,000 runs" in post(client, shop, repeat="10001")
    assert not Trial.objects.exists()


def test_the_cost_is_that_of_the_estimated_tokens(actor, shop):
    Provider.objects.filter(name="local").update(prices={"test": {"input": 2, "output": 10}})
    shop.refresh_from_db()
    variants = [Variant(shop), Variant(shop, model="unpriced")]
    expected = forecast(actor, shop, [Case("", "Refund it", "none")], variants, 3, "turn")
    input_tokens = sum(map(estimate_tokens, SHOP_TOOLS)) + 2
    assert expected.cost == pytest.approx(3 * (input_tokens * 2 + 100 * 10) / 1e6)
    assert (expected.unpriced, expected.cost_sources) == (3, ["your prices"])


def test_a_variant_that_cannot_pass_is_pointed_out(actor):
    forced = create_shop_branch(actor, "http://127.0.0.1:9", tool_choice=ToolChoice("required"))
    other = branches.fork(actor, forced, 0, "other")
    session_tools.set_enabled(actor, other, [session_tools.uses_by_name(other)["refund_order"].pk], False)
    (variant,) = forecast(actor, forced, CASES[:1], [Variant(other)], 1, "turn").variants
    assert variant.warnings == [
        "Branch other does not send refund_order, so those cases will fail.",
        "The tool choice of branch other is required, so the model cannot choose freely.",
    ]


def test_a_run_starts_once_and_the_form_remembers_it(client, shop):
    second_variant = {"v1-branch": str(shop.pk), "v1-provider": "0", "v1-model": "large"}
    for _ in range(2):
        post(client, shop, action="run", ticket="a", repeat="3", **second_variant)
    assert Trial.objects.get().cells.count() == 2 * 2 * 3
    assert form_fields(client, shop).items() >= (second_variant | {"repeat": "3"}).items()


def test_the_pages_of_plain_trials_lead_to_the_suite(client, shop):
    post(client, shop, action="run")
    trial = Trial.objects.get()
    progress.advance(trial.pk)
    run_branch_id = trial.cells.first().run.branch_id
    session_url = f"/sessions/{shop.session_id}/"
    suite_url = f"{session_url}suite/?branch={shop.pk}&trial=1"
    trials_url = f"{session_url}branches/{shop.pk}/trials/"
    assert b"One good run proves little" in client.get(trials_url).content
    for url in (f"{trials_url}?trial=1", f"{trials_url}1/", f"{session_url}branches/{run_branch_id}/trials/"):
        assert client.get(url).headers["Location"] == suite_url
    workbench = client.get(f"{session_url}?branch={run_branch_id}").content.decode()
    assert "Case &lt;b&gt;first&lt;/b&gt;" in workbench
    assert "Expect this run" not in workbench


def test_a_case_cannot_expect_a_bound_parameter(actor, shop):
    [case] = cases.add(actor, shop, [Case("", "Refund 7", "refund_order", '{"order": 7}')])
    assert case in runnable_cases(shop)
    LibraryTool.objects.update(bound={"order": 1})
    assert case not in runnable_cases(shop)


def test_guessed_tools_are_pointed_out_before_and_after_a_run(actor, client, shop):
    request = Request(tools=(Tool(SHOP_TOOLS[1], guessed=True),), settings=Settings(model="test"))
    branch = sessions.create(actor, request, provider=shop.provider, dialect="chat-completions")
    cases.add(actor, branch, CASES[:1])
    url = f"/sessions/{branch.session_id}/suite/"
    assert "has 1 guessed tool" in client.get(url).text
    post(client, branch, action="run")
    assert "1 tool guessed from calls" in client.get(url).text


def test_a_variant_speaks_the_dialect_of_its_own_custom_provider(actor, shop):
    other = Provider.objects.create(
        workspace=actor.workspace,
        name="other",
        preset="custom",
        dialect="anthropic",
        base_url=shop.provider.base_url,
    )
    assert variant_branch(Variant(shop, other), None).dialect == "anthropic"
