"""From a spreadsheet's rows to a cured description, in the browser."""

from playwright.sync_api import expect

from tests.browser.test_cases import paste
from tests.browser.test_debugger import COUNT_ACTIONS
from tests.support.suites import SHOP_TOOLS, picks_by_description
from tests.support.upstream import Upstream
from tests.support.workbench import open_session

ROWS = [
    *(f"I want my money back for item {number}\trefund_order" for number in range(6)),
    *(f"Refund item {number}\trefund_order" for number in range(4)),
    *(f"Cancel my purchase {number}\tcancel_order" for number in range(8)),
    *(f"Where is parcel {number}?\ttrack_order" for number in range(8)),
    *(f"Hello number {number}\tnone" for number in range(4)),
]
CURE = "Refund a payment, and give money back."


def test_thirty_pasted_rows_show_a_confused_pair_and_one_edit_cures_it(page, app):
    with Upstream(picks_by_description) as upstream:
        open_session(page, app, upstream.url, tools=[{"type": "function", "function": t} for t in SHOP_TOOLS])
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.add_init_script(COUNT_ACTIONS)
        page.reload()

        page.locator("#open-suite").click()
        page.locator(".case").last.get_by_label("Prompt").click()
        paste(page, "\n".join(ROWS))
        expect(page.locator("#suite-forecast")).to_contain_text("30 cases, 30 requests")
        page.get_by_role("button", name="Run the suite").click()
        headline = page.locator("#suite-pair h3")
        expect(headline).to_have_text("refund_order lost 6 of 10 prompts to cancel_order")
        expect(headline).to_be_in_viewport()
        expect(page.locator("#rate-A")).to_contain_text("80% passed (63% to 90%")
        expect(page.get_by_label("Description of cancel_order")).to_have_value(SHOP_TOOLS[0]["description"])

        description = page.get_by_label("Description of refund_order")
        description.click()
        description.fill(CURE)
        page.get_by_role("button", name="Run again").click()
        change = page.locator("#suite-change")
        expect(change).to_contain_text("Against suite run 1: 6 cases fixed, 0 broken")
        expect(change).to_contain_text("from 80% to 100%. That is unlikely to be chance (p = 0.031).")
        # The paste is one more, since the table takes it before it becomes input.
        assert 7 <= int(page.evaluate("sessionStorage.actions")) + 1 <= 10
        assert len(upstream.requests) == 60

    page.locator("#other-trials summary").click()
    page.locator("#other-trials").get_by_role("link", name="Suite run 1").click()
    expect(page.locator("#suite-stale")).to_contain_text("the description of refund_order")
    page.locator(".matrix .wrong").click()
    page.get_by_role("dialog").get_by_role("link", name="Descriptions").click()
    expect(description).to_be_focused()
    page.locator(".matrix .wrong").click()
    page.get_by_role("dialog").get_by_role("link", name="money back for item 2").click()
    expect(page.locator("#step-1")).to_contain_text("cancel_order")
