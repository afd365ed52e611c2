"""Reads what a tracer kept of a call: a request, a reply or a tool's output, in any format.

A tracer stores these as the traced code had them, so they may be in a dialect or in a framework's form.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from playground import dialects
from playground.core import jsontext, pointers
from playground.core.jsontext import JsonObject
from playground.dialects import detect
from playground.dialects.base import Dialect
from playground.dialects.encoding import errors
from playground.dialects.json_access import (
    as_list,
    as_object,
    as_string,
    field_text,
    int_or_none,
    objects_in,
    value_at,
    without,
)
from playground.dialects.registry import HISTORY_KEYS, TOOL_LIST_PATHS
from playground.importers import kinds
from playground.importers.dumps.langchain import messages as langchain
from playground.importers.dumps.langchain.facts import read_facts, read_usage
from playground.importers.dumps.values import DumpedMessage, DumpedTool, ReplyFacts
from playground.importers.dumps.vercel import messages as vercel
from playground.importers.dumps.vercel.kinds import are_own_messages as are_vercel_messages
from playground.importers.limits import MAX_ENCODINGS, check_tools
from playground.importers.text.values import PastedValue, parse_plain_json
from playground.transcript.messages import Call, Message, Part, Result, Role, Text, Unknown

from .values import ModelCall

_PROMPT_KEYS = (*HISTORY_KEYS, "prompt", "prompts")
_STORED_HISTORY_KEYS = ("previous_response_id", "conversation")
_ANSWER_KEYS = ("output", "outputs", "message", "messages", "completion", "text")


@dataclass(frozen=True)
class Answer:
    message: DumpedMessage | None
    facts: ReplyFacts


@dataclass(frozen=True)
class ToolOutput:
    text: str
    wire_id: str | None = None
    is_error: bool = False


def parsed(pasted: PastedValue) -> PastedValue:
    """Return the object or the list that a string holds as JSON. Any other value stays as it is."""
    inner: PastedValue | None = pasted
    for _ in range(MAX_ENCODINGS):
        if inner is None or not as_string(inner.value).lstrip().startswith(("{", "[", '"')):
            break
        inner = parse_plain_json(inner.string_contents())
    return inner if inner and isinstance(inner.value, dict | list) else pasted


# Requests


def read_input(pasted: PastedValue) -> ModelCall | None:
    """Read a request, a list of messages or a prompt. Return None if it is none of these."""
    pasted = parsed(pasted)
    if isinstance(pasted.value, dict) and pasted.value.keys() == {"args", "kwargs"}:
        pasted = pasted.child("kwargs")
    if not isinstance(pasted.value, dict) or kinds.is_message(pasted.value):
        sent = read_history(pasted)
        return ModelCall(sent) if sent else None
    key = next((key for key in _PROMPT_KEYS if pasted.value.get(key)), None)
    if key is None:
        return None
    history = parsed(pasted.child(key))
    dialect = _dialect_of(pasted.value | {key: history.value})
    return replace(read_setup(pasted, dialect), sent=read_history(history, dialect))


def read_setup(pasted: PastedValue, dialect: Dialect | None = None) -> ModelCall:
    """Read the tools and the settings of a request, or the parameters that a model was called with."""
    fields = as_object(pasted.value)
    dialect = dialect or _dialect_of(fields)
    lists = [found for path in TOOL_LIST_PATHS if (found := pasted.get(*path))]
    tools = tuple(tool for each in lists for tool in read_tools(each))
    # A tracer mixes fields of its own with the request's, so only the settings that Toolstep knows are kept.
    stated = {key: value for key, value in without(fields, *_PROMPT_KEYS).items() if value is not None}
    references = {key: stated[key] for key in _STORED_HISTORY_KEYS if stated.get(key)}
    settings = replace(dialect.read_request(stated).settings, extra=references, origin=None, stream=None)
    return ModelCall(tools=tools or None, settings=settings, is_sent_partial=bool(references))


def read_tools(pasted: PastedValue) -> tuple[DumpedTool, ...]:
    """Read a list of tools in any dialect, or one tool."""
    pasted = parsed(pasted)
    entries = [parsed(each) for each in pasted.elements()] if isinstance(pasted.value, list) else [pasted]
    entries = [entry for entry in entries if isinstance(entry.value, dict)]
    values = [entry.value for entry in entries]
    check_tools(values)
    dialect = dialects.get(next(iter(detect.tool_dialects(values)), dialects.DEFAULT))
    return tuple(
        DumpedTool(tool if tool.builtin_of else replace(tool, origin=None), entry)
        for entry in entries
        for tool in dialect.read_tools([entry.value])
    )


def read_history(pasted: PastedValue, dialect: Dialect | None = None) -> tuple[DumpedMessage, ...]:
    if not pasted.value:
        return ()
    if isinstance(pasted.value, list) and len(pasted.value) == 1 and objects_in(pasted.value[0]):
        pasted = pasted.child(0)  # LangChain traces a batch of one conversation.
    return read_messages(pasted.elements() if isinstance(pasted.value, list) else [pasted], dialect)


def read_messages(items: Sequence[PastedValue], dialect: Dialect | None = None) -> tuple[DumpedMessage, ...]:
    if not items:
        return ()
    items[0].paste.count_work(len(items) // 20)
    if any(map(_is_from_langchain, items)):
        return tuple(map(langchain.read_message, items))
    values = [item.value for item in items]
    if are_vercel_messages(values):
        return vercel.read_dump(list(items)).messages
    messages = tuple(_decode(items, dialect or _dialect_of({detect.history_key(values): values})))
    if not _count_unknown(messages):
        return messages
    # A tracer may give LangChain's messages roles, and leave their blocks as they are.
    return min(messages, tuple(map(langchain.read_message, items)), key=_count_unknown)


def _is_from_langchain(item: PastedValue) -> bool:
    fields = as_object(item.value)
    has_parsed_calls = any("args" in call for call in objects_in(fields.get("tool_calls")))
    has_own_key = bool(fields.keys() & {"additional_kwargs", "invalid_tool_calls"})
    return has_parsed_calls or has_own_key or langchain.is_message(item)


def _count_unknown(messages: Sequence[DumpedMessage]) -> int:
    return sum(isinstance(part, Unknown) for each in messages for part in each.message.parts)


def _dialect_of(body: JsonObject) -> Dialect:
    return dialects.get(next(iter(detect.request_dialects(body)), dialects.DEFAULT))


def _decode(items: Sequence[PastedValue], dialect: Dialect) -> Iterator[DumpedMessage]:
    start = 0
    for message in dialect.history.read_messages([item.value for item in items], ""):
        raw = message.origin.raw if message.origin else []
        own_items = items[start : start + len(raw)]
        start += len(raw)
        places = [_node_at(own_items, each.pointer) for each in dialect.history.locate_parts(raw)]
        parts = tuple(
            replace(each, call_id=None) if isinstance(each, Result) else each for each in message.parts
        )
        yield DumpedMessage(Message(message.role, parts), own_items[0], tuple(places))


def _node_at(items: Sequence[PastedValue], pointer: str) -> PastedValue:
    first, *steps = pointers.split(pointer)
    node = items[int(first)]
    for step in steps:
        node = node.child(int(step)) if isinstance(node.value, list) else node.get(step) or node
    return node


# Replies


def read_output(pasted: PastedValue) -> Answer | None:
    """Read a reply, the model's message or its text. Return None if it is none of these."""
    pasted = parsed(pasted)
    value = pasted.value
    if not value:
        return None
    if isinstance(value, str):
        return Answer(_text_message("assistant", pasted), ReplyFacts())
    if isinstance(value, dict) and "generations" in value:
        return _read_generations(pasted)
    answer = _read_reply(pasted) or _read_answer_messages(pasted)
    if answer is None and (key := next((key for key in _ANSWER_KEYS if as_object(value).get(key)), None)):
        answer = read_output(pasted.child(key))
    if answer and (usage := read_usage(as_object(value).get("usage_metadata"))):
        return replace(answer, facts=replace(answer.facts, usage=usage))
    return answer


def _text_message(role: Role, text: PastedValue) -> DumpedMessage:
    return DumpedMessage(Message(role, (Text(text.value),)), text)


def _read_generations(result: PastedValue) -> Answer | None:
    """Read LangChain's LLMResult, which has a list of generations for each conversation of a batch."""
    generation = result.child("generations")
    while as_list(generation.value):
        generation = generation.child(0)
    place = generation.get("message") or generation.get("text")
    if place is None or place.value is None:
        return None
    # LangChain keeps a refusal in a message that the model never wrote.
    refusal = value_at(place.value, "kwargs", "response_metadata")
    if status := int_or_none(value_at(refusal, "status_code")):
        error = errors.error_from_json(refusal.get("body"))
        return Answer(None, ReplyFacts(ending="error", error=error, status=status))
    message = (
        _text_message("assistant", place) if isinstance(place.value, str) else langchain.read_message(place)
    )
    metadata = as_object(result.value.get("llm_output")) | as_object(generation.value.get("generation_info"))
    return Answer(message, message.reply or read_facts({"response_metadata": metadata}) or ReplyFacts())


def _read_reply(pasted: PastedValue) -> Answer | None:
    fields = as_object(pasted.value)
    # LangSmith adds this, and no dialect has it.
    if "input_tokens" in as_object(fields.get("usage_metadata")):
        fields = without(fields, "usage_metadata")
    # LangSmith's wrapper rewrites a reply of Anthropic's that has calls as a message with `tool_calls`.
    if not kinds.is_reply(fields) or "tool_calls" in fields:
        return None
    body = jsontext.dump(fields).encode()
    names = detect.reply_dialects(body)
    if not names:
        return None
    reply = dialects.get(names[0]).read_reply(body)
    if reply.error and not (reply.message.parts or fields.get("error")):
        return None  # It is in a form that the dialect does not read, which is no failure of the request.
    places_by_id = _places_by_id(pasted)
    places = (places_by_id.get(_wire_id(part), pasted) for part in reply.message.parts)
    facts = ReplyFacts(reply.model, "", reply.id, reply.usage, reply.stop_reason, reply.ending, reply.error)
    return Answer(DumpedMessage(Message("assistant", reply.message.parts), pasted, tuple(places)), facts)


def _wire_id(part: Part) -> str | None:
    return part.wire_id if isinstance(part, Call) else None


def _places_by_id(reply: PastedValue) -> dict[str | None, PastedValue]:
    """Return the objects in a reply by their ids. A dialect's reader does not say where a call stood."""
    places: dict[str | None, PastedValue] = {}
    pending = [reply]
    for node in pending:
        members = node.value.items() if isinstance(node.value, dict) else enumerate(node.value)
        for key, value in members:
            if isinstance(value, dict | list):
                pending.append(node.child(key))
            elif isinstance(value, str) and str(key).lower().endswith("id"):
                places.setdefault(value, node)
    return places


def _read_answer_messages(pasted: PastedValue) -> Answer | None:
    items = pasted.elements() if isinstance(pasted.value, list) else [pasted]
    if not any(kinds.is_message(item.value) or langchain.is_message(item) for item in items):
        return None
    answers = [each for each in read_messages(items) if each.message.role == "assistant"]
    if not answers:
        return None
    stated = {"response_metadata": without(as_object(pasted.value), "id", "status")}
    return Answer(answers[-1], answers[-1].reply or read_facts(stated) or ReplyFacts())


# Tools


def read_tool_output(pasted: PastedValue) -> ToolOutput:
    """Read what a tool returned. LangChain's tools return a message, or a command that holds one."""
    inner = parsed(pasted)
    updated = inner.get("update", "messages")
    if updated and as_list(updated.value):
        inner = updated.child(len(updated.value) - 1)
    if langchain.is_message(inner):
        for result in langchain.read_message(inner).message.results:
            return ToolOutput(result.content, result.wire_id, result.is_error)
    return ToolOutput(field_text(pasted.value))
