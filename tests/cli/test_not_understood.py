"""What was not understood is never called clean, and never lost by a command that exits with 0."""

import json

import pytest

QUESTION = {"role": "user", "content": "Where is parcel 7?"}
ANSWER = {"role": "assistant", "content": "In Leeds."}
NEW_PART = {"type": "hologram", "frames": 3}
WITH_NEW_PART = {"role": "user", "content": [{"type": "text", "text": "And this one?"}, NEW_PART]}
FRAMEWORK_CALL = {
    "role": "assistant",
    "content": [{"type": "tool-call", "toolCallId": "a", "toolName": "track", "input": {"id": 7}}],
}
FRAMEWORK_RESULT = {
    "role": "tool",
    "content": [{"type": "tool-result", "toolCallId": "a", "toolName": "track", "output": "Leeds"}],
}
DUMP = {"model": "m", "messages": [QUESTION, FRAMEWORK_CALL, FRAMEWORK_RESULT]}


def request(*messages):
    return {"model": "gpt-4o", "messages": list(messages)}


def unread_pointers(output):
    return [each["pointer"] for each in output.json["findings"] if each["code"] == "not-understood"]


@pytest.mark.parametrize(
    "command",
    [["check"], ["convert", "--to", "anthropic"], ["convert", "--to", "chat-completions", "--fix"]],
    ids=["check", "convert", "fix"],
)
def test_a_frameworks_objects_in_a_providers_request_are_refused_by_name(toolstep, command):
    output = toolstep(*command, "a", a=DUMP | {"tool_choice": "auto"})
    assert (output.status, output.out) == (2, "")
    assert "2 of 3 messages" in output.err and "the Vercel AI SDK" in output.err
    assert "line " in output.err


def test_a_fix_leaves_a_healthy_dump_whole(toolstep):
    output = toolstep("convert", "a", "--to", "chat-completions", "--fix", a=DUMP)
    _, call, result = output.json["messages"]
    assert output.status == 0
    assert call["tool_calls"][0]["function"] == {"name": "track", "arguments": '{"id":7}'}
    assert result == {"role": "tool", "tool_call_id": "a", "content": "Leeds"}


def test_messages_of_no_known_framework_are_refused_too(toolstep):
    odd = {"speaker": "robot", "said": "Hello"}
    output = toolstep("check", "a", a=request(QUESTION, odd, odd))
    assert output.status == 2
    assert "most of this conversation was not understood (2 of 3 messages)" in output.err


def test_one_odd_message_among_several_is_a_finding_at_its_place(toolstep):
    output = toolstep("check", "a", "--json", a=request(QUESTION, {"speaker": "robot"}, ANSWER, QUESTION))
    assert unread_pointers(output) == ["/messages/1"]


def test_a_new_kind_of_part_does_not_make_its_message_unreadable(toolstep):
    output = toolstep("check", "a", "--json", a=request(WITH_NEW_PART))
    assert unread_pointers(output) == ["/messages/0/content/1"]


def test_a_dump_that_was_sent_to_a_provider_is_checked_since_that_is_the_fault(toolstep):
    command = f"curl https://api.openai.com/v1/chat/completions -d '{json.dumps(DUMP)}'"
    output = toolstep("check", "a", "--json", a=command)
    assert output.status != 2
    assert "/messages/1/content/0" in [each["pointer"] for each in output.json["findings"]]


def test_a_chosen_dialect_reads_a_dump_but_does_not_convert_it_with_success(toolstep):
    assert unread_pointers(toolstep("check", "a", "--json", "--dialect", "chat-completions", a=DUMP))
    output = toolstep("convert", "a", "--dialect", "chat-completions", "--to", "gemini", a=DUMP)
    assert output.status == 1


def test_a_conversion_that_loses_an_unknown_part_fails_and_names_it(toolstep):
    output = toolstep("convert", "a", "--to", "gemini", a=request(QUESTION, ANSWER, WITH_NEW_PART))
    assert output.status == 1
    assert "The result does not have it. [not-understood] (at /messages/2/content/1)" in output.err
    assert output.json["contents"][2]["parts"] == [{"text": "And this one?"}]


def test_a_fix_leaves_what_it_does_not_understand_and_says_so(toolstep):
    body = request(QUESTION, FRAMEWORK_CALL, FRAMEWORK_RESULT, ANSWER, QUESTION, ANSWER, WITH_NEW_PART)
    body["model"] = "our-own"
    body["max_tokens"] = 100  # With a provider's own field it is a request, and no dump.
    output = toolstep("convert", "a", "--to", "chat-completions", "--fix", a=body)
    assert (output.status, output.json) == (0, body)
    assert output.err.count("[not-understood]") == 3


@pytest.mark.parametrize("role", ["ai", "bot"])
def test_another_word_for_the_model_does_not_become_the_user(toolstep, role):
    output = toolstep("convert", "a", "--to", "gemini", a=request(QUESTION, ANSWER | {"role": role}))
    assert [turn["role"] for turn in output.json["contents"]] == ["user", "model"]


def test_a_conversion_that_loses_a_whole_message_fails(toolstep):
    body = request(QUESTION, {"speaker": "robot", "said": "Hello"}, QUESTION)
    assert toolstep("convert", "a", "--to", "gemini", a=body).status == 1


@pytest.mark.parametrize(
    ("fields", "instead"),
    [({"options": {}}, "/api/chat"), ({}, "a chat API")],
    ids=["ollama", "text completions"],
)
def test_tools_for_an_api_that_has_none_are_named_as_the_fault(toolstep, fields, instead):
    tools = [{"type": "function", "function": {"name": "track"}}]
    output = toolstep("check", "a", a={"model": "m", "prompt": "Where?", "tools": tools, **fields})
    assert output.status == 2
    assert f"That API has no tools, so the model never sees them: send messages to {instead}" in output.err


def test_a_message_whose_text_is_under_an_unknown_key_is_not_dropped_unnamed(toolstep):
    body = request(QUESTION, {"role": "assistant", "said": "In Leeds."}, QUESTION)
    assert "Fields of a message were dropped: said." in toolstep("convert", "a", "--to", "gemini", a=body).err
