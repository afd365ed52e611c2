"""LangChain's messages in forms that the real library is not needed for. tests/system/frameworks runs it."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers import reader

QUESTION = "HumanMessage(content='Tide?', id='m1')"
CALL = "AIMessage(content='', id='m2', tool_calls=[{'name': 'tide', 'args': {'port': 'Brest'}, 'id': 'c1'}])"
RESULT = "ToolMessage(content='14:05', id='m3', tool_call_id='c1')"
ANSWER = "AIMessage(content='At 14:05.', id='m4')"
HISTORY = f"[{QUESTION}, {CALL}, {RESULT}, {ANSWER}]"
AS_JSON = [
    {"type": "human", "content": "Tide?", "id": "m1"},
    {
        "type": "ai",
        "content": "",
        "id": "m2",
        "tool_calls": [{"name": "tide", "args": {"port": "Brest"}, "id": "c1"}],
    },
    {"type": "tool", "content": "14:05", "id": "m3", "tool_call_id": "c1"},
    {"type": "ai", "content": "At 14:05.", "id": "m4"},
]
STEPS = [("user", "Tide?"), ("assistant", '{"port": "Brest"}'), ("tool", "14:05"), ("assistant", "At 14:05.")]


def session(text):
    (document,) = reader.read(text)
    assert document.kind == "session"
    return document


def steps(document):
    return [
        (message["role"], part.get("text") or part.get("arguments") or part.get("content"))
        for message in document.body["messages"]
        for part in message["parts"]
    ]


def parts_of(message):
    """Returns the parts of the model's message, or of a result, that follows a question."""
    return session(json.dumps([AS_JSON[0], message])).body["messages"][1]["parts"]


def sse(*events):
    return "".join(f"event: {name}\ndata: {json.dumps(data)}\n\n" for name, data in events)


def chunk(pieces):
    return f"content='' additional_kwargs={{}} id='m2' invalid_tool_calls=[] tool_call_chunks={pieces}"


FORMS = {
    "as typed": '[HumanMessage("Tide?"), AIMessage("", tool_calls=[{"name": "tide", "id": "c1", '
    '"args": {"port": "Brest"}}]), ToolMessage("14:05", tool_call_id="c1"), AIMessage("At 14:05.")]',
    "after a tuple": f"[('user', 'Tide?'), {CALL}, {RESULT}, {ANSWER}]",
    "after a role with its content": f"[{{'role': 'user', 'content': 'Tide?'}}, {CALL}, {RESULT}, {ANSWER}]",
    "one repr on each line": "\n".join([QUESTION, CALL, RESULT, ANSWER]),
    "with no-break spaces between fields": "\n".join(
        [QUESTION, CALL, "content='14:05'\u00a0tool_call_id='c1'", ANSWER]
    ),
    "one object on each line": "\n".join(map(json.dumps, AS_JSON)),
    "in a log line": f"12:00:01 INFO state={{'messages': {HISTORY}, 'remaining_steps': 3}}",
    "in a fence": f"I get this:\n```python\n{HISTORY}\n```\nWhy?",
    "under a key of the program's": f"{{'chat_history': {HISTORY}, 'input': 'Tide?'}}",
    "in a state with an error": f"{{'messages': {HISTORY}, 'error': 'None found'}}",
    "in a state that names a model": f"{{'messages': {HISTORY}, 'model': 'gpt-5'}}",
    "in a batch": f"[{HISTORY}]",
    "in a batch under messages": json.dumps({"messages": [AS_JSON]}),
    "in a prompt value": f"ChatPromptValue(messages={HISTORY})",
    "in a checkpoint": f"CheckpointTuple(checkpoint={{'channel_values': {{'messages': {HISTORY}}}}})",
    "in a server's thread": json.dumps({"thread_id": "t", "status": "idle", "values": {"messages": AS_JSON}}),
    "in a server's history": json.dumps([{"values": {"messages": AS_JSON[:count]}} for count in (4, 3, 1)]),
    "in a server's stream": sse(
        ("metadata", {"run_id": "r"}), *(("values", {"messages": AS_JSON[:count]}) for count in (1, 2, 3, 4))
    ),
    "in a server's stream of partial messages": sse(
        *(("messages/complete", [each]) for each in AS_JSON[:3]),
        ("messages/partial", [AS_JSON[3] | {"content": "At"}]),
        ("messages/partial", [AS_JSON[3]]),
    ),
    "in the parts that the server's client yields": "\n".join(
        f"StreamPart(event='values', data={{'messages': {AS_JSON[:count]}}})" for count in (2, 4)
    ),
    "as states with no ids": "\n".join(
        json.dumps({"messages": [each | {"id": None} for each in AS_JSON[:count]]}) for count in (1, 2, 3, 4)
    ),
    "as states with the newest first": f"{{'messages': {HISTORY}}}\n{{'messages': [{QUESTION}, {CALL}]}}",
    "as updates with a line between them": "\n----\n".join(
        f"{{'node': {{'messages': [{each}]}}}}" for each in (QUESTION, CALL, RESULT, ANSWER)
    ),
    "as updates that repeat the history": f"{{'a': {{'messages': [{QUESTION}, {CALL}]}}}}\n"
    f"{{'b': {{'messages': {HISTORY}}}}}",
    "as an update of one message": f"[{QUESTION}, {CALL}, {RESULT}]\n{{'agent': {{'messages': {ANSWER}}}}}",
    "as an update that removes a message": f"[{QUESTION}, HumanMessage('Hm', id='x'), {CALL}, {RESULT}]\n"
    f"{{'trim': {{'messages': [RemoveMessage(content='', id='x'), {ANSWER}]}}}}",
    "with a last message that is printed twice": "\n".join([QUESTION, CALL, CALL, RESULT, ANSWER]),
    "with a call in chunks": "\n".join(
        [
            QUESTION,
            chunk([{"name": "tide", "args": '{"port"', "id": "c1", "index": 0}]),
            chunk([{"name": None, "args": ': "Brest"}', "id": None, "index": 0}]),
            RESULT,
            ANSWER,
        ]
    ),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_history_is_read_in_any_form(text):
    assert steps(session(text)) == STEPS


def test_a_list_of_tuples_is_a_history():
    assert steps(session("[('user', 'Tide?'), ('ai', 'Soon.')]")) == [
        ("user", "Tide?"),
        ("assistant", "Soon."),
    ]


def test_a_list_keeps_two_messages_with_one_id():
    assert len(steps(session(f"[{QUESTION}, {CALL}, {RESULT}, {RESULT}]"))) == 4


def test_a_snapshot_names_the_node_that_failed():
    task = "PregelTask(id='1', name='tools', error=KeyError('port'), interrupts=())"
    document = session(f"StateSnapshot(values={{'messages': {HISTORY}}}, next=('tools',), tasks=({task},))")

    assert steps(document) == STEPS
    assert 'The node "tools" failed: KeyError: port' in document.notes


NOT_LANGCHAIN = {
    "a request with its messages": json.dumps({"model": "gpt-5", "messages": AS_JSON}),
    "a history with a result that has no role": json.dumps(
        [{"role": "user", "content": "Tide?"}, {"content": "14:05", "tool_call_id": "c1"}]
    ),
    "another SDK's classes": "[SystemMessage(content='Be brief.', role='system'), "
    "ToolMessage(content='14:05', tool_call_id='c1', role='tool')]",
}


@pytest.mark.parametrize("text", NOT_LANGCHAIN.values(), ids=NOT_LANGCHAIN)
def test_a_request_for_a_provider_stays_one(text):
    assert [document.kind for document in reader.read(text, "chat-completions")] == ["request"]


CODE = "agent.invoke({'messages': [HumanMessage(content='Tide?')]})\n"
BESIDE_CODE = {
    "request": CODE + json.dumps({"model": "gpt-5", "messages": [{"role": "user", "content": "Tide?"}]}),
    "response": CODE + "openai.BadRequestError: Error code: 400 - {'error': {'message': 'Too long.'}}",
    "tools": f'def tide(port: str):\n    """Gives the tide."""\n    return {CODE}',
}


@pytest.mark.parametrize(("kind", "text"), BESIDE_CODE.items(), ids=BESIDE_CODE)
def test_messages_that_code_builds_are_no_dump(kind, text):
    assert [document.kind for document in reader.read(text)] == [kind]


IMAGE = {"type": "attachment", "kind": "image", "media_type": "image/png", "data": "aGk="}
BLOCKS = {
    "a standard image": ({"type": "image", "base64": "aGk=", "mime_type": "image/png"}, IMAGE),
    "an image in JavaScript": ({"type": "image", "data": "aGk=", "mimeType": "image/png"}, IMAGE),
    "OpenAI's image": ({"type": "image_url", "image_url": {"url": "data:image/png;base64,aGk="}}, IMAGE),
    "Anthropic's image": (
        {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": "aGk="}},
        IMAGE,
    ),
    "Bedrock's reasoning": (
        {"type": "reasoning_content", "reasoning_content": {"text": "Hm"}},
        {"type": "reasoning", "text": "Hm"},
    ),
    "a provider's block in a wrapper": (
        {"type": "non_standard", "value": {"type": "thinking", "thinking": "Hm"}},
        {"type": "reasoning", "text": "Hm"},
    ),
    "a block that nobody knows": ({"type": "hologram"}, {"type": "unknown", "label": "hologram"}),
}


@pytest.mark.parametrize(("block", "expected"), BLOCKS.values(), ids=BLOCKS)
def test_a_block_becomes_a_part(block, expected):
    (part,) = parts_of({"type": "ai", "content": [block]})
    assert part.items() >= expected.items()


def test_a_tool_that_the_provider_ran_is_one_part_with_its_output():
    use = {"type": "server_tool_call", "id": "s1", "name": "web_search", "args": {"q": "tide"}}
    output = {"type": "server_tool_result", "tool_call_id": "s1", "output": "14:05"}

    (part,) = parts_of({"type": "ai", "content": [use, output]})

    assert (part["name"], part["output"]) == ("web_search", "14:05")


def test_the_list_of_calls_wins_over_the_block_that_it_repeats():
    block = {"type": "tool_use", "id": "c1", "name": "tide", "input": {"port": "before an edit"}}
    (part,) = parts_of(AS_JSON[1] | {"content": [block]})
    assert part["arguments"] == '{"port": "Brest"}'


def test_the_providers_copy_of_a_call_is_read_where_none_was_parsed():
    call = {"id": "c1", "function": {"name": "tide", "arguments": "{port"}}
    (part,) = parts_of({"type": "ai", "content": "", "additional_kwargs": {"tool_calls": [call]}})
    assert (part["name"], part["arguments"], part["wire_id"]) == ("tide", "{port", "c1")


def test_a_cut_stream_keeps_its_arguments_as_they_arrived():
    guess = " tool_calls=[{'name': 'tide', 'args': {'port': 'Br'}, 'id': 'c1'}]"
    text = QUESTION + "\n" + chunk([{"name": "tide", "args": '{"port": "Br', "id": "c1", "index": 0}]) + guess
    assert steps(session(text))[1] == ("assistant", '{"port": "Br')


def test_a_result_keeps_its_status_and_its_image_but_is_not_its_artifact():
    content = [{"type": "text", "text": "No gauge"}, BLOCKS["a standard image"][0]]

    (part,) = parts_of(AS_JSON[2] | {"content": content, "status": "error", "artifact": {"rows": 0}})

    assert (part["content"], part["is_error"], part["attachments"][0]["data"]) == ("No gauge", True, "aGk=")
    assert '{"rows":0}' in part["note"]


def test_a_reply_has_its_model_its_usage_and_its_ending():
    usage = {"input_tokens": 30, "output_tokens": 9, "input_token_details": {"cache_read": 20}}
    metadata = {"model": "claude-sonnet-4-5", "stop_reason": "max_tokens"}

    file = session(
        json.dumps([AS_JSON[0], AS_JSON[3] | {"usage_metadata": usage, "response_metadata": metadata}])
    ).body

    reply = file["exchanges"][0]["reply"]
    assert file["branches"][0]["settings"]["model"] == "claude-sonnet-4-5"
    assert reply["usage"] == {"input_tokens": 30, "output_tokens": 9, "cached_tokens": 20}
    assert reply["ending"] == "length"


def test_a_value_that_javascript_left_out_is_noted():
    call = '{"name": "tide", "args": {"port": "[Object]"}, "id": "c1"}'
    text = (
        f'[\n  HumanMessage {{"content": "Tide?"}},\n  AIMessage {{"content": "", "tool_calls": [{call}]}}\n]'
    )
    assert any("JSON.stringify" in note for note in session(text).notes)


def test_a_call_that_node_left_out_is_refused_and_not_taken_for_missing():
    calling = "{ type: 'ai', content: '', tool_calls: [Array] }"
    with pytest.raises(InputError, match="Node shortened"):
        reader.read(
            f"{{ messages: [ {calling}, {{ type: 'tool', content: '14:05', tool_call_id: 'c1' }} ] }}"
        )
