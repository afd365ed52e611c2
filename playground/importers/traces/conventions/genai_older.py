"""Reads the messages of a model call as the GenAI conventions had them before version 1.37."""

from dataclasses import replace

from playground.dialects.json_access import as_object, as_string, value_at
from playground.importers.text.values import PastedValue, gather
from playground.importers.traces.raw_spans import Event
from playground.importers.traces.values import ModelCall
from playground.transcript.messages import Role

from .facts import read_facts
from .flattened import Layout, read_flattened
from .messages import as_one_message, join_turns, read_history, read_message
from .reading import SpanReading, as_structure

_CHOICE_EVENT = "gen_ai.choice"
_ROLE_OF_EVENT: dict[str, Role] = {
    "gen_ai.system.message": "system",
    "gen_ai.developer.message": "system",
    "gen_ai.user.message": "user",
    "gen_ai.assistant.message": "assistant",
    "gen_ai.tool.message": "tool",
}
_OPENLLMETRY = Layout(
    message={"role": "role", "content": "content", "tool_call_id": "tool_call_id"},
    calls_key="tool_calls",
    call={
        "id": "id",
        "name": "name",
        "arguments": "arguments",
        "function.name": "name",
        "function.arguments": "arguments",
    },
)


def read_messages(reading: SpanReading) -> ModelCall:
    """Return the history, the answer and the facts, from wherever the span has them."""
    span = reading.span
    if attribute := span.first("events"):  # pydantic-ai kept all the events in one attribute.
        bodies, is_whole = reading.elements(attribute)
        named = [(as_string(as_object(body.value).get("event.name")), body) for body in bodies]
        return replace(_read_events(reading, named), is_sent_partial=not is_whole)
    events = [event for event in span.events if event.name in (*_ROLE_OF_EVENT, _CHOICE_EVENT)]
    if events:
        whole = [(event.name, body) for event in events if (body := _body_of(reading, event))]
        return replace(_read_events(reading, whole), is_sent_partial=len(whole) < len(events))
    if span.has_key_under("gen_ai.prompt.", "gen_ai.completion."):
        return _read_indexed(reading)
    return _read_prompt_and_completion(reading)


def _body_of(reading: SpanReading, event: Event) -> PastedValue | None:
    """A log record has a body. A span's event has it as one JSON attribute, or as one for each field."""
    body = event.body or event.attributes.get("gen_ai.event.content")
    if body and body.value is not None:
        return reading.whole(body)
    fields = dict(event.attributes)
    for key in fields.keys() & {"message", "tool_calls"}:
        fields[key] = as_structure(fields[key]) or fields[key]
    return gather(event.place, fields)


def _read_events(reading: SpanReading, events: list[tuple[str, PastedValue]]) -> ModelCall:
    sent = join_turns(
        read_message(body, _ROLE_OF_EVENT[name]) for name, body in events if name in _ROLE_OF_EVENT
    )
    choice = next((body for name, body in events if name == _CHOICE_EVENT), None)
    if choice is None or "message" not in as_object(choice.value):
        return ModelCall(sent, facts=read_facts(reading.span))
    message = choice.child("message")
    if isinstance(message.value, dict) and "tool_calls" in choice.value:  # They may stand beside the message.
        fields = {key: message.child(key) for key in message.value}
        message = gather(message, fields | {"tool_calls": choice.child("tool_calls")})
    facts = read_facts(reading.span, as_string(value_at(choice.value, "finish_reason")))
    return ModelCall(sent, answer=read_message(message, "assistant"), facts=facts)


def _read_indexed(reading: SpanReading) -> ModelCall:
    """OpenLLMetry flattens the messages."""
    sent = read_flattened(reading, "gen_ai.prompt", _OPENLLMETRY, "user")
    output = read_flattened(reading, "gen_ai.completion", _OPENLLMETRY, "assistant")
    return ModelCall(
        sent.messages,
        answer=as_one_message(list(output.messages)) if output.messages else None,
        facts=read_facts(reading.span, reading.span.text("gen_ai.completion.0.finish_reason")),
        is_sent_partial=sent.is_partial,
    )


def _read_prompt_and_completion(reading: SpanReading) -> ModelCall:
    """The first version has each side as one list in JSON, on the span or on an event."""
    attributes = dict(reading.span.attributes)
    for event in reading.span.events:
        attributes |= event.attributes
    call = ModelCall(facts=read_facts(reading.span))
    if prompt := attributes.get("gen_ai.prompt"):
        sent, is_whole = reading.elements(prompt)
        call = replace(call, sent=read_history(sent), is_sent_partial=not is_whole)
    completion = attributes.get("gen_ai.completion")
    if completion and (choices := reading.elements(completion)[0]):
        call = replace(call, answer=read_message(choices[0], "assistant"))
    return call
