"""The moves that tours are made of."""

import json
import uuid

from playwright.sync_api import expect

from tests.browser.accessibility.samples import LONG, crowded_request
from tests.support.workbench import expect_state, wait_for_socket


def press(scope, name):
    scope.get_by_role("button", name=name).first.click()


def dialog(page, opener, name=None):
    """Opens it, yields, and closes it."""
    press(page, opener)
    expect(page.get_by_role("dialog")).to_be_visible()
    yield name or opener
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()


def panes(page, prefix):
    for tab in page.get_by_role("tablist", name="Panes").get_by_role("tab").all():
        tab.click()
        yield f"{prefix} {tab.inner_text().split()[0]}"
    page.get_by_role("tab", name="Transcript").click()


def editor_tabs(page, prefix):
    expect(page.locator("#editor")).to_be_visible()
    for tab in page.locator("#editor").get_by_role("tab").all():
        name = tab.get_attribute("id").removeprefix("editor-tab-")
        tab.click()
        expect(page.locator(f"#editor-{name}-panel")).to_be_visible()
        yield f"{prefix} {name}"


def open_menu(page, label):
    page.get_by_label(label, exact=isinstance(label, str)).click()


def run_example(page, app, position, state="Done"):
    page.goto(app.url)
    page.locator(".example").nth(position).click()
    expect_state(page, state)
    wait_for_socket(page)


def open_crowded_session(page, app):
    page.goto(app.url)
    # The tours share a server, which asks before it imports the same request again.
    request = crowded_request() | {"user": uuid.uuid4().hex}
    page.get_by_label("Debug a failing request").fill(json.dumps(request))
    press(page, "Diagnose")
    wait_for_socket(page)
    page.get_by_label("Session title").fill(LONG * 2)
    page.get_by_label("Provider", exact=True).select_option(label="simulated (not a model)")
    press(page, "Comment on step 1")
    page.locator("#step-1 textarea").fill("Is this the right city?")
    page.get_by_role("button", name="Comment", exact=True).click()
    expect(page.locator("#step-1 .comment")).to_be_visible()
