"""`check` and `convert` on dumps and traces, whichever format they came in."""

import json
from dataclasses import replace

import pytest

from playground import dialects, presets
from playground.cli.commands.check import report
from playground.cli.commands.check.diagnosis import diagnose
from playground.core import pointers
from playground.importers import reader
from playground.importers.sessions import read_session
from playground.importers.traces import sessions
from playground.presets.spellings import dialect_and_preset
from playground.transcript.requests import ProviderError
from tests.support import built_traces as spans

ASK = {"role": "user", "content": "Where is order 1042?"}
DONE = {"role": "assistant", "content": [{"type": "text", "text": "It arrives on Monday."}]}
REFUSAL = (
    "openai.BadRequestError: Error code: 400 - {'error': {'message': \"An assistant message with "
    "'tool_calls' must be followed by tool messages responding to each 'tool_call_id'. The following "
    "tool_call_ids did not have response messages: a.1\", 'type': 'invalid_request_error'}}"
)


def calls(*ids, arguments=None, name="lookup"):
    parts = [
        {
            "type": "tool-call",
            "toolCallId": each,
            "toolName": name,
            "input": arguments or {"order": number},
        }
        for number, each in enumerate(ids)
    ]
    return {"role": "assistant", "content": [{"type": "reasoning", "text": "I will look."}, *parts]}


def results(*ids):
    outputs = {each: {"type": "text", "value": f"Shipped {each}"} for each in ids}
    parts = [
        {"type": "tool-result", "toolCallId": each, "toolName": "lookup", "output": outputs[each]}
        for each in ids
    ]
    return {"role": "tool", "content": parts}


# Several vendors would refuse these ids, and the history has no model, tools or signatures.
HEALTHY = [ASK, calls("a.1", "b 2"), results("a.1", "b 2"), DONE]
FAULTS = {
    "orphan": ([ASK, calls("a"), results("a", "z"), DONE], "result-without-call", "/2/content/1"),
    "unanswered": ([ASK, calls("a", "b"), results("a"), DONE], "call-without-result", "/1/content/2"),
    "answered-twice": ([ASK, calls("a"), results("a", "a"), DONE], "result-duplicate", "/2/content/1"),
    "shared-id": ([ASK, calls("a", "a"), results("a", "a"), DONE], "call-id-duplicate", "/1/content/2"),
    "no-name": ([ASK, calls("a", name=""), results("a"), DONE], "call-name-invalid", "/1/content/1"),
    "refused-by-the-sdk": (
        [ASK, calls("a"), results("a") | {"role": "user"}, DONE],
        "message-wrong-shape",
        "/2/content/0",
    ),
    "broken-arguments": (
        [ASK, calls("a", arguments="{order: 1}"), results("a"), DONE],
        "arguments-not-json",
        "/1/content/1",
    ),
}
# A dialect that sends a turn's results as one batch has no place for each.
UNBATCHED = [name for name in dialects.NAMES if not dialects.profile_of(name).history.batch]


def codes(checked):
    return [each["code"] for each in checked["findings"]]


def checked_trace(trace):
    (document,) = sessions.build(trace)
    return report.as_json("trace", diagnose(document, None, None), None)


@pytest.mark.parametrize("dialect", dialects.NAMES)
def test_a_healthy_dump_has_no_fault_of_any_wire(toolstep, dialect):
    checked = toolstep("check", "--json", "--dialect", dialect, "a", a=HEALTHY).json
    assert (checked["dialect"], codes(checked)) == (dialect, [])
    assert checked["read_as"]["lacks"] == ["tools", "model", "usage", "timings"]


def test_a_healthy_dump_has_no_fault_at_any_vendor(toolstep):
    for preset in presets.PRESETS.values():
        checked = toolstep("check", "--json", "--preset", preset.name, "a", a=HEALTHY).json
        assert (checked["dialect"] in dialects.spoken_by(preset), codes(checked)) == (True, []), preset.name


@pytest.mark.parametrize("dialect", UNBATCHED)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_at_its_place_whatever_the_dialect(toolstep, fault, dialect):
    dump, code, pointer = FAULTS[fault]
    checked = toolstep("check", "--json", "--dialect", dialect, "a", a=dump).json
    assert [(each["code"], each["pointer"]) for each in checked["findings"]] == [(code, pointer)]


def test_the_line_and_the_excerpt_are_those_of_the_paste(toolstep):
    dump, _, pointer = FAULTS["orphan"]
    text = "From our log:\n" + "\n".join(map(json.dumps, dump))
    column = json.dumps(dump[2]).index(json.dumps(pointers.resolve(dump, pointer))) + 1
    (finding,) = toolstep("check", "--json", "a", a=text).json["findings"]
    assert (finding["line"], finding["column"]) == (4, column)
    assert '4 | ...{"type": "tool-result", "toolCallId": "z"' in toolstep("check", "a").out


def test_a_part_that_was_not_understood_is_named(toolstep):
    odd = {"role": "assistant", "content": [{"type": "hologram"}, *DONE["content"]]}
    notes = toolstep("check", "--json", "a", a=[*HEALTHY[:3], odd]).json["notes"]
    assert any(note.startswith("Not understood") and "hologram" in note for note in notes)


def test_an_excerpt_shows_no_key(toolstep):
    stray = {"providerOptions": {"apiKey": "Hunter2Hunter2"}} | results("z")["content"][0]
    printed = toolstep("check", "a", a=json.dumps([*HEALTHY[:3], {"role": "tool", "content": [stray]}])).out
    assert "apiKey" in printed
    assert "Hunter2" not in printed


def test_a_history_may_end_before_its_tools_have_run(toolstep):
    checked = toolstep("check", "--json", "a", a=[ASK, calls("a.1")]).json
    assert codes(checked) == []
    assert any("ends with the model's call to lookup" in note for note in checked["notes"])


@pytest.mark.parametrize("template", ["{dump}\n{error}", "{error}\n{dump}"], ids=["after", "before"])
def test_a_pasted_refusal_is_explained_by_the_dump(toolstep, template):
    text = template.format(dump=json.dumps([ASK, calls("a.1")]), error=REFUSAL)
    checked = toolstep("check", "--json", "a", a=text).json
    assert codes(checked) == ["call-without-result"]
    assert (checked["refusal"]["status"], checked["refusal"]["pointer"]) == (400, "/1/content/1")


@pytest.mark.parametrize(
    ("printed", "lengths"),
    [
        pytest.param(HEALTHY, [4], id="one-by-one"),
        pytest.param([HEALTHY[:2], HEALTHY[:3], HEALTHY], [4], id="longer-states"),
        pytest.param([HEALTHY[:3], HEALTHY[1:]], [4], id="a-trimmed-state"),
        pytest.param([*HEALTHY[:2], *HEALTHY[:3], *HEALTHY], [4], id="states-one-by-one"),
        pytest.param([HEALTHY, [ASK, calls("c"), results("c")]], [4, 3], id="two-runs"),
    ],
)
def test_dumps_in_a_row_are_joined(printed, lengths):
    documents = reader.read("\n".join(map(json.dumps, printed)))
    assert [len(read_session(each.body).history()) for each in documents] == lengths


@pytest.mark.parametrize("dialect", dialects.NAMES)
def test_convert_keeps_every_result_and_says_what_the_dump_lacked(toolstep, dialect):
    converted = toolstep("convert", "--fix", "--to", dialect, "a", a=HEALTHY)
    assert "Shipped a.1" in converted.out
    assert "Shipped b 2" in converted.out
    assert "lacks tool definitions" in converted.err


@pytest.mark.parametrize(
    ("vendor", "model", "expected"),
    [
        ("openai.responses", "gpt-5", ("responses", "openai")),
        ("openai", "llama3.1", ("chat-completions", "")),
        ("azure.ai.openai", "gpt-5", ("chat-completions", "azure")),
        ("google-vertex", "", ("gemini", "vertex")),
        ("", "claude-sonnet-4-5", ("anthropic", "anthropic")),
        ("test", "test", ("", "")),
    ],
    ids=str,
)
def test_the_vendor_and_the_model_choose_the_dialect(vendor, model, expected):
    assert dialect_and_preset(vendor, model) == expected


PROMPT = spans.user("Where is order 1042?")
FIRST = spans.model(1, [PROMPT], spans.calls("a"))


def test_a_sub_agents_finding_leads_into_the_paste():
    inner = spans.model(3, [spans.user("Look."), spans.result("z")], spans.says("Found."), parent="t2")
    (finding,) = checked_trace([FIRST, spans.tool(2, "a"), inner])["findings"]
    assert finding["message"].startswith("In the sub-agent of step 1: ")
    assert (finding["code"], finding["pointer"]) == ("result-without-call", "/result-z")


def test_an_exception_that_no_request_holds_is_reported_at_its_span():
    (finding,) = checked_trace([FIRST, spans.tool(2, "a", exception="KeyError: 7\nTraceback")])["findings"]
    assert (finding["message"], finding["pointer"]) == ("lookup raised KeyError: 7", "/t2")


def test_an_exception_is_reported_although_its_result_looks_healthy():
    last = spans.model(3, [PROMPT, spans.calls("a"), spans.result("a", "Try Oslo")], spans.says("Oslo?"))
    (finding,) = checked_trace([FIRST, spans.tool(2, "a", exception="KeyError: 7"), last])["findings"]
    assert (finding["pointer"], "Try Oslo" in finding["consequence"]) == ("/t2", True)


def test_a_failed_request_is_explained_unless_the_program_went_on():
    sent = [PROMPT, spans.calls("a"), spans.result("a")]
    failed = spans.model(2, sent, error=ProviderError("Rate limit reached"), status=429)
    assert codes(checked_trace([FIRST, failed])) == ["rate-limited"]
    assert codes(checked_trace([FIRST, failed, spans.model(3, sent, spans.says("Monday."))])) == []


def test_a_trace_with_no_content_is_not_called_healthy():
    off = spans.model(1, [], content_switch="Set SHOW=1.")
    (finding,) = checked_trace([off, spans.tool(2, "a")])["findings"]
    assert (finding["code"], finding["message"][-11:]) == ("check-incomplete", "Set SHOW=1.")


@pytest.mark.parametrize(
    ("second", "third", "severity"),
    [
        pytest.param("z", "z", "error", id="in-every-request"),
        pytest.param("a", "z", "error", id="in-the-last"),
        pytest.param("z", "a", "warning", id="in-an-earlier-one"),
    ],
)
def test_an_orphan_is_found_in_any_request_of_a_trace(second, third, severity):
    later = spans.calls("call_bbbbbbbbbbbb", arguments="{}")
    trace = [
        FIRST,
        spans.model(2, [PROMPT, spans.calls("a"), spans.result(second)], later),
        spans.model(
            3, [PROMPT, spans.calls("a"), spans.result(third), later, spans.result("call_bbbbbbbbbbbb")]
        ),
    ]
    orphans = [each for each in checked_trace(trace)["findings"] if each["code"] == "result-without-call"]
    assert [(each["severity"], each["pointer"]) for each in orphans] == [(severity, "/result-z")]


def test_broken_arguments_that_the_program_mended_are_quoted_as_the_model_wrote_them():
    broken = spans.calls("call_aaaaaaaaaaaa", arguments='{"order": ')
    mended = replace(spans.calls("call_aaaaaaaaaaaa", arguments="{}"), place=spans.place("mended"))
    second = spans.model(2, [PROMPT, mended, spans.result("call_aaaaaaaaaaaa")], spans.says("Monday."))
    findings = checked_trace([spans.model(1, [PROMPT], broken), second])["findings"]
    assert [each["pointer"] for each in findings] == ["/call-call_aaaaaaaaaaaa"]
