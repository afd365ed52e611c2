"""A traced request or reply is read alike in every dialect."""

import json

import pytest

from playground import dialects
from playground.dialects.values import Target
from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_single_value
from playground.importers.traces import payloads
from playground.transcript.messages import Call, Message, Result, Text
from playground.transcript.requests import Reply, Request, Settings, Tool, Usage

DIALECTS = ["chat-completions", "responses", "anthropic", "gemini", "bedrock"]
CALL = Message("assistant", (Call("c1", "tide", '{"port":"Brest"}', "call_1"),))
REQUEST = Request(
    (Message("user", (Text("Tide?"),)), CALL, Message("tool", (Result("c1", "14:05"),))),
    (Tool({"name": "tide", "parameters": {"type": "object", "properties": {"port": {"type": "string"}}}}),),
    Settings("test", temperature=0.5),
)


def pasted(value):
    return parse_single_value(SourceText.whole(json.dumps(value)))


def text_at(place):
    return place.paste.text[slice(*place.span())]


@pytest.mark.parametrize("name", DIALECTS)
def test_a_request_in_a_string_is_read_with_its_places(name):
    body = dialects.get(name).write_request(REQUEST, Target()).body

    call = payloads.read_input(pasted(json.dumps(body)))

    question, calling, answering = call.sent
    assert (question.message.text, calling.message.calls[0].name) == ("Tide?", "tide")
    assert answering.message.results[0].content == "14:05"
    assert "14:05" in text_at(answering.part_places[0])
    assert "Brest" not in text_at(answering.part_places[0])
    assert ([each.tool.name for each in call.tools], call.settings.temperature) == (["tide"], 0.5)


@pytest.mark.parametrize("name", DIALECTS)
def test_a_reply_has_its_call_and_its_usage(name):
    (body,) = dialects.get(name).write_reply(Reply(CALL, usage=Usage(30, 9)), streamed=False)

    answer = payloads.read_output(pasted(json.loads(body)))

    assert answer.message.message.calls[0].parsed_arguments() == {"port": "Brest"}
    assert "Brest" in text_at(answer.message.part_places[0])
    assert answer.facts.usage.input_tokens == 30


def test_the_ai_sdks_messages_are_read():
    part = {"type": "tool-call", "toolCallId": "c1", "toolName": "tide", "input": {}}
    (calling,) = payloads.read_input(pasted([{"role": "assistant", "content": [part]}])).sent
    assert calling.message.calls[0].wire_id == "c1"


def test_a_history_that_the_provider_holds_is_partial():
    assert payloads.read_input(
        pasted({"input": "And then?", "previous_response_id": "resp_1"})
    ).is_sent_partial


def test_a_tools_json_stays_as_it_was_written():
    assert payloads.read_tool_output(pasted('{"at":  "14:05"}')).text == '{"at":  "14:05"}'
