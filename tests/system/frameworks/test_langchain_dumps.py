"""What LangChain prints of a run, and what LangSmith and Langfuse get of it, agree with its recording."""

import re

import pytest

from playground.importers import reader
from playground.transcript.messages import Attachment, Call, Reasoning, Text
from tests.support.upstream import answers, calls, json_response, says
from tests.system.frameworks.comparing import (
    ORPHAN_ID,
    assert_orphan_is_found,
    findings_in,
    read_session,
    request_of,
    steps_of,
)

BREST = Call("", "tide", '{"port": "Brest", "options": {"days": [1, 2], "note": "a\\nb: c"}}', "call_brest")
BERN = Call("", "tide", '{"port": "Bern"}', "call_bern")
BROKEN = Call("", "tide", '{"port": Oslo}', "call_broken")
ANSWER = "At 14:05 in Brest.\n\nThe lookup for Bern failed."
PRETTY = ("pretty_print", "pretty_repr")


def script(agents, *wanted):
    agents.upstream.script(answers(Reasoning("Two ports."), Text("Looking."), *wanted), says(ANSWER))


def with_orphan_of(text, call_id):
    """Changes the id in each copy of the call's result."""
    planted, count = re.subn(rf"""(tool_call_id\\*["']?[=:] ?\\*["']){call_id}""", rf"\1{ORPHAN_ID}", text)
    assert count
    return planted


def parts_of(session, part_class):
    parts = (part for message in request_of(session).messages for part in message.parts)
    return [part for part in parts if isinstance(part, part_class)]


@pytest.mark.parametrize(
    ("api", "blocks"),
    [("chat-completions", "v0"), ("responses", "responses/v1"), ("anthropic", "v0"), ("anthropic", "v1")],
)
def test_each_form_of_a_run_agrees_with_its_recording(agents, api, blocks):
    # Anthropic's API cannot send arguments that are not JSON.
    wanted = [BREST, BERN] if api == "anthropic" else [BREST, BERN, BROKEN]
    script(agents, *wanted)

    forms = agents.run("langchain_dumps.py", "forms", api=api, blocks=blocks)

    recorded = steps_of(agents.session())
    assert [step.call_id for step in recorded] == [call.wire_id for call in wanted]
    for name, text in forms.items():
        session = read_session(text)
        assert steps_of(session) == recorded, name
        assert request_of(session).messages[-1].text == ANSWER, name
        # Updates lack the question, and Langfuse stores an image apart from its trace.
        if name != "updates" and not name.startswith("langfuse"):
            assert [each.kind for each in parts_of(session, Attachment)] == ["image"], name
        if api != "chat-completions":  # LangChain drops the reasoning of that API.
            assert [each.text for each in parts_of(session, Reasoning)] == ["Two ports."], name
        if name not in PRETTY:
            assert session["exchanges"][-1]["reply"]["usage"]["input_tokens"] == 12, name


def test_an_orphan_is_found_at_its_place_in_each_form(agents, tmp_path):
    script(agents, BREST, BERN)

    forms = agents.run("langchain_dumps.py", "forms", api="chat-completions")

    for name, text in forms.items():
        if name not in PRETTY:
            assert_orphan_is_found(with_orphan_of(text, BREST.wire_id), tmp_path)
            continue
        planted = text.replace("Name: tide", "Name: wind", 1)
        (orphan,) = [each for each in findings_in(planted, tmp_path) if each.code == "result-without-call"]
        assert planted.split("\n")[orphan.line] == "Name: wind"  # The finding is at the title above it.


@pytest.mark.parametrize("api", ["chat-completions", "responses", "anthropic"])
def test_a_stream_of_chunks_agrees_with_its_recording(agents, api):
    script(agents, BREST, BERN)

    session = read_session(agents.run("langchain_dumps.py", "streamed", api=api))

    assert steps_of(session) == steps_of(agents.session())
    assert request_of(session).messages[-1].text == ANSWER


def test_each_form_in_javascript_agrees_with_its_recording(agents, tmp_path):
    script(agents, Call("", "tide", '{"port": "Brest"}', BREST.wire_id), BERN)

    forms = agents.run("langchain_dumps.mjs", "forms")

    recorded = steps_of(agents.session())
    assert len(recorded) == 2
    for name, text in forms.items():
        assert steps_of(read_session(text)) == recorded, name
        assert_orphan_is_found(with_orphan_of(text, BREST.wire_id), tmp_path)


def whole_traces(forms):
    return {name: text for name, text in forms.items() if name not in ("langsmith-run", "langsmith-copy")}


@pytest.mark.parametrize(
    ("platform", "api"),
    [
        ("langsmith", "chat-completions"),
        ("langsmith", "responses"),
        ("langsmith", "anthropic"),
        ("langfuse", "chat-completions"),
    ],
)
def test_a_wrapped_sdks_trace_agrees_with_its_recording(agents, platform, api):
    agents.upstream.script(calls(("tide", {"port": "Brest"}), ("tide", {"port": "Bern"})), says(ANSWER))

    forms = agents.run("platform_wrappers.py", f"on_{platform}", api=api)

    recorded = steps_of(agents.session())
    assert len(recorded) == 2
    for name, text in forms.items():
        session = read_session(text)
        request = request_of(session)
        assert steps_of(session) == recorded, name
        assert (request.settings.system, request.messages[-1].text) == ("Be brief.", ANSWER), name
        assert [tool.name for tool in request.tools] == ["tide"], name
    for name, text in whole_traces(forms).items():
        worked, failed = read_session(text)["tool_runs"]
        assert "exception" not in worked, name
        assert "Bern has no coast." in failed["exception"], name


def test_a_trace_has_its_sub_agent_and_the_exception_that_ended_it(agents):
    delegation = [
        calls(("ask_expert", {"question": "Tide?"})),
        calls(("tide", {"port": "Brest"})),
        says("14:05"),
    ]
    agents.upstream.script(*delegation, calls(("book", {"port": "Brest"})))

    forms = agents.run("langchain_dumps.py", "delegating")

    recorded = steps_of(agents.session())
    assert [step.name for step in recorded] == ["ask_expert", "book"]
    for name, text in whole_traces(forms).items():
        session = read_session(text)
        assert steps_of(session) == recorded, name
        assert len(session["sub_agents"]) == 1, name
        assert ["Brest" in run["exception"] for run in session["tool_runs"] if "exception" in run] == [True]


def test_a_refused_request_has_the_providers_words(agents):
    agents.upstream.script(json_response({"error": {"message": "Tool names must be unique."}}, 400))

    for name, text in agents.run("langchain_dumps.py", "one_request", question="Refuse this.").items():
        (exchange,) = read_session(text)["exchanges"]
        assert exchange["reply"]["status"] == 400, name
        assert "Tool names must be unique." in str(exchange), name


def test_a_trace_with_its_content_hidden_names_the_setting(agents):
    forms = agents.run("langchain_dumps.py", "one_request", question="Hide this.", hidden=True)

    for name, text in whole_traces(forms).items():
        setting = "LANGSMITH_HIDE_INPUTS" if name.startswith("langsmith") else "mask"
        assert setting in " ".join(reader.read(text)[0].notes), name
