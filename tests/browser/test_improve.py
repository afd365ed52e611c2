"""Suggest descriptions in a browser."""

from playwright.sync_api import expect

from tests.browser.accessibility.improve_tour import JOB_PATIENCE_MS, draft_shop_cases, open_shop_suite
from tests.browser.accessibility.moves import press
from tests.support.rewriting import CURE, USELESS, shop_with_writer


def suggest(page, app, upstream, answer):
    """Returns the job's card, once it has been started with the smallest budget."""
    open_shop_suite(page, app, upstream)
    draft_shop_cases(page, upstream)
    upstream.script(shop_with_writer(answer))
    upstream.requests.clear()
    dialog = page.get_by_role("dialog")
    press(page, "Suggest descriptions")
    dialog.get_by_label("Budget").fill("45")
    expect(dialog).to_contain_text("At most 41 requests")
    assert upstream.requests == []
    dialog.get_by_role("button", name="Start").dblclick()
    return page.locator(".job").first


def test_a_suggested_rewrite_is_proved_and_applied(page, app, upstream):
    card = suggest(page, app, upstream, CURE)
    expect(card).to_contain_text("A real gain", timeout=JOB_PATIENCE_MS)
    expect(card).to_contain_text("7 cases fixed, 0 broken")
    expect(card).to_contain_text("30% before, 100% after")
    expect(card.locator("ins mark")).to_have_text(", so that the customer gets money back")
    assert len(upstream.requests) == 41

    press(card, "Apply as new versions")
    expect(card).to_contain_text("Applied as new tool versions")
    page.get_by_role("link", name="Workbench").click()
    page.locator("#tool-list").get_by_text("refund_order").click()
    expect(page.get_by_label("Description, tool")).to_have_value(
        "Refund a payment, so that the customer gets money back."
    )


def test_a_useless_rewrite_is_reported_as_no_gain(page, app, upstream):
    card = suggest(page, app, upstream, USELESS)
    expect(card).to_contain_text("No real gain", timeout=JOB_PATIENCE_MS)
    expect(card).to_contain_text("Sent 21 of at most 41 requests")
    expect(card.get_by_role("button", name="Apply")).to_have_count(0)
