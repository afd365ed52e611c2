"""From a framework's pasted messages to an answer from a provider of another dialect."""

import json

from playwright.sync_api import expect

from tests.support.upstream import Upstream, calls, says
from tests.support.workbench import answer, expect_state, wait_for_socket

CALL = {"name": "lookup_order", "args": {"order_id": 1042}, "id": "call_1", "type": "tool_call"}
FACTS = {"model_name": "gpt-4o-mini", "model_provider": "openai"}
DUMP = [
    {"type": "human", "data": {"content": "Where is order 1042?"}},
    {"type": "ai", "data": {"content": "", "tool_calls": [CALL], "response_metadata": FACTS}},
    {"type": "tool", "data": {"content": "Late", "tool_call_id": "call_1"}},
    {"type": "ai", "data": {"content": "It is on time.", "response_metadata": FACTS}},
]


def test_a_dump_gets_drafted_tools_and_runs_in_another_dialect(app, page):
    with Upstream(calls(("lookup_order", {"order_id": "1042"})), says("It is late.")) as upstream:
        options = ("--dialect", "anthropic", "--base-url", upstream.url, "--model", "other")
        app.command("provider", "add", "local", "--preset", "custom", *options)
        page.get_by_label("Debug a failing request").fill(json.dumps(DUMP))
        page.get_by_role("button", name="Diagnose").click()
        wait_for_socket(page)
        expect(page.locator("#guide")).to_contain_text("Read as LangChain")
        expect(page.locator("#guide")).to_contain_text("lacks tool definitions")

        page.get_by_role("button", name="Draft tools from the calls").click()
        expect(page.locator("#tool-list")).to_contain_text("guessed")
        page.get_by_role("button", name="Use local").click()
        page.get_by_role("button", name="Rerun on a new branch").click()
        expect(page.locator("#step-1.waiting .step-head .badge")).to_have_text("guessed tool")
        answer(page, 1, "Late")
        expect_state(page, "Done")
        expect(page.locator("#turns")).to_contain_text("It is late.")

    first = upstream.requests[0]
    assert (first.dialect, first.json["model"]) == ("anthropic", "other")
    assert first.json["tools"][0]["input_schema"]["properties"] == {"order_id": {"type": "integer"}}

    page.locator("#tool-list").get_by_role("button", name="lookup_order", exact=True).click()
    page.get_by_role("button", name="Accept", exact=True).click()
    expect(page.locator("#tool-list")).not_to_contain_text("guessed")
    expect(page.locator("#editor-guessed")).to_have_count(0)
