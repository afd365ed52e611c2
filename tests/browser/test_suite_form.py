"""The form that runs a suite, in the browser."""

from playwright.sync_api import expect

from tests.support.suites import SHOP_TOOLS, picks_by_description
from tests.support.upstream import Gate, Upstream, says
from tests.support.workbench import open_session

CASES = b"prompt,tool\nRefund it,refund_order\nI want my money back,refund_order\nSend it,ship_order\n"


def test_the_form_follows_the_table_and_a_run_can_be_cancelled_and_started_again(page, app):
    gate = Gate()
    with Upstream(says("Wait", pause=gate)) as upstream:
        open_session(
            page, app, upstream.url, tools=[{"type": "function", "function": each} for each in SHOP_TOOLS]
        )
        page.locator("#open-suite").click()
        forecast = page.locator("#suite-forecast")
        expect(forecast).to_contain_text("There is no case to run.")
        page.locator("#cases-file").set_input_files(
            {"name": "cases.csv", "mimeType": "text/csv", "buffer": CASES}
        )
        expect(forecast).to_contain_text("2 cases, 2 requests")
        expect(forecast).to_contain_text("1 faulty row is left out")
        page.get_by_label("Add a variant").click()
        expect(page.locator("#v1 select").first).to_be_focused()
        page.get_by_label("Runs of each case").fill("3")
        expect(forecast).to_contain_text("2 cases, 12 requests")
        page.get_by_label("Remove variant 2").click()
        expect(forecast).to_contain_text("2 cases, 6 requests")

        page.get_by_role("button", name="Run the suite").click()
        upstream.wait_for_requests(4)
        page.locator("#cancel-trial").click()
        expect(page.locator("#trial-state")).to_have_text("Cancelled")
        assert len(upstream.requests) == 4

        upstream.script(picks_by_description)
        page.get_by_role("button", name="Run the suite").click()
        expect(page.locator("#trial-state")).to_have_text("Done")
        expect(page.locator("#suite-results")).to_contain_text("lost 1 of 2 prompts to cancel_order")
        page.locator(".matrix .wrong").click()
        page.get_by_role("dialog").get_by_role("link", name="money back").click()
        expect(page.locator("#guide-trial")).to_contain_text(
            "Expected refund_order first: it called cancel_order."
        )
