"""Downloads from LangSmith and Langfuse. tests/system/frameworks has what their real SDKs send."""

import json

import pytest

from playground.importers import reader
from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_single_value
from playground.importers.traces import langfuse, langsmith

QUESTION = {"role": "user", "content": "Tide?"}
ANSWER = {"role": "assistant", "content": "At 14:05."}
STATE = {"messages": [{"type": "human", "content": "Tide?"}, {"type": "ai", "content": "At 14:05."}]}
RESULT = {"generations": [[{"message": STATE["messages"][1]}]]}
TOOL = {"type": "function", "function": {"name": "tide"}}
START = "2027-01-02T10:00:00"
END = "2027-01-02T10:00:01.500000"

RUN = {
    "id": "r1",
    "trace_id": "t1",
    "name": "ChatOpenAI",
    "run_type": "llm",
    "start_time": START,
    "end_time": END,
    "inputs": {"messages": [QUESTION]},
    "outputs": {"choices": [{"message": ANSWER, "finish_reason": "stop"}]},
}
GRAPH = RUN | {"name": "LangGraph", "run_type": "chain", "inputs": {}, "outputs": STATE}
OBSERVATION = {
    "id": "o1",
    "traceId": "t1",
    "name": "chat",
    "type": "GENERATION",
    "startTime": f"{START}Z",
    "endTime": f"{END}Z",
    "input": [QUESTION],
    "output": ANSWER,
}
WITHOUT_CONTENT = {key: value for key, value in OBSERVATION.items() if key not in ("input", "output")}
IN_SNAKE_CASE = {"id": "o1", "trace_id": "t1", "type": "GENERATION", "start_time": START}


def pasted(value):
    return parse_single_value(SourceText.whole(json.dumps(value)))


def run_span(**fields):
    return next(langsmith.read_run(pasted(RUN | fields)))


def observation_span(**fields):
    return langfuse.read_observation(pasted(OBSERVATION | fields))


DOWNLOADS = {
    "a list of runs": [RUN],
    "a run with numbers as text": RUN | {"outputs": {"choices": [{"index": "0", "message": ANSWER}]}},
    "the runs that a query returns": {"runs": [RUN], "cursors": {}},
    "a run with a prompt and a text": RUN
    | {"inputs": {"prompts": ["Tide?"]}, "outputs": {"generations": [[{"text": "At 14:05."}]]}},
    "the page's copy of a model's run": {
        "inputs": {"messages": [STATE["messages"][:1]]},
        "outputs": RESULT,
        "metadata": {"ls_model_type": "chat"},
        "langsmith": {},
    },
    "the page's copy of a graph's run": {
        "inputs": {},
        "outputs": STATE,
        "metadata": {"a": 1},
        "langsmith": {},
    },
    "a graph's run without those below it": GRAPH,
    "a list of observations": [OBSERVATION],
    "a generation's input with its tools": [QUESTION, ANSWER, {"role": "tool", "content": TOOL}],
    "one observation": OBSERVATION,
    "observations inside the trace": {"trace": {"id": "t1", "observations": [OBSERVATION]}},
    "an input that was encoded twice": OBSERVATION | {"input": json.dumps(json.dumps([QUESTION]))},
    "an observation in snake_case": IN_SNAKE_CASE | {"input": "Tide?", "output": "At 14:05."},
    "a trace whose observations have no content": {
        "trace": {"id": "t1", "output": json.dumps(STATE)},
        "observations": [WITHOUT_CONTENT],
    },
}


@pytest.mark.parametrize("download", DOWNLOADS.values(), ids=DOWNLOADS)
def test_a_download_is_one_session(download):
    (document,) = reader.read(json.dumps(download))
    assert [each["parts"][0]["text"] for each in document.body["messages"]] == ["Tide?", "At 14:05."]


def test_a_run_has_its_times_its_counts_and_its_price():
    counts = {"prompt_tokens": 30, "completion_tokens": 9, "total_cost": "0.0012"}

    facts = run_span(first_token_time="2027-01-02T11:00:00.25+01:00", **counts).activity.facts

    assert (facts.started.isoformat(), facts.duration_ms, facts.first_byte_ms) == (
        f"{START}+00:00",
        1500,
        250,
    )
    assert (facts.usage.input_tokens, facts.usage.output_tokens, facts.usage.cost) == (30, 9, 0.0012)


def test_an_observations_counts_are_added_up():
    counts = {"input": 10, "input_cache_read": 20, "output": 4, "output_reasoning_tokens": 5, "total": 39}

    usage = observation_span(usageDetails=counts).activity.facts.usage

    assert (usage.input_tokens, usage.cached_tokens, usage.output_tokens, usage.reasoning_tokens) == (
        30,
        20,
        9,
        5,
    )


@pytest.mark.parametrize(
    "error",
    [
        "BadRequestError(\"Error code: 400 - {'error': {'message': 'Too long.'}}\")"
        "Traceback (most recent call last):\n",
        "400 Too long.\n    at APIError.generate (error.js:1:1)",
    ],
    ids=["Python", "JavaScript"],
)
def test_a_failed_run_has_the_providers_words(error):
    call = run_span(error=error).activity
    assert (call.answer, call.facts.status, call.facts.error.message) == (None, 400, "Too long.")


@pytest.mark.parametrize(
    "inputs",
    [{"port": "Brest"}, {"input": "{'port': 'Brest'}"}, {"input": '{"port":"Brest"}'}],
    ids=["as they are", "as Python prints them", "as JSON"],
)
def test_a_tools_run_has_its_arguments(inputs):
    run = run_span(run_type="tool", inputs=inputs, outputs={"output": "14:05"}).activity
    assert (run.arguments, run.output, run.duration_ms) == ('{"port": "Brest"}', "14:05", 1500)


def test_a_run_of_the_newer_api_has_its_type_and_its_parent():
    span = run_span(run_type="TOOL", parent_run_ids=["root", "node"])
    assert (span.parent_id, span.activity.duration_ms) == ("node", 1500)


@pytest.mark.parametrize(
    ("error", "first_line"),
    [("KeyError('port')Traceback (most recent call last):", "KeyError('port')"), ("GraphInterrupt(())", "")],
    ids=["a failure", "a pause"],
)
def test_a_tools_exception_has_a_line_of_its_own(error, first_line):
    assert run_span(run_type="tool", error=error).activity.exception.split("\n")[0] == first_line


def test_a_node_called_agent_is_no_agent():
    agent = {"type": "AGENT", "name": "agent", "parentObservationId": "o0"}
    assert observation_span(**agent, metadata={"langgraph_node": "agent"}).activity is None
    assert observation_span(**agent).activity.name == "agent"


def test_missing_content_names_its_cause():
    assert "LANGSMITH_HIDE_INPUTS" in run_span(inputs={}).content_switch
    assert "IO_CAPTURE_ENABLED" in observation_span(input=None).content_switch
    assert "download leaves out" in langfuse.read_observation(pasted(WITHOUT_CONTENT)).content_switch
    assert run_span().content_switch == observation_span().content_switch == ""


def test_an_input_in_no_known_form_is_noted():
    assert "was not read" in run_span(inputs={"question": "Tide?"}).notes[0]


def test_a_reply_that_no_dialect_reads_is_no_refusal():
    span = run_span(outputs={"object": "chat.completion", "choices": [{"index": 1, "message": ANSWER}]})
    assert (span.activity.facts.error, "was not read" in span.notes[0]) == (None, True)


def test_a_failed_generation_and_its_second_try_ask_for_one_model():
    asked = {"metadata": {"ls_model_name": "small"}}
    failed = observation_span(level="ERROR", model="small", **asked)
    answered = observation_span(model="small-0414", **asked)
    assert failed.activity.settings.model == answered.activity.settings.model == "small"
