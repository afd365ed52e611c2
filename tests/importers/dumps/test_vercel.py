"""The Vercel AI SDK's messages. tests/system/frameworks/test_dumps.py has what the real library prints."""

import json

import pytest

from playground.importers import reader
from playground.schemas.drafting import draft_tools
from playground.transcript.messages import Attachment, ServerStep
from tests.system.frameworks.comparing import (
    ORPHAN_ID,
    assert_orphan_is_found,
    findings_in,
    read_session,
    request_of,
    steps_of,
)

QUESTION = {"role": "user", "content": "Tide at Brest?"}
UI_QUESTION = {"id": "q", "role": "user", "parts": [{"type": "text", "text": "Tide at Brest?"}]}
IDS = {"toolCallId": "a", "toolName": "tide"}
CALL = {"type": "tool-call", **IDS, "input": {"port": "Brest"}}
RESULT = {"type": "tool-result", **IDS, "output": {"type": "text", "value": "14:05"}}
HISTORY = [QUESTION, {"role": "assistant", "content": [CALL]}, {"role": "tool", "content": [RESULT]}]
BODY = json.dumps({"model": "gpt-4o", "messages": HISTORY})
IMAGE_QUESTION = {"role": "user", "content": [{"type": "image", "image": "https://a.test/b"}]}
STEP_START = {"type": "step-start"}
PNG = Attachment("image", "image/png", "iVBORw==")


def read(*messages):
    return request_of(read_session(json.dumps(messages))).messages


def ui_turn(*parts):
    return {"id": "t", "role": "assistant", "parts": list(parts)}


def ui_tool(state, **fields):
    return {"type": "tool-tide", "toolCallId": "a", "state": state, "input": {"port": "Brest"}, **fields}


def refusal(message):
    return json.dumps({"error": {"message": message, "type": "invalid_request_error"}})


@pytest.mark.parametrize(
    ("fields", "text", "is_error"),
    [
        pytest.param({"output": {"type": "json", "value": {"at": 14}}}, '{"at":14}', False, id="json"),
        pytest.param({"output": {"type": "error-text", "value": "Down"}}, "Down", True, id="error-text"),
        pytest.param({"output": {"type": "error-json", "value": [503]}}, "[503]", True, id="error-json"),
        pytest.param({"output": {"type": "execution-denied", "reason": "No"}}, "No", False, id="denied"),
        pytest.param({"result": "Down", "isError": True}, '"Down"', True, id="version 4"),
    ],
)
def test_each_type_of_output_has_the_text_that_the_sdk_sends(fields, text, is_error):
    tool_message = {"role": "tool", "content": [{"type": "tool-result", **IDS, **fields}]}

    (result,) = read(*HISTORY[:2], tool_message)[-1].results

    assert (result.content, result.is_error) == (text, is_error)


def test_content_output_has_text_and_files():
    value = [
        {"type": "text", "text": "A chart"},
        {"type": "image-data", "data": PNG.data, "mediaType": "image/png"},
    ]
    tool_message = {"role": "tool", "content": [RESULT | {"output": {"type": "content", "value": value}}]}

    (result,) = read(*HISTORY[:2], tool_message)[-1].results

    assert (result.content, result.attachments) == ("A chart", (PNG,))


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        pytest.param("'iVBORw=='", PNG, id="base64"),
        pytest.param("<Buffer 89 50 4e 47>", PNG, id="a printed buffer"),
        pytest.param("{ type: 'Buffer', data: [137, 80, 78, 71] }", PNG, id="a buffer in JSON"),
        pytest.param("<Buffer 89 50 ... 9 more bytes>", Attachment("image"), id="shortened"),
        pytest.param(
            "URL { href: 'https://a.test/b' }", Attachment("image", url="https://a.test/b"), id="URL"
        ),
    ],
)
def test_an_image_is_read_in_each_form(image, expected):
    text = f"[ {{ role: 'user', content: [ {{ type: 'image', image: {image} }} ] }} ]"

    assert request_of(read_session(text)).messages[0].parts == (expected,)


@pytest.mark.parametrize(
    ("part", "results"),
    [
        pytest.param(ui_tool("input-available"), [], id="running"),
        pytest.param(ui_tool("approval-requested", approval={"id": "p"}), [], id="waiting for approval"),
        pytest.param(
            ui_tool("approval-responded", approval={"id": "p", "approved": True}), [], id="approved"
        ),
        pytest.param(ui_tool("output-denied", approval={"reason": "No"}), [("No", True)], id="denied"),
        pytest.param(ui_tool("output-error", errorText="Down"), [("Down", True)], id="failed"),
        pytest.param(ui_tool("output-available"), [("null", False)], id="returned nothing"),
        pytest.param(
            ui_tool("output-available", type="dynamic-tool", toolName="tide", output=7),
            [("7", False)],
            id="dynamic",
        ),
    ],
)
def test_each_state_of_a_ui_tool(part, results):
    _, turn, *rest = read(UI_QUESTION, ui_turn(STEP_START, part))

    assert [(call.name, call.arguments) for call in turn.calls] == [("tide", '{"port":"Brest"}')]
    assert [(each.content, each.is_error) for message in rest for each in message.results] == results


def test_what_the_sdk_does_not_send_is_left_out_with_a_note():
    turn = ui_turn(
        {"type": "data-map", "data": 1}, {"type": "text", "text": "Hm."}, ui_tool("input-streaming")
    )

    (document,) = reader.read(json.dumps([UI_QUESTION, turn]))

    assert len(request_of(document.body).messages[1].parts) == 1
    assert sum("left out" in note for note in document.notes) == 2


def test_approvals_are_no_results(tmp_path):
    asked = {
        "role": "assistant",
        "content": [CALL, {"type": "tool-approval-request", "approvalId": "p", **IDS}],
    }
    approved = {
        "role": "tool",
        "content": [{"type": "tool-approval-response", "approvalId": "p", "approved": True}],
    }
    messages = [QUESTION, asked, approved, HISTORY[2]]

    assert read(*messages) == read(*HISTORY)
    assert findings_in(json.dumps(messages), tmp_path) == []


@pytest.mark.parametrize(
    "turn",
    [
        {"role": "assistant", "content": [CALL | {"providerExecuted": True}, RESULT]},
        ui_turn(ui_tool("output-available", output="14:05", providerExecuted=True)),
    ],
    ids=["model message", "UI message"],
)
def test_a_providers_own_tool_is_one_step_that_needs_no_answer(turn):
    assert read(QUESTION, turn)[-1].parts == (ServerStep("tide", '{"port":"Brest"}', "14:05"),)


@pytest.mark.parametrize("key", ["toolInvocations", "parts"])
def test_version_4_has_a_turn_for_each_step(key):
    entries = [
        {"state": "result", "step": step, "toolCallId": name, "toolName": "tide", "args": {}, "result": 7}
        for name, step in (("a", 0), ("b", 0), ("c", 1))
    ]
    if key == "parts":
        entries = [{"type": "tool-invocation", "toolInvocation": each} for each in entries]
        entries.append({"type": "text", "text": "At 7."})

    _, *messages = read(QUESTION, {"role": "assistant", "content": "At 7.", key: entries})

    assert [(len(each.calls), len(each.results)) for each in messages] == [
        (2, 0),
        (0, 2),
        (1, 0),
        (0, 1),
        (0, 0),
    ]
    assert messages[-1].text == "At 7."


def test_an_orphan_among_ui_messages_is_found(tmp_path):
    orphan = {"role": "tool", "content": [RESULT | {"toolCallId": ORPHAN_ID}]}
    messages = [UI_QUESTION, ui_turn(ui_tool("output-available", output="14:05")), orphan]

    assert_orphan_is_found(json.dumps(messages, indent=1), tmp_path)


def test_arguments_that_were_stored_as_a_string_are_a_fault(tmp_path):
    turn = {"role": "assistant", "content": [CALL | {"input": '{"port": "Brest"}'}]}

    (finding,) = findings_in(json.dumps([QUESTION, turn, HISTORY[2]]), tmp_path)

    assert finding.code.startswith("arguments-")


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        pytest.param(HISTORY[2], None, id="valid"),
        pytest.param({"role": "tool", "content": "14:05"}, "not a list of parts", id="text for parts"),
        pytest.param({"role": "user", "content": [RESULT]}, "not in a tool message", id="wrong role"),
        pytest.param({"role": "tool", "content": [RESULT | {"output": 7}]}, "its type", id="bare output"),
    ],
)
def test_a_message_that_the_sdk_itself_refuses_is_named(message, fault):
    (document,) = reader.read(json.dumps(HISTORY[:2])[:-1] + f",\n{json.dumps(message)}]")

    notes = [note for note in document.notes if "invalid prompt" in note]
    assert [fault in note and "at line 2" in note for note in notes] == ([True] if fault else [])


def test_calls_that_node_cut_are_no_repeats_and_give_no_guessed_parameter(tmp_path):
    turn = """
        { role: 'assistant', content: [
          { type: 'tool-call', toolCallId: 'ID', toolName: 't', input: [Object] } ] }
        { role: 'tool', content: [
          { type: 'tool-result', toolCallId: 'ID', toolName: 't', output: [Object] } ] }"""
    text = "{ role: 'user', content: 'Go' }" + "".join(turn.replace("ID", name) for name in "abcde")

    calls = [call for each in request_of(read_session(text)).messages for call in each.calls]

    assert len(calls) == 5
    assert findings_in(text, tmp_path) == []
    assert not draft_tools(calls)[0].definition["parameters"].get("properties")


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(f"curl https://api.openai.com/v1/chat/completions -d '{BODY}'", id="cURL"),
        pytest.param(f"POST https://api.openai.com/v1/chat/completions\n{BODY}", id="a URL"),
        pytest.param(
            json.dumps({"model": "m", "messages": [IMAGE_QUESTION]}), id="only an image of that shape"
        ),
        pytest.param(
            json.dumps({"url": "/v1/chat/completions", "body": json.loads(BODY)}), id="a batch's line"
        ),
        pytest.param(
            json.dumps({"request": json.loads(BODY), "response": json.loads(refusal("No."))}), id="a record"
        ),
        pytest.param(f"{BODY}\n{refusal('Missing tool_call_id.')}", id="a refusal"),
        pytest.param(json.dumps(HISTORY) + "\n" + refusal("Invalid value: 'tool-call'."), id="quoted"),
    ],
)
def test_messages_that_went_to_a_provider_as_they_are_are_a_request(text):
    assert [each.kind for each in reader.read(text)] == ["request"]


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(
            json.dumps({"req": {"url": "/chat", "body": {"messages": HISTORY}}}), id="a server's log"
        ),
        pytest.param(
            json.dumps({"level": "info", "msg": f"history: {json.dumps(HISTORY)}"}), id="a log's text"
        ),
        pytest.param(BODY, id="the arguments of generateText"),
        pytest.param(f"curl localhost:3000/api/chat -d '{json.dumps({'messages': HISTORY})}'", id="useChat"),
        pytest.param(json.dumps(HISTORY) + "\n" + refusal("The context is too long."), id="with a refusal"),
    ],
)
def test_messages_that_the_sdk_still_had_to_translate_are_a_dump(text):
    document = reader.read(text)[0]

    assert document.kind == "session"
    assert [step.result for step in steps_of(document.body)] == ["14:05"]
