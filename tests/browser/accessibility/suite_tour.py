"""A walk through the results of a suite."""

from playwright.sync_api import expect

from tests.browser.accessibility.moves import press


def reading_a_suite(page, app):
    press(page, "A suite that finds a weak description")
    expect(page.locator("#trial-state")).to_have_text("Done")
    page.get_by_label("Description of refund_order").fill("Give the money back, even before an order ships.")
    page.get_by_label("Description of cancel_order").fill("")
    expect(page.locator("#suite-stale")).to_contain_text("older than your changes")
    yield "suite results"
    page.locator(".matrix .wrong").click()
    expect(page.get_by_role("dialog")).to_contain_text("6 prompts")
    yield "prompts of a cell"
    page.keyboard.press("Escape")
    press(page, "Run again")
    expect(page.locator("#suite-broken li")).to_have_count(2)
    yield "fixed and broken"
