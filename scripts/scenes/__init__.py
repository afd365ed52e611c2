"""One module for each scene. Its `play(app, page)` works a new server through a signed-in page."""

from playwright.sync_api import Page

from tests.support.shared import ROOT


def shoot(page: Page, name: str, only: str = "") -> None:
    """`only` is the selector of the one element to picture."""
    page.mouse.move(0, 0)
    pictured = page.locator(only) if only else page
    pictured.screenshot(path=ROOT / "docs/images" / f"{name}.png", animations="disabled")
