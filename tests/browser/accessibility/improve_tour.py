"""A walk through Draft cases and Suggest descriptions."""

import json

from playwright.sync_api import expect

from tests.browser.accessibility.moves import dialog, press
from tests.support.browser import PATIENCE_MS
from tests.support.rewriting import CURE, SHOP_CASES, shop_with_writer
from tests.support.suites import SHOP_TOOLS
from tests.support.upstream import Gate, Upstream, json_response, says

JOB_PATIENCE_MS = 4 * PATIENCE_MS  # An attempt is some forty runs.


def open_shop_suite(page, app, upstream):
    app.add_provider("shop", upstream.url)
    tools = [{"type": "function", "function": tool} for tool in SHOP_TOOLS]
    page.goto(app.import_request({"model": "test", "messages": [], "tools": tools}) + "suite/")


def draft_shop_cases(page, upstream):
    upstream.script(says(json.dumps([{"prompt": case.prompt, "tool": case.tool} for case in SHOP_CASES])))
    press(page, "Draft cases")
    press(page.get_by_role("dialog"), "Draft")
    expect(page.locator("#improve")).to_contain_text("Added 20 cases")
    expect(page.locator(".case-draft")).to_have_count(20)


def improving_descriptions(page, app):
    card = page.locator(".job").first
    with Upstream() as upstream:
        open_shop_suite(page, app, upstream)
        yield from dialog(page, "Suggest descriptions", "too few cases")
        yield from dialog(page, "Draft cases")
        draft_shop_cases(page, upstream)

        gate = Gate()
        refusal = json_response({"error": {"message": "No such model"}}, 404)
        refusal.before = gate
        upstream.script(shop_with_writer(refusal, CURE))
        press(page, "Suggest descriptions")
        expect(page.locator("#job-forecast")).to_be_visible()
        yield "budget"
        press(page.get_by_role("dialog"), "Start")
        expect(card).to_contain_text("Waiting for candidate 1")
        yield "suggesting"
        gate.open()
        expect(card).to_contain_text("No such model")
        yield "failed"

        press(page, "Suggest descriptions")
        press(page.get_by_role("dialog"), "Start")
        expect(card).to_contain_text("A real gain", timeout=JOB_PATIENCE_MS)
        card.get_by_text("Fixed: 7").click()
        yield "a real gain"
