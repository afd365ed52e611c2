"""The results on the Suite page, from real runs against a scripted provider."""

import html
import json
import re

import pytest
from django.conf import settings
from django.test import Client

from playground.models import Trial
from playground.services.sessions import branches
from playground.services.sessions.drafts import digest_of
from playground.services.suites import cases, descriptions
from playground.services.suites.runs import suite_trials
from playground.services.suites.starting import start_suite
from playground.services.tools import session_tools
from playground.services.trials import progress
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from tests.support.suites import create_shop_branch, finish, picks_by_description, shop_tool
from tests.support.upstream import calls, json_response

pytestmark = pytest.mark.usefixtures("transactional_db")

CASES = [
    Case("", "I want my <b>money</b> back", "refund_order"),
    Case("", "Refund it, order=7", "refund_order", '{"order": 8}'),
    Case("", "Cancel my purchase", "cancel_order"),
    Case("", "Hello", "none"),
]
OLD = "Refund a payment."
CURE = "Refund a payment, and give money back."


def words(response, element_id=""):
    """Returns the text of a page, from the element with this id on."""
    markup = response.content.decode()
    markup = markup[markup.index(f'id="{element_id}"') :] if element_id else markup
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


class Shop:
    def __init__(self, actor, upstream):
        upstream.script(picks_by_description)
        self.actor = actor
        self.branch = create_shop_branch(actor, upstream.url)
        self.cases = cases.add(actor, self.branch, CASES)
        self.client = Client(HTTP_HOST="localhost")
        self.client.get(f"/?token={settings.TOKEN}")
        self.url = f"/sessions/{self.branch.session_id}/branches/{self.branch.pk}/suite/"

    @property
    def refund(self):
        return session_tools.uses_by_name(self.branch)["refund_order"]

    def start(self, *variants, **options):
        return start_suite(self.actor, self.branch, self.cases, variants or [Variant(self.branch)], **options)

    def results(self, **query):
        return self.client.get(f"{self.url}results/", query)

    def describe(self, text, before):
        form = {"value": text, "base": digest_of(before)}
        return self.client.post(f"{self.url}descriptions/{self.refund.pk}/", form)

    def run_again(self, number=1):
        self.client.post(f"{self.url}results/{number}/again/", {"ticket": f"after {number}"})
        return finish(suite_trials(self.branch.session_id).first())


@pytest.fixture
def shop(actor, upstream):
    return Shop(actor, upstream)


def test_the_figures_are_those_worked_out_by_hand_and_each_prompt_opens_its_run(shop):
    trial = finish(shop.start(repeat=2))
    page = shop.results()
    assert "50% passed (15% to 85%, at 95% confidence)" in words(page)
    assert "refund_order lost 1 of 2 prompts to cancel_order (2 of 4 runs)" in words(page)
    assert "1 prompt got the expected choice, and failed on arguments" in words(page)
    assert "refund_order 50% 2/4 100% 2/2 order 2\N{MULTIPLICATION SIGN}" in words(page, "suite-tools")
    assert "cancel_order 100% 2/2 50% 2/4" in words(page, "suite-tools")
    assert "track_order \N{EN DASH} No judged case expects it \N{EN DASH} It was never chosen" in words(page)
    assert b"<b>money" not in page.content
    assert "older than" not in words(page)

    query = {"trial": 1, "expected": "refund_order", "chosen": "cancel_order"}
    dialog = shop.client.get(f"{shop.url}results/prompts/", query)
    assert "1 prompt that should get refund_order and got cancel_order" in words(dialog)
    link = re.search(r'class="prompt" href="([^"]+)"', dialog.content.decode())[1]
    assert shop.client.get(link).url.endswith(f"?branch={trial.cells.first().run.branch_id}")


def test_an_edit_dates_the_results_and_becomes_a_version_when_run_again(shop):
    finish(shop.start())
    assert shop.describe(CURE, before=OLD).status_code == 204
    cases.add(shop.actor, shop.branch, [Case("", "My parcel", "track_order"), Case("", "Hi", "no_such_tool")])
    page = words(shop.results())
    assert "older than your changes: the description of refund_order; the cases." in page
    assert "5 requests, leaving out 1 faulty case" in page

    shop.run_again()
    assert shop.run_again().number == 2  # The same form, sent twice.
    assert (shop.refund.version.number, shop.refund.draft) == (2, None)
    change = words(shop.results(), "suite-change")
    assert "Against suite run 1: 1 case fixed, 0 broken" in change
    assert "from 50% to 75%. That could be chance (p = 1)." in change
    assert "What differs: the description of refund_order. Not compared: 1 case added." in change
    assert "lost 1 of 2 prompts" in words(shop.results(trial=1))


def test_an_edit_that_crosses_another_is_kept_in_the_history(shop):
    shop.describe(CURE, before=OLD)
    assert "changed the description of refund_order" in words(shop.describe("Mine.", before=OLD))
    assert descriptions.description_of(session_tools.current_tool(shop.refund)) == CURE
    assert "Mine." in shop.refund.version.tool.kept_edits.get().text


def test_variants_are_compared_with_the_first_and_with_their_own_earlier_run(shop):
    other = branches.fork(shop.actor, shop.branch, 0, "worded")
    use = session_tools.uses_by_name(other)["refund_order"]
    descriptions.save(shop.actor, other, use.pk, CURE, digest_of(OLD))
    finish(shop.start(Variant(shop.branch), Variant(other)))
    assert "Against A: 1 case fixed, 0 broken" in words(shop.results(), "rate-B")
    assert "Against variant A: 1 case fixed" in words(shop.results(variant="B"), "suite-change")
    shop.run_again()
    assert "Against suite run 1: no case changed" in words(shop.results(variant="B"), "suite-change")


def test_the_run_before_is_on_the_same_model_or_else_the_page_says_so(shop):
    finish(shop.start())
    finish(shop.start(Variant(shop.branch, model="larger")))
    assert "Another model answered then" in words(shop.results())
    progress.cancel(shop.actor, shop.start())
    finish(shop.start(kind=Trial.Kind.REWRITE))
    finish(shop.start())
    assert "Against suite run 1" in words(shop.results())
    assert "Another model" not in words(shop.results())


def test_an_invented_tool_is_named_as_such(shop, upstream):
    upstream.script(calls(("<i>pay_back", {})))
    finish(shop.start())
    page = words(shop.results())
    assert "refund_order lost 2 of 2 prompts to <i>pay_back, though there is no such tool" in page
    assert "<i>pay_back invented" in page


def test_a_run_with_no_judged_case_shows_the_cause_and_no_figure(shop, upstream):
    upstream.script(json_response({"error": {"message": "Wrong key"}}, 401))
    finish(shop.start())
    page = words(shop.results())
    assert "No run was judged" in page
    assert "Wrong key" in page
    assert "%" not in page


def test_a_poll_gets_nothing_until_the_trial_moves_on(shop):
    trial = shop.start()
    mark = re.search(r'data-mark="([^"]+)"', shop.results().content.decode())[1]
    assert shop.results(mark=mark).status_code == 204
    finish(trial)
    assert "Done" in words(shop.results(mark=mark))


def test_a_cure_that_renames_the_tool_is_still_compared_on_every_variant(shop):
    other = branches.fork(shop.actor, shop.branch, 0, "other")
    finish(shop.start(Variant(shop.branch), Variant(other)))
    renamed = json.dumps(shop_tool("repay", CURE))
    session_tools.save_draft(shop.actor, shop.branch, shop.refund.pk, renamed, shop.refund.revision)
    shop.run_again()
    page = words(shop.results(), "suite-change")
    assert "1 case fixed, 0 broken" in page
    assert "On the 4 cases that both ran" in page
    assert "On the 4 cases that both ran" in words(shop.results(variant="B"), "suite-change")


def test_a_cancelled_run_does_not_hide_a_cure(shop):
    finish(shop.start())
    cancelled = shop.start()
    cancelled.cells.filter(number=4).update(verdict={"outcome": "passed"})
    progress.cancel(shop.actor, cancelled)
    finish(cancelled)
    shop.describe(CURE, before=OLD)
    shop.run_again(2)
    assert "Against suite run 1: 1 case fixed" in words(shop.results(), "suite-change")
