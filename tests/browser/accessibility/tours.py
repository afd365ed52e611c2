"""Walks through the product. Each tour yields a name whenever there is something new to look at."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
from playwright.sync_api import expect

from tests.browser.accessibility.moves import (
    dialog,
    editor_tabs,
    open_crowded_session,
    open_menu,
    panes,
    press,
    run_example,
)
from tests.browser.accessibility.samples import LONG, SEARCH
from tests.support.conversations import PROMPT, UNANSWERED, UNANSWERED_REFUSAL, as_curl, asks_for, request
from tests.support.upstream import Upstream, json_response, says
from tests.support.workbench import WEATHER, expect_state, wait_for_socket


def first_visit(page, app):
    yield "home"
    page.get_by_label("Debug a failing request").fill('{"messages": [}')
    press(page, "Diagnose")
    expect(page.locator("#paste [data-errors]")).to_be_visible()
    yield "unreadable paste"
    page.get_by_role("link", name="Tools", exact=True).click()
    yield "library"
    page.get_by_role("link", name="Providers").click()
    yield "providers"
    page.get_by_role("link", name="Add a provider").click()
    yield "presets"
    page.get_by_role("link", name="OpenAI").first.click()
    yield "provider form"
    page.goto(f"{app.url}/sessions/none/")
    yield "not found"
    page.context.clear_cookies()
    page.goto(app.url)
    yield "signed out"


def designing(page, app):
    press(page, "New session")
    wait_for_socket(page)
    yield "empty workbench"
    page.get_by_text("More settings").click()
    yield "more settings"
    page.get_by_text("More settings").click()
    press(page, "Add tool")
    expect(page.locator("#editor")).to_be_visible()
    yield "new tool"
    page.get_by_role("tab", name="JSON").click()
    page.locator("#editor-json").fill('{"name": "broken",')
    expect(page.locator("#send-status.fault")).to_be_visible()
    yield "tool that does not parse"
    page.locator("#editor-json").fill(json.dumps(SEARCH, indent=2))
    page.get_by_role("tab", name="Mocks").click()
    press(page.locator("#editor"), "Add rule")
    yield from editor_tabs(page, "editor")
    page.get_by_role("tab", name="Form").click()
    press(page, "More for query")
    press(page, "Diff of Make strict")
    expect(page.locator("#editor-strict-preview")).to_be_visible()
    yield "editor unfolded"
    press(page, "Close the editor")
    open_menu(page, "More ways to add tools")
    yield "tools menu"
    for _ in dialog(page, "Import…"):
        page.get_by_label("Text to import").fill(
            json.dumps([WEATHER, {"type": "function", "function": SEARCH}])
        )
        expect(page.locator("#import-preview")).to_contain_text("get_weather")
        yield "import tools"
    for opener in ("From the library…", "From an MCP server…"):
        open_menu(page, "More ways to add tools")
        yield from dialog(page, opener)


def library(page, app):
    page.goto(f"{app.url}/tools/")
    press(page, "Import")
    page.get_by_label("Text to import").fill(
        json.dumps([{**SEARCH, "name": name} for name in (LONG, "find")])
    )
    expect(page.locator("#import-preview")).to_contain_text(LONG)
    page.locator("#import-preview .primary").click()
    page.locator("#choices").get_by_role("link", name=LONG).click()
    expect(page.locator("#library-tool h2")).to_be_visible()
    yield "library tool"
    page.goto(f"{app.url}/tools/")
    page.locator("#choices").get_by_role("checkbox").first.check()
    yield "library list"
    yield from dialog(page, "Add to a set")
    yield from dialog(page, "Export", "export tools")


def running(page, app):
    run_example(page, app, 0)
    yield "finished loop"
    yield from panes(page, "pane")
    page.get_by_label("Find in this branch").fill("weather")
    expect(page.locator("#hits")).to_be_visible()
    yield "find"
    page.get_by_label("Find in this branch").fill("")
    for opener in ("Preview", "Add a breakpoint", "Edit message 2", "Insert at message 1", "Tags"):
        yield from dialog(page, opener)
    open_menu(page, "More")
    yield "more menu"
    yield from dialog(page, "Export as code")
    open_menu(page, "More")
    yield from dialog(page, "Keyboard shortcuts")
    press(page, "Trials")
    press(page, "From this run")
    expect(page.locator(".expectations")).to_be_visible()
    yield "trial plan"
    page.get_by_label("Runs of each").fill("3")
    press(page, "Run the trial")
    expect(page.get_by_role("main")).to_contain_text("100%")
    yield "trial results"
    run_example(page, app, 2, "Paused")
    yield "failing loop"


def debugging(page, app):
    with Upstream(json_response(UNANSWERED_REFUSAL, 400), says("Oslo is at 4 degrees.")) as upstream:
        page.get_by_label("Debug a failing request").fill(as_curl(f"{upstream.url}/v1", UNANSWERED))
        press(page, "Diagnose")
        wait_for_socket(page)
        yield "pasted request"
        press(page, f"Add localhost:{upstream.port}")
        expect(page.get_by_role("dialog")).to_be_visible()
        yield "quick provider"
        press(page, "Add the provider")
        expect(page.locator("#guide-provider")).to_have_count(0)
        press(page, "Send anyway")
        expect_state(page, "Failed")
        yield "refusal"
        press(page.locator(".attempt.failed"), "Fix:")
        expect(page.get_by_role("dialog")).to_be_visible()
        yield "fix"
        press(page, "Apply and run")
        expect_state(page, "Done")
    yield "cured"
    yield from dialog(page, "Compare with main")
    page.get_by_role("tab", name="Timeline").click()
    yield from dialog(page, "Diff two requests")
    open_menu(page, re.compile("^Branch: "))
    expect(page.locator("#branch-tree a")).to_have_count(2)
    yield "branch tree"
    yield from dialog(page, "Rename this branch")


def sharing(page, app):
    open_crowded_session(page, app)
    yield "crowded workbench"
    for _ in dialog(page, "Share"):
        page.get_by_label("Anyone with it can").select_option("comment")
        press(page, "Create link")
        link = page.get_by_label("Link", exact=True).input_value()
        yield "share"
    open_menu(page, "More")
    for _ in dialog(page, "Export the session"):
        with page.expect_download() as download:
            press(page, "HTML page")
        yield "export"
    page.goto(app.url)
    yield "sessions"
    page.context.clear_cookies()
    page.goto(link)
    press(page, "Comment on message 1")
    expect(page.get_by_label("Your name")).to_be_visible()
    yield "shared page"
    yield from panes(page, "shared")
    download.value.save_as(app.folder / "export.html")
    page.goto((app.folder / "export.html").as_uri())
    yield "HTML export"


def answering_live(page, app):
    page.goto(app.import_request(request(PROMPT, asks_for("Oslo"))))
    page.get_by_label("Provider", exact=True).select_option(label="simulated (not a model)")
    page.get_by_role("button", name="get_weather", exact=True).click()
    page.get_by_role("tab", name="Live").click()
    press(page, "Use an HTTP endpoint")
    page.get_by_label("URL", exact=True).fill(f"{app.url}/healthz")
    page.keyboard.press("Enter")
    expect(page.get_by_label("The live request of step 1")).to_be_visible()
    yield "live endpoint"
    press(page, "Close the editor")
    page.get_by_label("Result of step 1").click()
    yield "live call on offer"


def recording(page, app):
    page.get_by_role("link", name="Recorder").click()
    yield "recorder"
    page.get_by_label("Provider", exact=True).select_option(label="simulated")
    press(page, "Get a URL")
    url = page.get_by_label("Base URL for simulated").input_value()
    page.wait_for_load_state()  # The field is there before the script that saves a choice.
    page.get_by_label("Hold requests").select_option("Always")
    expect(page.locator("#toasts")).to_contain_text("Saved.")
    with ThreadPoolExecutor(1) as program:
        program.submit(
            httpx.post, f"{url}/chat/completions", json=request(PROMPT), trust_env=False, timeout=120
        )
        expect(page.locator("#held")).to_be_visible()
        yield "held request"
        yield from dialog(page, "Edit…", "editing a held request")
        press(page, "Release")
    page.locator("#recorded a").first.click()
    wait_for_socket(page)
    yield "recorded session"
    page.goto(f"{app.url}/recorder/")
    page.get_by_label("Hold requests").select_option("Never")
    page.get_by_label("Answer from").select_option(index=1)
    with page.expect_response(lambda response: "live=live" in (response.request.post_data or "")):
        page.get_by_label("When a request does not match").select_option("live")
    httpx.post(f"{url}/chat/completions", json=request("Another prompt"), trust_env=False, timeout=120)
    expect(page.locator(".replay-run")).to_contain_text("is now live")
    yield "replay that has gone live"
    press(page, "Get a trace URL")
    httpx.post(page.get_by_label("URL for traces").input_value(), json=[], trust_env=False, timeout=120)
    expect(page.locator("#trace-errors")).to_be_visible()
    yield "trace URL with a refused batch"


TOURS = [first_visit, designing, library, running, debugging, sharing, answering_live, recording]
