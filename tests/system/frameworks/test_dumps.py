"""What pydantic-ai, the Vercel AI SDK and the OpenAI Agents SDK print of a run agrees with its recording."""

import re
from typing import NamedTuple

import pytest

from playground.core.errors import InputError
from playground.importers import reader
from playground.transcript.messages import Attachment, Call, Reasoning
from tests.support.upstream import answers, calls, says
from tests.system.frameworks.comparing import (
    ORPHAN_ID,
    assert_orphan_is_found,
    findings_in,
    read_session,
    request_of,
    steps_of,
    with_orphan,
)

IMAGE = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
THOUGHT = Reasoning("There are two cities.")
SCRIPT = (
    answers(
        THOUGHT,
        Call("a", "get_weather", '{"city": "Oslo"}', "call_oslo"),
        Call("b", "get_weather", '{"city": "Atlantis"}', "call_atlantis"),
    ),
    calls(("get_weather", {"city": "Tromsø"})),
    says("It is sunny."),
)
PYDANTIC_AI_FORMS = ("all_messages_json", "printed bytes", "to_jsonable_python", "printed dicts")
PYDANTIC_AI_FORMS += ("repr", "pprint", "one by one")
MODEL_MESSAGE_FORMS = ("model messages", "model messages in Node", "one by one", "system and messages")
RESULT_FORMS = ("result", "result in Node", "steps", "steps in Node")
UI_FORMS = ("UI messages", "UI messages in Node", "useChat's body")

# Each run has a program, a scenario and an API.
RUNS = {
    "pydantic-ai on chat": ("pydantic_ai_dumps.py", "dumps", "chat-completions"),
    "pydantic-ai on anthropic": ("pydantic_ai_dumps.py", "dumps", "anthropic"),
    "vercel on anthropic": ("vercel_dumps.mjs", "dumps", "anthropic"),
    "vercel on chat": ("vercel_dumps.mjs", "dumps", "chat-completions"),
    "vercel UI": ("vercel_dumps.mjs", "ui_dumps", "anthropic"),
    "agents": ("openai_agents_dumps.py", "dumps", "responses"),
}
PYDANTIC_AI_RUNS = ("pydantic-ai on chat", "pydantic-ai on anthropic")
VERCEL_RUNS = ("vercel on anthropic", "vercel on chat")
LISTS = [(run, form) for run in PYDANTIC_AI_RUNS for form in PYDANTIC_AI_FORMS]
LISTS += [(run, form) for run in VERCEL_RUNS for form in MODEL_MESSAGE_FORMS]
RESULTS = [(run, form) for run in VERCEL_RUNS for form in RESULT_FORMS]
DUMPS = [*LISTS, *RESULTS, *(("vercel UI", form) for form in UI_FORMS)]
TRACES = [(run, "trace") for run in ("pydantic-ai on anthropic", *VERCEL_RUNS)]


class Run(NamedTuple):
    printed: dict
    recording: dict


def record(agents, file, scenario, api, script=SCRIPT, **options):
    agents.recording.reset()
    agents.upstream.script(*script)
    printed = agents.run(file, scenario, api=api, image=IMAGE, **options)
    return Run(printed, agents.session())


@pytest.fixture(scope="module")
def runs(running_agents):
    return {name: record(running_agents, *arguments) for name, arguments in RUNS.items()}


def parts_of(session, kind):
    messages = request_of(session).messages
    return [part for message in messages for part in message.parts if isinstance(part, kind)]


@pytest.mark.parametrize(("run", "form"), [*DUMPS, *TRACES])
def test_it_has_the_calls_and_results_of_the_recording(runs, run, form):
    recorded = steps_of(runs[run].recording)

    assert [step.arguments["city"] for step in recorded if step.result] == ["Oslo", "Atlantis", "Tromsø"]
    assert steps_of(read_session(runs[run].printed[form])) == recorded


def test_pydantic_ais_trace_has_a_failure_as_it_was_before_the_library_wrapped_it(runs):
    run = runs["pydantic-ai on chat"]
    oslo, atlantis, tromso = steps_of(read_session(run.printed["trace"]))

    wrapped = atlantis._replace(result=f'{{"error":"{atlantis.result}"}}')
    assert [oslo, wrapped, tromso] == steps_of(run.recording)


@pytest.mark.parametrize(("run", "form"), DUMPS)
def test_it_keeps_the_image_the_reasoning_and_the_answer(runs, run, form):
    session = read_session(runs[run].printed[form])

    assert parts_of(session, Attachment) == [Attachment("image", "image/png", IMAGE)]
    assert request_of(session).messages[-1].text == "It is sunny."
    if run != "vercel on chat":  # That package drops the reasoning.
        assert parts_of(session, Reasoning) == [THOUGHT]


@pytest.mark.parametrize(("run", "form"), DUMPS)
def test_a_healthy_run_has_no_findings(runs, run, form, tmp_path):
    assert findings_in(runs[run].printed[form], tmp_path) == []


@pytest.mark.parametrize(("run", "form"), [*LISTS, ("agents", "JSON"), ("agents", "repr")])
def test_an_orphan_in_a_list_is_found_at_its_place(runs, run, form, tmp_path):
    assert_orphan_is_found(with_orphan(runs[run].printed[form], "call_oslo"), tmp_path)


@pytest.mark.parametrize(("run", "form"), RESULTS)
def test_an_orphan_in_a_step_is_found_at_its_place(runs, run, form, tmp_path):
    id_in_result = r"(?s)(tool-result.{1,60}?)call_oslo"
    assert_orphan_is_found(re.sub(id_in_result, rf"\1{ORPHAN_ID}", runs[run].printed[form]), tmp_path)


@pytest.mark.parametrize("form", UI_FORMS)
def test_a_ui_part_that_never_got_its_output_is_found(runs, form, tmp_path):
    """A UI part holds both the call and its result, so only the result can be lost."""
    text = runs["vercel UI"].printed[form].replace("output-available", "input-available", 1)

    assert [each.code for each in findings_in(text, tmp_path)] == ["call-without-result"]


@pytest.mark.parametrize(("run", "form"), [("pydantic-ai on chat", "repr"), ("vercel on chat", "result")])
def test_the_system_prompt_and_the_usage_are_read(runs, run, form):
    session = read_session(runs[run].printed[form])

    assert request_of(session).settings.system == "Be brief."
    usages = [exchange["reply"]["usage"] for exchange in session["exchanges"]]
    assert [(each["input_tokens"], each["output_tokens"]) for each in usages] == [(12, 7)] * 3


def test_a_result_has_the_tools_that_were_sent(runs):
    run = runs["vercel on chat"]
    (read,) = request_of(read_session(run.printed["result"])).tools
    (recorded,) = request_of(run.recording).tools

    assert read.definition == recorded.definition


def test_arguments_that_node_cut_are_named_and_are_no_fault(runs, tmp_path):
    text = runs["vercel on chat"].printed["cut at the arguments"]

    (document,) = reader.read(text)
    assert any("console.log(JSON.stringify(messages" in note for note in document.notes)
    assert findings_in(text, tmp_path) == []
    assert_orphan_is_found(with_orphan(text, "call_oslo"), tmp_path)


def test_a_list_whose_parts_node_cut_is_refused_with_the_line_to_use(runs):
    with pytest.raises(InputError, match=r"line 2, .* console\.log\(JSON\.stringify\(value\)\)"):
        reader.read(runs["vercel on chat"].printed["cut at the parts"])


def test_the_agents_sdks_list_is_the_history_that_it_sent(runs, tmp_path):
    (document,) = reader.read(runs["agents"].printed["JSON"])
    results = [item["output"] for item in document.body["input"] if "output" in item]

    assert document.dialect == "responses"
    assert [each.code for each in findings_in(runs["agents"].printed["repr"], tmp_path)] == [
        "result-is-error"
    ]
    assert results == [step.result for step in steps_of(runs["agents"].recording)]


def test_pydantic_ais_retries_have_the_words_that_it_sent(agents):
    script = (
        calls(("get_weather", {"town": 3})),
        says("Sunny."),
        calls(("final_result", {"summary": "Sun"})),
    )
    run = record(agents, *RUNS["pydantic-ai on chat"], script, structured=True)
    invalid_call, feedback = (
        agents.upstream.requests[turn].json["messages"][-1]["content"] for turn in (1, 2)
    )

    for form in ("all_messages_json", "repr"):
        messages = request_of(read_session(run.printed[form])).messages
        assert messages[2].results[0].content == invalid_call
        assert messages[4].text == feedback
        assert messages[-1].results[0].name == "final_result"


def test_the_ai_sdks_exceptions_do_not_keep_its_steps_from_being_read(agents):
    script = (calls(("get_weather", {"town": 3}), ("get_weather", '{"city": "Ro')), says("Sorry."))
    run = record(agents, *RUNS["vercel on chat"], script)

    for form in ("result", "result in Node"):
        steps = steps_of(read_session(run.printed[form]))
        assert [step.arguments for step in steps] == [{"town": 3}, '{"city": "Ro']
        assert [step.result for step in steps] == [step.result for step in steps_of(run.recording)]


def test_approved_and_denied_calls_have_the_results_that_were_sent(agents, tmp_path):
    run = record(
        agents, "vercel_dumps.mjs", "approval_dumps", "chat-completions", (SCRIPT[0], says("Sunny."))
    )

    assert steps_of(read_session(run.printed["finished"])) == steps_of(run.recording)
    assert [step.result for step in steps_of(read_session(run.printed["waiting"]))] == [None, None]
    assert findings_in(run.printed["waiting"], tmp_path) == []
