"""A walk through a session that came from a trace."""

import json

from playwright.sync_api import expect

from tests.browser.accessibility.moves import dialog, press
from tests.support import traced_session
from tests.support.workbench import wait_for_socket


def reading_a_trace(page, app):
    page.get_by_label("Debug a failing request").fill(json.dumps(traced_session.data()))
    press(page, "Diagnose")
    wait_for_socket(page)
    page.get_by_text("1 note from the reader").click()
    page.locator("#step-2").get_by_text("Raised", exact=True).click()
    page.get_by_role("tab", name="Timeline").click()
    expect(page.locator("#lanes")).to_be_visible()
    yield "trace with its timeline"
    page.get_by_role("tab", name="Wire").click()
    yield from dialog(page, "What the trace says was sent")
    press(page, "Draft tools from the calls")
    expect(page.locator("#tool-list")).to_contain_text("guessed")
    yield "trace with guessed tools"
    press(page.locator("#tool-list"), "lookup_order")
    expect(page.locator("#editor-guessed")).to_be_visible()
    yield "guessed tool"
