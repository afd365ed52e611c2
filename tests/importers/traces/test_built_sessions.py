"""What is built from spans, whichever tracer they came from."""

import random
from dataclasses import replace

import pytest

from playground.core import jsontext
from playground.core.errors import InputError, LimitError
from playground.core.limits import MAX_TOOLS
from playground.doctor.branches.sent_requests import SentRequests
from playground.importers.dumps.building.items import with_sessions_built
from playground.importers.traces import sessions
from playground.transcript.messages import Attachment, Message
from playground.transcript.requests import ProviderError
from tests.support.built_traces import agent, calls, model, result, says, session_of, tool, user

ASK = user("Where is order 1042?")
A, B, C = "call_aaaaaaaaaaaa", "call_bbbbbbbbbbbb", "call_cccccccccccc"
ONE_STEP = [ASK, calls(A), result(A)]
TWO_STEPS = [*ONE_STEP, calls(B), result(B)]
DONE = says("It arrives on Monday.")
LOOP = [model(1, [ASK], calls(A)), model(3, ONE_STEP, calls(B)), model(5, TWO_STEPS, DONE)]
TASK = "Find the weather in Paris for next week"
SUMMARY = "The customer asked about order 1042, which has shipped."


def roles(file, branch_id=None):
    return " ".join(message.role for message in file.history(branch_id))


def lines(file):
    return list(SentRequests.of_file(file).lines.values())


def links(file):
    return [(each["caller"], each["evidence"]) for each in file.entries("sub_agents")]


def results(file):
    return [each for message in file.history() for each in message.results]


def nested_agents():
    inner = [user("Look up Paris."), calls(C), result(C)]
    return [
        model(1, [ASK], calls(A, B)),
        tool(2, A),
        tool(3, B),
        model(4, inner[:1], calls(C), parent="t2"),
        model(5, inner[:1], says("Sunny."), parent="t3"),
        tool(6, C, parent="t2"),
        model(7, [user("Deeper.")], says("Deep."), parent="t6"),
        model(8, inner, says("Rainy."), parent="t2"),
        model(9, [ASK, calls(A, B), result(A), result(B)], DONE),
    ]


def test_a_loop_is_one_branch_with_an_exchange_for_each_request():
    file = session_of(LOOP)
    assert roles(file) == "user assistant tool assistant tool assistant"
    assert [(each["depth"], each["reply"]["message"]) for each in file.entries("exchanges")] == [
        (1, 2),
        (3, 4),
        (5, 6),
    ]
    assert not file.entries("contexts")
    assert [each.call_id for each in results(file)] == [m.calls[0].id for m in file.history() if m.calls]


def test_the_order_of_spans_and_repeats_change_nothing():
    spans = nested_agents()
    expected = session_of(spans).data
    for seed in range(5):
        shuffled = spans + spans[:4]
        random.Random(seed).shuffle(shuffled)
        assert session_of(shuffled).data == expected


def test_any_one_span_may_be_missing():
    spans = nested_agents()
    for missing in spans:
        rest = [each for each in spans if each is not missing]
        expected = sum(each.span_id.startswith("m") for each in rest)
        assert len(session_of(rest).entries("exchanges")) == expected


def test_spans_that_name_each_other_as_parents_still_build():
    spans = [model(1, [ASK], calls(A), parent="t2"), tool(2, A, parent="t3"), tool(3, A, parent="t2")]
    assert roles(session_of(spans)) == "user assistant"


def test_model_calls_below_tools_are_sub_agents_nested_and_parallel():
    file = session_of(nested_agents())
    assert links(file) == [(1, "trace"), (1, "trace"), (2, "trace")]
    assert [each["call_id"] for each in file.entries("sub_agents")[:2]] == [
        call.id for call in file.history()[1].calls
    ]
    assert roles(file, 2) == "user assistant tool assistant"


def test_sub_agents_past_the_nesting_limit_stay_in_the_session():
    spans = []
    for level in range(20):
        parent = f"t{2 * level - 1}" if level else ""
        call_id = f"{A}{level}"
        spans += [
            model(2 * level, [ASK], calls(call_id), parent=parent),
            tool(2 * level + 1, call_id, parent=parent),
        ]
    assert len(session_of(spans).all_branches) == 20


@pytest.mark.parametrize(
    ("prompt", "evidence"),
    [pytest.param(TASK, "prompt", id="by-its-prompt"), pytest.param("Go.", "answer", id="by-its-answer")],
)
def test_a_sub_agent_with_no_tool_span_is_linked_by_other_evidence(prompt, evidence):
    call = calls(A, arguments=jsontext.dump({"input": TASK}))
    answer = "Expect 18 to 22 degrees and some showers."
    spans = [
        model(1, [ASK], call),
        model(2, [user(prompt)], says(answer), tools=()),
        model(3, [ASK, call, result(A, answer)], DONE),
    ]
    assert links(session_of(spans)) == [(1, evidence)]


def test_unrelated_conversations_stay_in_the_session_which_opens_on_the_busiest():
    file = session_of([model(0, [user("Is this safe?")], says("Yes."), tools=()), *LOOP])
    assert [each["name"] for each in file.entries("branches")] == ["conversation 1", "main"]
    assert file.branch()["name"] == "main"


@pytest.mark.parametrize(
    ("last", "line"),
    [
        pytest.param(model(5, [ASK, calls(B), result(B)], DONE), "2 messages dropped", id="trimmed"),
        pytest.param(
            model(5, [ASK, calls(A), result(A, "[cleared]"), calls(B), result(B)], DONE),
            "1 result altered",
            id="blanked",
        ),
        pytest.param(model(5, TWO_STEPS, DONE, system="Be brief."), "system prompt changed", id="new-prompt"),
        pytest.param(model(5, TWO_STEPS, DONE, tools=("refund",)), "tools changed", id="other-tools"),
    ],
)
def test_a_changed_request_stays_on_its_branch(last, line):
    file = session_of([*LOOP[:2], last])
    assert len(file.all_branches) == 1
    assert lines(file) == [line]
    assert results(file)[0].content == "It has shipped."


@pytest.mark.parametrize(
    ("asked", "evidence"),
    [
        pytest.param([*TWO_STEPS, user("Summarize the conversation above.")], "asks", id="sends-the-history"),
        pytest.param(
            [
                user(
                    "Summarize this conversation:\nWhere is order 1042?\n"
                    "It has shipped. We sent it out on Friday."
                )
            ],
            "quote",
            id="quotes-it",
        ),
    ],
)
def test_a_summariser_is_a_side_request_and_its_summary_a_context(asked, evidence):
    long = result(A, "It has shipped. We sent it out on Friday.")
    asked = [long if each is ONE_STEP[2] else each for each in asked]
    spans = [
        LOOP[0],
        model(3, [ASK, calls(A), long], calls(B)),
        model(4, asked, says(SUMMARY), tools=()),
        model(5, [user(f"Summary: {SUMMARY}")], DONE),
    ]
    file = session_of(spans)
    assert links(file) == [(1, evidence)]
    assert len(file.entries("branches")) == 1
    assert lines(file) == ["history summarised"]


def test_a_hand_off_that_filters_the_history_goes_on():
    spans = [
        model(
            1, [ASK], calls(A, name="transfer_to_billing"), system="Triage", tools=("transfer_to_billing",)
        ),
        model(2, [ASK], DONE, system="Billing"),
    ]
    file = session_of(spans)
    assert len(file.all_branches) == 1
    assert lines(file) == ["1 message dropped; system prompt and tools changed"]


def test_an_agent_that_replaces_its_whole_history_goes_on():
    spans = [
        agent("a"),
        model(1, [ASK], calls(A), parent="a"),
        model(2, [user("State: shipped")], DONE, parent="a"),
    ]
    assert len(session_of(spans).all_branches) == 1


def test_a_failure_and_its_retry_are_two_exchanges():
    failed = model(2, ONE_STEP, error=ProviderError("Slow down, key sk-abcdefghij0123456789XYZ"), status=429)
    file = session_of([LOOP[0], failed, *LOOP[1:]])
    assert len(file.all_branches) == 1
    assert [each["state"] for each in file.entries("exchanges")] == [
        "answered",
        "failed",
        "answered",
        "answered",
    ]
    assert "429" in file.exchanges[2]["failure"]["cause"]
    assert "abcdefghij" not in jsontext.dump(file.data)


def test_another_answer_to_the_same_history_is_a_fork():
    file = session_of([*LOOP, model(7, TWO_STEPS, says("On Tuesday."))])
    assert (file.branch()["name"], file.branch()["fork_depth"]) == ("retry", 5)
    assert len(file.messages) == 7


def test_a_span_that_only_wraps_model_calls_is_no_request():
    spans = [model(0, [ASK], DONE), *(replace(each, parent_id="m0") for each in LOOP)]
    assert len(session_of(spans).entries("exchanges")) == 3


def test_a_wrapper_is_kept_if_only_it_has_the_content():
    spans = [model(0, [ASK], DONE), model(1, [], parent="m0", content_switch="Set SHOW=1.")]
    file = session_of(spans)
    assert (roles(file), len(file.entries("exchanges"))) == ("user assistant", 1)


def test_two_tracers_spans_of_one_request_are_one_exchange():
    inner = replace(LOOP[0], span_id="z", name="the client's")
    assert len(session_of([*LOOP, inner]).entries("exchanges")) == 3


def test_a_tools_output_is_kept_only_where_no_result_says_the_same():
    file = session_of([*LOOP[:2], tool(2, A, output='"It has shipped."'), tool(4, B, output="Late.")])
    assert [each.get("output") for each in file.entries("tool_runs")] == [None, "Late."]
    assert roles(file) == "user assistant tool assistant"


@pytest.mark.parametrize("run_id", [pytest.param(None, id="no-ids"), pytest.param("0", id="repeated-ids")])
def test_runs_find_their_calls_by_time_where_ids_do_not_tell(run_id):
    spans = [
        model(1, [ASK], calls("0")),
        model(3, [ASK, calls("0"), result("0")], calls("0")),
        tool(4, run_id, exception="TimeoutError"),
    ]
    assert [each["message"] for each in session_of(spans).entries("tool_runs")] == [4]


def test_traces_of_one_conversation_share_a_session_and_a_key():
    spans = [replace(span, trace_id=f"t{number}") for number, span in enumerate(LOOP)]
    other = model(2, [user("Hello")], says("Hello there."), trace="other")
    documents = sessions.build([*spans, other])
    assert [each.trace_ids for each in documents] == [("t0", "t1", "t2"), ("other",)]
    assert sessions.link_keys(spans[:1]) & sessions.link_keys(spans[1:2])
    assert not sessions.link_keys(spans) & sessions.link_keys([other])


def test_two_runs_of_one_program_stay_apart():
    again = [replace(span, trace_id="u", started=span.ended, ended=span.ended) for span in LOOP]
    assert [each.trace_ids for each in sessions.build([*LOOP, *again])] == [("t",), ("u",)]


def test_a_history_that_the_server_keeps_is_whole():
    spans = [
        model(1, [ASK], calls(A), id="resp_1"),
        model(
            2, [result(A)], DONE, trace="u", extra={"previous_response_id": "resp_1"}, is_sent_partial=True
        ),
    ]
    file = session_of(spans)
    assert roles(file) == "user assistant tool assistant"
    assert not file.entries("contexts")
    assert file.request().settings.extra == {}


def test_a_partial_history_takes_results_from_tools_and_says_so():
    spans = [
        model(1, [ASK], calls(A, B)),
        tool(2, A, output="Late."),
        model(3, [ASK], DONE, is_sent_partial=True),
    ]
    file = session_of(spans)
    assert [each.content[:12] for each in results(file)] == ["Late.", "[Placeholder"]
    assert all(each.note for each in results(file))
    assert len(file.read_as().notes) == 2


def test_a_failed_request_with_no_messages_has_those_of_its_agent():
    spans = [agent("a", history=(ASK,)), model(1, [], parent="a", error=ProviderError("No."), status=400)]
    assert roles(session_of(spans)) == "user"


def test_a_later_failure_keeps_the_system_prompt_that_its_agents_messages_lack():
    spans = [
        agent("a", history=tuple(ONE_STEP)),
        model(1, [ASK], calls(A), parent="a", system="Be brief."),
        model(2, [], parent="a", error=ProviderError("No."), status=400),
    ]
    file = session_of(spans)
    assert (file.request().settings.system, results(file)[0].content) == ("Be brief.", "It has shipped.")


def test_a_retry_goes_on_from_a_failure_whose_span_has_no_messages():
    file = session_of([model(0, [], error=ProviderError("Overloaded"), status=529), *LOOP])
    assert (len(file.all_branches), len(file.entries("exchanges"))) == (1, 4)
    assert "content" not in file.read_as().lacks


def test_a_history_that_was_cut_through_a_step_lacks_content():
    assert "content" in session_of([model(1, [ASK, calls(A)], DONE, is_sent_partial=True)]).read_as().lacks


def test_with_content_off_the_steps_and_the_setting_are_kept():
    off = {"content_switch": "Set SHOW=1."}
    file = session_of([model(1, [], **off), tool(2, A, exception="TimeoutError"), model(3, [], **off)])
    assert [call.name for message in file.history() for call in message.calls] == ["lookup"]
    assert len(file.entries("exchanges")) == 2
    assert file.entries("tool_runs")[0]["exception"] == "TimeoutError"
    assert ("content" in file.read_as().lacks, file.read_as().notes[0]) == (True, "Set SHOW=1.")


def test_keys_leave_the_parameters_of_a_call():
    extra = {
        "top_p": 0.5,
        "api_key": "hunter2hunter2",
        "extra_headers": {"X-Api-Key": "hunter2hunter2", "X-Title": "shop"},
        "base_url": "https://me:hunter2hunter2@example.com/v1?key=hunter2hunter2",
    }
    file = session_of([model(1, [ASK], DONE, extra=extra)])
    assert file.request().settings.extra == {
        "top_p": 0.5,
        "extra_headers": {"X-Title": "shop"},
        "base_url": "https://example.com/v1",
    }


def test_a_trace_with_no_model_call_gives_no_session():
    assert sessions.build([tool(1, A)]) == []
    with pytest.raises(InputError, match="1 span with no call to a model"):
        with_sessions_built([tool(1, A)])


def test_too_many_tools_are_refused():
    with pytest.raises(LimitError, match="1,025 tools"):
        sessions.build([model(1, [ASK], tools=[f"tool_{number}" for number in range(MAX_TOOLS + 1)])])


def with_models(span, asked, answering):
    call = span.activity
    settings = replace(call.settings, model=asked)
    return replace(
        span, activity=replace(call, settings=settings, facts=replace(call.facts, model=answering))
    )


@pytest.mark.parametrize(
    ("asked", "answering", "expected"),
    [
        pytest.param("small-0414", "small-0414", [], id="only-the-answering-model"),
        pytest.param("", "", [], id="no-model"),
        pytest.param("large", "large-0414", ["model changed"], id="another-model"),
    ],
)
def test_a_span_that_lost_its_models_name_shows_no_change(asked, answering, expected):
    spans = [with_models(LOOP[0], "small", "small-0414"), with_models(LOOP[1], asked, answering)]
    assert lines(session_of(spans)) == expected


def test_a_second_tracers_spans_in_traces_of_their_own_add_no_request():
    spans = [LOOP[0], model(2, ONE_STEP, error=ProviderError("Slow down."), status=429), LOOP[1]]
    twins = [replace(each, name="other", trace_id=f"u{each.span_id}") for each in spans]
    named = replace(ONE_STEP[-1].message.parts[0], name="lookup")  # Only one of the tracers keeps this.
    sent = (*ONE_STEP[:-1], replace(ONE_STEP[-1], message=Message("tool", (named,))))
    twins[1] = replace(twins[1], activity=replace(twins[1].activity, sent=sent))

    (document,) = sessions.build([*spans, *twins])

    assert len(document.body["exchanges"]) == 3
    assert sorted(document.trace_ids) == ["t", "um1", "um2", "um3"]


def test_two_models_that_give_one_answer_at_once_both_count():
    first = model(1, [ASK], says("Yes."))
    second = replace(with_models(first, "large", ""), span_id="m2", name="other")
    assert len(session_of([first, second]).entries("exchanges")) == 2


def test_a_request_with_no_reply_takes_in_no_run_with_other_tools():
    other_run = model(9, [ASK], calls(A, name="track"), trace="u", tools=("track",))
    assert len(sessions.build([model(1, [ASK]), other_run])) == 2


def test_a_span_that_failed_after_its_reply_splits_nothing():
    file = session_of([model(1, [ASK], error=ProviderError("GeneratorExit")), *LOOP[1:]])
    assert len(file.entries("branches")) == 1


@pytest.mark.parametrize("answer", [None, DONE], ids=["missing", "there"])
def test_a_last_reply_that_is_missing_is_noted(answer):
    (document,) = sessions.build([LOOP[0], model(3, ONE_STEP, answer)])
    assert any("neither a reply nor an error" in note for note in document.notes) == (answer is None)


@pytest.mark.parametrize("raised_by_tool", ["", "KeyError: 7"], ids=["only-the-step", "also-its-tool"])
def test_a_steps_exception_is_noted_unless_another_span_has_it(raised_by_tool):
    step = replace(agent("turn", parent="graph"), activity=None, step_exception="KeyError: 7")
    (document,) = sessions.build([LOOP[0], tool(2, A, exception=raised_by_tool), step])
    assert any("KeyError: 7" in note for note in document.notes) == (not raised_by_tool)


@pytest.mark.parametrize("stand_in", ["@@@langfuseMedia:type=image/png|id=a@@@", "__REDACTED__"])
def test_a_tracers_stand_in_for_an_image_is_not_sent(stand_in):
    parts = (*ASK.message.parts, Attachment("image", url=stand_in))
    ask = replace(ASK, message=replace(ASK.message, parts=parts))

    (document,) = sessions.build([model(1, [ask], DONE)])

    assert [part["type"] for part in document.body["messages"][0]["parts"]] == ["text", "unknown"]
    assert any("neither checked nor sent: image that" in note for note in document.notes)


def test_an_output_that_the_model_got_as_python_prints_it_is_not_repeated():
    sent = [ASK, calls(A), result(A, "{'late': True}")]
    file = session_of([LOOP[0], tool(2, A, output='{"late": true}'), model(3, sent, DONE)])
    assert "output" not in file.entries("tool_runs")[0]
