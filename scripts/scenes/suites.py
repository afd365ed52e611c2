from playwright.sync_api import Page, expect

from tests.support.app import App

from . import shoot


def play(app: App, page: Page) -> None:
    page.get_by_role("button", name="A suite that finds a weak description").click()
    expect(page.locator("#trial-state")).to_have_text("Done")
    page.set_viewport_size({"width": 1360, "height": 572})
    shoot(page, "suite-confusion")

    cure = "Give the money back for a returned, broken or wrong item."
    page.get_by_label("Description of refund_order").fill(cure)
    page.get_by_role("button", name="Run again").click()
    expect(page.locator("#suite-change")).to_contain_text("6 cases fixed, 0 broken")
    page.set_viewport_size({"width": 1360, "height": 1160})
    shoot(page, "suite-cure")
