"""One module for each scene. Its `play(app, page)` works a new server through a signed-in page."""

from playwright.sync_api import Page

from tests.support.shared import ROOT


def shoot(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.screenshot(path=ROOT / "docs/images" / f"{name}.png", animations="disabled")
