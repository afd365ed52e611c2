"""pydantic-ai's messages. tests/system/frameworks/test_dumps.py has what the real library prints."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers import reader
from playground.transcript.messages import Attachment, ServerStep, Text, Unknown
from tests.system.frameworks.comparing import read_session, request_of

QUESTION = {"kind": "request", "parts": [{"part_kind": "user-prompt", "content": "Tide at Brest?"}]}
CALL = {"part_kind": "tool-call", "tool_name": "tide", "args": {"port": "Brest"}, "tool_call_id": "a"}
ERROR = {"type": "missing", "loc": ["port"], "msg": "Field required", "input": {}, "ctx": {"n": 1}}
IMAGE = {"kind": "binary", "data": "-_8=", "media_type": "image/png"}


def request(*parts, **fields):
    return {"kind": "request", "parts": list(parts), **fields}


def response(*parts, **fields):
    return {"kind": "response", "parts": list(parts), **fields}


def answer(kind, content, **fields):
    return {"part_kind": kind, "tool_name": "tide", "tool_call_id": "a", "content": content, **fields}


def read(*messages):
    return request_of(read_session(json.dumps(messages)))


def result_for(part, **fields):
    (result,) = read(QUESTION, response(CALL, **fields), request(part)).messages[-1].results
    return result


@pytest.mark.parametrize(
    ("part", "text", "is_error"),
    [
        pytest.param(answer("tool-return", {"at": "14:05"}), '{"at":"14:05"}', False, id="an object"),
        pytest.param(answer("tool-return", None), "", False, id="nothing"),
        pytest.param(answer("tool-return", "No", outcome="denied"), "No", False, id="denied"),
        pytest.param(answer("tool-return", [1], outcome="failed"), '{"error":"[1]"}', True, id="failed"),
        pytest.param(answer("tool-return", [1], outcome="retried"), '{"error":[1]}', True, id="retried"),
        pytest.param(
            answer("retry-prompt", "No."), "No.\n\nFix the errors and try again.", True, id="a retry"
        ),
    ],
)
def test_a_result_has_the_text_that_the_library_sends(part, text, is_error):
    result = result_for(part)

    assert (result.content, result.is_error) == (text, is_error)
    assert result.call_id is not None


def test_a_failure_is_not_wrapped_for_a_provider_that_marks_it():
    assert (
        result_for(answer("tool-return", "Down", outcome="failed"), provider_name="anthropic").content
        == "Down"
    )


def test_a_retry_prompt_lists_its_errors_without_their_context():
    heading, errors, advice = result_for(answer("retry-prompt", [ERROR])).content.split("```")

    assert (heading, advice) == ("1 validation error:\n", "\n\nFix the errors and try again.")
    assert json.loads(errors.removeprefix("json")) == [{key: ERROR[key] for key in ERROR if key != "ctx"}]


def test_a_retry_prompt_without_a_tool_is_the_users_turn_although_it_has_an_id():
    retry = answer("retry-prompt", "Too long.", tool_name=None)

    last = read(QUESTION, response({"part_kind": "text", "content": "..."}), request(retry)).messages[-1]

    assert (last.role, last.text) == (
        "user",
        "Validation feedback:\nToo long.\n\nFix the errors and try again.",
    )


def test_a_file_among_a_tools_values_is_attached_in_standard_base64():
    result = result_for(answer("tool-return", ["A chart", IMAGE]))

    assert (result.content, result.attachments) == ("A chart", (Attachment("image", "image/png", "+/8="),))


def test_system_parts_come_before_the_last_instructions():
    first = request(
        {"part_kind": "system-prompt", "content": "Be kind."}, *QUESTION["parts"], instructions="Old"
    )
    text = json.dumps([first, response(CALL), request(answer("tool-return", "14:05"), instructions="New")])

    (document,) = reader.read(text)

    assert request_of(document.body).settings.system == "Be kind.\n\nNew"
    assert any("instructions changed" in note for note in document.notes)


@pytest.mark.parametrize("prefix", ["Builtin", "Native"])
def test_a_providers_own_tool_is_one_step_that_needs_no_answer(prefix):
    call = f"{prefix}ToolCallPart(tool_name='web_search', args={{'q': 'tide'}}, tool_call_id='s')"
    result = f"{prefix}ToolReturnPart(tool_name='web_search', content='14:05', tool_call_id='s')"

    (message,) = request_of(read_session(f"ModelResponse(parts=[{call}, {result}])")).messages

    assert message.parts == (ServerStep("web_search", '{"q":"tide"}', "14:05"),)


def test_a_printed_prompt_keeps_its_files():
    files = "BinaryContent(data=b'%PDF', media_type='application/pdf'), ImageUrl(url='https://a.test/b')"
    text = f"[ModelRequest(parts=[UserPromptPart(content=['See', {files}, CachePoint()])])]"

    (message,) = request_of(read_session(text)).messages

    pdf = Attachment("file", "application/pdf", "JVBERg==")
    assert message.parts == (Text("See"), pdf, Attachment("image", url="https://a.test/b"))


def test_the_nodes_of_a_run_are_read_as_its_messages():
    text = """
        ModelRequestNode(request=ModelRequest(parts=[UserPromptPart(content='Tide?')]))
        CallToolsNode(model_response=ModelResponse(parts=[TextPart(content='At 14:05.')]))"""

    assert [each.text for each in request_of(read_session(text)).messages] == ["Tide?", "At 14:05."]


def test_a_cut_repr_is_refused_for_the_cut_and_not_for_its_bytes():
    with pytest.raises(InputError, match="unterminated string"):
        reader.read(r"[ModelRequest(parts=[BinaryContent(data=b'\x89'), UserPromptPart(content='Ti")


def test_older_spellings_are_read():
    call = CALL | {"args": {"args_json": '{"port": "Brest"}'}}
    old = response(call, usage={"request_tokens": 5, "response_tokens": 2}, model_name="m")

    session = read_session(json.dumps([QUESTION, old]))

    assert request_of(session).messages[1].calls[0].arguments == '{"port": "Brest"}'
    assert session["exchanges"][0]["reply"]["usage"] == {"input_tokens": 5, "output_tokens": 2}


def test_a_response_gives_its_time_and_its_ending():
    fields = {"request_timestamp": "2026-01-02T03:04:05Z", "duration": "PT1M0.5S", "finish_reason": "length"}

    (exchange,) = read_session(json.dumps([QUESTION, response(CALL, **fields)]))["exchanges"]

    assert (exchange["started"], exchange["duration_ms"]) == ("2026-01-02T03:04:05Z", 60_500)
    assert exchange["reply"]["ending"] == "length"


def test_a_new_kind_of_part_is_kept_as_unknown():
    part = {"part_kind": "hologram", "frames": 3}

    assert read(QUESTION, response(part)).messages[1].parts == (Unknown("hologram", part),)


@pytest.mark.parametrize(
    "value",
    [
        QUESTION,
        [{"parts": QUESTION["parts"]}],
        {"run": {"chat": [QUESTION]}},
        {"id": 7, "messages": json.dumps([QUESTION])},
    ],
    ids=["one message", "without its kind", "in an object", "in a string"],
)
def test_it_is_never_taken_for_another_format_with_parts(value):
    assert request_of(read_session(json.dumps(value))).messages[0].text == "Tide at Brest?"
