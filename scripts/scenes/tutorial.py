from playwright.sync_api import Page, expect

from tests.support.app import App
from tests.support.conversations import UNANSWERED, UNANSWERED_REFUSAL, as_curl
from tests.support.upstream import Upstream, json_response, says
from tests.support.workbench import expect_state

from . import shoot


def play(app: App, page: Page) -> None:
    def press(name: str) -> None:
        page.get_by_role("button", name=name).last.click()

    dialog = page.get_by_role("dialog")
    with Upstream(
        json_response(UNANSWERED_REFUSAL, 400), says("It is 4 °C in Oslo and 7 °C in Bergen.")
    ) as upstream:
        app.add_provider("scripted", f"{upstream.url}/v1")
        page.get_by_label("Debug a failing request").fill(as_curl(f"{upstream.url}/v1", UNANSWERED))
        press("Diagnose")
        expect(page.locator("#step-2 .finding")).to_be_visible()
        shoot(page, "tutorial-finding", ".steps")

        press("Send anyway")
        expect_state(page, "Failed")
        page.locator(".attempt .fix").click()
        dialog.get_by_role("textbox").fill('{"temp": 7}')
        expect(dialog.locator(".changes")).to_contain_text("the result that was typed")
        shoot(page, "tutorial-fix", "#dialog")

        press("Apply and run")
        expect_state(page, "Done")
        press("Compare with main")
        expect(dialog.locator(".parting")).to_be_visible()
        shoot(page, "tutorial-compare", "#dialog")
