"""From getting a trace URL to a session that follows its spans in an open page."""

import httpx
from playwright.sync_api import expect

from tests.support.live_spans import Program, export_of, user
from tests.support.workbench import wait_for_socket


def test_an_open_session_follows_spans_that_come_out_of_order(app, page):
    plan = [["lookup"], ["track"], [[["search"]]]]
    spans = Program().request([user("Where is order 1042?")], plan, window=2).spans
    chats = [span for span in spans if span["name"] == "chat"]
    page.get_by_role("link", name="Recorder").click()
    page.get_by_role("button", name="Get a trace URL").click()
    url = page.get_by_label("URL for traces").input_value()
    expect(page.locator("#trace-counts")).to_have_text("No span has arrived yet.")

    def post(sent):
        httpx.post(url, json=export_of(sent), trust_env=False, timeout=60).raise_for_status()

    post([chats[2], {"name": "It has no ids."}])
    expect(page.locator("#trace-counts")).to_contain_text("1 span arrived, with 1 call to a model")
    expect(page.locator("#trace-errors")).to_contain_text("A span needs a traceId")
    page.get_by_role("link", name="Where is order 1042?").click()
    wait_for_socket(page)
    expect(page.locator("#step-1 .call").first).to_contain_text("track")

    post(chats[:2])
    expect(page.locator("#step-1 .call").first).to_contain_text("lookup")
    post(spans)
    expect(page.locator("#step-3")).to_contain_text("Sub-agent")
    expect(page.locator("#turns")).to_contain_text("That is all about case")

    page.goto(f"{app.url}/recorder/")
    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#traces").get_by_role("button", name="Revoke").click()
    expect(page.get_by_role("button", name="Get a trace URL")).to_be_visible()
