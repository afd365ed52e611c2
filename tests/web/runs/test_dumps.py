"""Pages show what a dump or a trace tells, and never pass it off as bytes that were sent."""

import html
import re

import pytest
from django.urls import reverse

from playground.exporters.markdown import as_markdown
from playground.services.debugger import diagnosis, reproduction
from playground.services.providers.forms import ProviderInput
from playground.services.sessions import branches, setup
from playground.services.sharing import shares, snapshots
from playground.services.sub_agents import moving
from playground.services.tools import guessed_tools
from playground.transcript.messages import Message, Result
from playground.transcript.tool_runs import exception_headline
from playground.web.sessions.workbench.branch_view import BranchView
from playground.web.sharing.exports import offline_page
from tests.support import built_traces as spans
from tests.support import traced_session
from tests.support.debugging import paste

SUMMARY = "Read as an OpenTelemetry trace, not as a wire request. It lacks tool definitions."
REWRITTEN = "Toolstep wrote this from an OpenTelemetry trace."


@pytest.fixture
def traced(actor):
    return paste(actor, traced_session.data())


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def get(web, branch, path):
    return words(web.get(f"/sessions/{branch.session_id}/branches/{branch.pk}/{path}").text)


def workbench(web, branch):
    return web.get(reverse("session", args=[branch.session_id]), {"branch": branch.pk}).text


def link(actor, branch):
    share = shares.create(actor, branch.session, shares.ShareOptions())
    return f"/shared/{shares.token_of(share)}/"


def test_every_page_of_a_trace_has_its_source_its_tool_runs_and_its_guesses(web, actor, traced):
    guessed_tools.draft(actor, traced)
    file = snapshots.capture(traced.session)
    for page in (workbench(web, traced), web.get(link(actor, traced)).text, offline_page(file)):
        text = words(page)
        assert text.count(SUMMARY) == 1
        assert "240 ms guessed tool" in text
        assert "2.8 s failed" in text
        assert "Raised TimeoutError: the warehouse did not answer" in text
        assert "&lt;b&gt;the warehouse" in page
        assert "no tools were given" in text
    markdown = as_markdown(file)
    for expected in (SUMMARY, "ran for 2.8 s", traced_session.TRACEBACK, "`check_stock` was guessed"):
        assert expected in markdown
    assert "guessed from their calls" in get(web, traced, "code/?format=tools")


def test_the_wire_has_facts_and_no_bytes(web, actor, traced):
    own = f"/sessions/{traced.session_id}/branches/{traced.pk}/"
    for base in (own, f"{link(actor, traced)}branches/1/"):
        text = words(web.get(f"{base}exchanges/1/").text)
        assert "does not hold the bytes" in text and "reply-1" in text
        assert "POST" not in text
        assert "Tools Not known." in words(web.get(f"{base}exchanges/1/seen/").text)
        for side in ("request", "reply"):
            assert "does not hold the bytes of request 1" in web.get(f"{base}exchanges/1/{side}/").text
    assert "does not hold the bytes" in get(web, traced, "request-diff/?earlier=1&later=2")


def test_a_request_that_toolstep_writes_says_so(web, traced):
    assert REWRITTEN in get(web, traced, "code/?format=curl")
    assert REWRITTEN in get(web, traced, "code/?format=python&message=2")
    assert REWRITTEN in web.post(reverse("preview", args=[traced.session_id, traced.pk])).text


def test_the_timeline_places_tools_at_their_real_times(web, traced):
    page = web.get(reverse("timeline", args=[traced.session_id, traced.pk])).text
    assert "900 ms 120 in, 30 out, 100 written to the cache 240 ms lookup_order 2.8 s check_stock" in words(
        page
    )
    start, width = re.search(r'x="([\d.]+)" width="([\d.]+)"><title>Step 2', page).groups()
    assert (float(start), float(width)) == pytest.approx((99.5 * 1 / 4.9, 99.5 * 2.8 / 4.9), abs=0.01)
    assert "Diff" not in page


def test_the_outline_marks_a_step_whose_tool_raised(actor, traced):
    entries = BranchView(actor, traced).outline.entries
    assert [(each.step, each.severity) for each in entries if each.step] == [(1, ""), (2, "error")]


def test_a_bare_dump_shows_no_figure_that_it_lacks(web, actor):
    dumped = paste(actor, traced_session.dump_data())
    assert not re.search(r"\bms\b|bytes|\d in\b|\$", get(web, dumped, "timeline/"))
    assert "Time" not in get(web, dumped, "exchanges/1/")


def test_tools_that_only_one_request_names_have_not_changed(web, actor):
    data = traced_session.data()
    data["tools"] = [{"id": 1, "versions": [{"number": 1, "definition": {"name": "lookup_order"}}]}]
    data["setups"].append(data["setups"][0] | {"id": 2, "tools": [{"tool": 1, "version": 1}]})
    data["exchanges"][1]["setup"] = 2
    assert "tools changed" not in workbench(web, paste(actor, data))


def test_a_result_given_here_does_not_take_the_programs_exception(web, actor, traced):
    results = Message("tool", (Result("c1", "late", source="pasted"), Result("c2", "3", source="mock")))
    fork = branches.fork(actor, traced, 2, "again", [results])
    assert "Raised" not in workbench(web, fork)
    comparison = get(web, fork, "compare/")
    assert "is as its trace tells it" in comparison


def test_a_failed_request_is_explained_and_cannot_be_shrunk(web, actor):
    failed = paste(actor, traced_session.failed_data())
    text = words(workbench(web, failed))
    assert "Rate limit reached." in text
    assert "Find the cause" not in text
    codes = [each.finding.code for each in diagnosis.stored_findings(failed)]
    assert codes == ["rate-limited", "result-is-error"]
    assert "does not hold the bytes of request 2" in get(web, failed, "exchanges/2/shrink/")


@pytest.mark.parametrize(
    "exception",
    [
        pytest.param("KeyError: 'sku'", id="alone"),
        pytest.param("KeyError: 'sku'\n    at run (shop.js:3)", id="before its frames"),
        pytest.param(
            "Traceback (most recent call last):\n  File \"a.py\", line 1\n    x\nKeyError: 'sku'\nA note",
            id="after its frames",
        ),
    ],
)
def test_an_exceptions_headline_is_its_type_and_message(exception):
    assert exception_headline(exception) == "KeyError: 'sku'"


def located_codes(branch):
    diagnosis.refresh(branch)
    return [(each.finding.code, each.depth, each.call_id) for each in diagnosis.stored_findings(branch)]


def test_faults_of_a_wire_format_count_only_once_a_provider_is_chosen(actor, provider):
    data = traced_session.dump_data()
    data["branches"][0]["settings"] = {"model": "gpt-5", "extra": {"tool_choice": "sometimes"}}
    dumped = paste(actor, data)
    assert located_codes(dumped) == []
    setup.set_provider(actor, dumped, provider.pk)
    assert located_codes(dumped) != []


@pytest.mark.parametrize("dialect", ["chat-completions", "anthropic", "gemini"])
def test_a_fault_of_the_conversation_sits_on_its_step(actor, dialect):
    data = traced_session.dump_data()
    data["branches"][0]["dialect"] = dialect
    data["messages"][1]["parts"][1]["arguments"] = '{"sku": "A'
    assert located_codes(paste(actor, data)) == [("arguments-truncated", 2, "c2")]


@pytest.mark.parametrize(
    ("result_count", "expected"),
    [pytest.param(0, [], id="paused"), pytest.param(1, [("call-without-result", 2, "c2")], id="one is lost")],
)
def test_a_dump_may_end_at_its_calls(actor, result_count, expected):
    data = traced_session.dump_data()
    del data["exchanges"], data["messages"][2]["parts"][1]
    data["branches"][0]["head"] = 2 + result_count
    assert located_codes(paste(actor, data)) == expected


def test_a_refusal_for_a_fault_that_the_doctor_finds_is_reported_once(actor):
    data = traced_session.failed_data()
    data["messages"][2]["parts"].append({"type": "result", "call_id": None, "content": "?", "wire_id": "x"})
    refusal = "Messages with role 'tool' must be a response to a preceeding message with 'tool_calls'."
    data["exchanges"][1] |= {"failure": {"words": refusal, "code": "result-without-call"}, "reply": {}}
    assert located_codes(paste(actor, data)) == [("result-without-call", 3, ""), ("result-is-error", 2, "c2")]


def test_an_exception_of_the_program_beside_a_dump_is_no_refusal(actor):
    dump = "[HumanMessage(content='Hi', additional_kwargs={})]"
    crash = 'Traceback (most recent call last):\n  File "a.py", line 1, in f\n    b["c"]\nKeyError: \'c\''
    branch = paste(actor, {"messages": dump, "exc_info": crash})
    assert [code for code, *_ in located_codes(branch)] == ["program-failed"]


def test_what_the_framework_refuses_is_said_outside_the_fold_of_notes(web, actor):
    result = {"type": "tool-result", "toolCallId": "a", "toolName": "t", "output": 7}
    text = words(workbench(web, paste(actor, [{"role": "tool", "content": [result]}])))
    assert "invalid prompt" in text
    assert "from the reader" not in text


def test_a_trace_without_content_names_its_switch_and_blames_nobody(web, actor):
    data = traced_session.data()
    data["branches"][0]["head"] = 2
    data["branches"][0]["read_as"] |= {"lacks": ["content", "tools"], "notes": ["Set CAPTURE=true."]}
    data["exchanges"][1] |= {"depth": 2, "reply": {}}
    for call in data["messages"][1]["parts"]:
        call["arguments"] = ""
    text = words(workbench(web, paste(actor, data)))
    for expected in ("Set CAPTURE=true.", "240 ms not traced", "its reply was not traced"):
        assert expected in text
    for unexpected in ("Draft tools from the calls", "Waiting for", "Retry", "No result"):
        assert unexpected not in text


def test_tool_runs_go_with_a_trace_that_becomes_a_sub_agent_and_leaves_again(web, actor, traced):
    caller = paste(actor, traced_session.dump_data())
    moving.attach(actor, caller, 2, "c1", traced.session)
    traced.refresh_from_db()
    assert "2.8 s check_stock" in get(web, caller, "timeline/")
    assert len(snapshots.capture(caller.session).entries("tool_runs")) == 2
    assert moving.detach(actor, traced).tool_runs.count() == 2
    assert caller.session.tool_runs.count() == 0


@pytest.mark.parametrize(
    ("preset", "dialect", "keeps_model"),
    [("openai", "chat-completions", True), ("anthropic", "anthropic", False)],
    ids=["its own vendor", "another vendor"],
)
def test_a_provider_that_is_added_for_a_dump_gets_a_dialect_and_a_model_that_it_knows(
    actor, upstream, preset, dialect, keeps_model
):
    data = traced_session.dump_data()
    data["branches"][0]["preset"] = "openai"
    dumped = paste(actor, data)
    reproduction.add_provider(actor, dumped, ProviderInput("new", preset, base_url=upstream.url))
    assert dumped.dialect == dialect
    assert (dumped.settings.model == "gpt-4o-mini") == keeps_model


def test_the_workbench_has_the_findings_that_only_the_trace_tells(actor):
    asked = [spans.user("Where is order 1042?"), spans.calls("a")]
    later = spans.calls("call_bbbbbbbbbbbb", arguments="{}")
    trace = [
        spans.model(1, asked[:1], asked[1]),
        spans.tool(2, "a", exception="KeyError: 7"),
        spans.model(3, [*asked, spans.result("a"), spans.result("z")], later),
        spans.model(4, [*asked, spans.result("a"), later, spans.result("call_bbbbbbbbbbbb")]),
    ]
    branch = paste(actor, spans.session_of(trace).data)

    diagnosis.refresh(branch)

    found = {each.finding.message: each.depth for each in diagnosis.stored_findings(branch)}
    assert found["lookup raised KeyError: 7"] == 2
    assert found['An earlier request had a result for "z", but no call with that id.'] == 4
