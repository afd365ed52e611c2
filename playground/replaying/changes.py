"""Compares two requests with the same outline: a saved one, and the one that the program sends now.

Most of what else can change is only named. A change is an objection if the saved reply cannot stand for the
answer to the new request.
"""

from collections.abc import Iterator

from playground import dialects
from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.text import shorten
from playground.dialects.json_access import without
from playground.dialects.probe_facts import STORED_SETUP_KEYS
from playground.matching import turns
from playground.schemas.validation import find_violations
from playground.transcript.messages import Message
from playground.transcript.requests import Request, Settings

from .saved import SavedReply

_MODEL = "the model"
_DIALECT = "the dialect"
_SETTING_LABELS = {
    "model": _MODEL,
    "tool_choice": "the tool choice",
    "parallel_calls": "parallel calls",
    "temperature": "the temperature",
    "max_tokens": "the token limit",
    "reasoning_effort": "the reasoning effort",
    "output_format": "the output format",
}
_MAX_QUOTED_LENGTH = 200


def overlooked(saved: SavedReply, sent: Request, dialect: str) -> set[str]:
    """Returns the names of what has changed and does not count, though a provider might answer otherwise."""
    if saved.is_reported:
        return set()  # What a dump or a trace leaves out cannot be said to have changed.
    if saved.dialect != dialect:
        return {_DIALECT}
    changes = set(_changed_settings(saved.request.sent_settings, sent.settings, dialect))
    definitions = [tool.definition for tool in saved.request.tools]
    changes.update(
        f"the definition of {tool.name}" for tool in sent.tools if tool.definition not in definitions
    )
    for old, new in zip(_prompts(saved.request), _prompts(sent), strict=False):
        if old != new and old.split() == new.split():
            changes.add("white space in a prompt")
    return changes


def has_same_setup(saved: SavedReply, sent: Request, dialect: str) -> bool:
    """Whether the two requests differ at most in who was asked."""
    return overlooked(saved, sent, dialect) <= {_MODEL, _DIALECT}


def _changed_settings(saved: Settings, sent: Settings, dialect: str) -> Iterator[str]:
    for name, label in _SETTING_LABELS.items():
        if getattr(saved, name) != getattr(sent, name):
            yield label
    # These say how the reply arrives and where the history is, which a replay takes care of.
    handled = ("stream_options", *dialects.profile_of(dialect).server_state.reference_keys)
    for key in without(saved.extra | sent.extra, *handled):
        if saved.extra.get(key) != sent.extra.get(key):
            yield f"the setting {key}"


def _prompts(request: Request) -> list[str]:
    texts = [message.text for message in request.messages if message.role in ("system", "user")]
    return [text.strip() for text in (request.settings.system, *texts) if text]


def objection(saved: SavedReply, sent: Request, dialect: str, *, ignore_system: bool) -> str:
    """Returns a sentence that says why the request may not get this reply, or "" if it may."""
    # Only a program's own request, in the same dialect, is sure to spell these things the same way.
    if saved.is_from_program and saved.dialect == dialect and not saved.is_reported:
        if reason := _changed_error_flag(saved.request, sent):
            return reason
        if not ignore_system and (reason := _changed_stored_prompt(saved.request, sent)):
            return reason
    demand = _unmet_demand(saved.reply.message, sent) if saved.is_answer else ""
    # A model does not always keep to its request. A reply that did not is replayed as it was.
    if demand and not _unmet_demand(saved.reply.message, saved.request):
        return f"The request now asks for {demand}, which rules out the saved reply."
    return ""


def _quote(text: str) -> str:
    return jsontext.inline(shorten(text, _MAX_QUOTED_LENGTH))


def _failed_results(request: Request) -> set[str]:
    results = [result for message in request.messages for result in message.results]
    return {turns.canonical_json(result.content) for result in results if result.is_error}


def _changed_error_flag(saved: Request, sent: Request) -> str:
    failed_then = _failed_results(saved)
    failed_now = _failed_results(sent)
    if marked := failed_now - failed_then:
        return f"The request marks the result {_quote(min(marked))} as an error, but the session does not."
    if unmarked := failed_then - failed_now:
        return f"The session marks the result {_quote(min(unmarked))} as an error, but the request does not."
    return ""


def _changed_stored_prompt(saved: Request, sent: Request) -> str:
    """A prompt that the provider stores, with its variables, stands for a system prompt."""
    for key in STORED_SETUP_KEYS:
        old = saved.settings.extra.get(key)
        new = sent.settings.extra.get(key)
        if old != new:
            old_text, new_text = (shorten(jsontext.inline(each), _MAX_QUOTED_LENGTH) for each in (old, new))
            return f"The session has the {key} {old_text}, but the request has {new_text}."
    return ""


def _unmet_demand(reply: Message, request: Request) -> str:
    """Returns the words for the first thing that the request asks of a reply and this one lacks, or ""."""
    settings = request.sent_settings
    choice = settings.tool_choice
    calls = reply.calls
    if choice and choice.mode == "none" and calls:
        return "no call"
    if choice and choice.mode == "required" and not calls:
        return "a call"
    if choice and choice.mode == "named" and choice.name not in [call.name for call in calls]:
        return f"a call to {choice.name}"
    if settings.parallel_calls is False and len(calls) > 1:
        return "one call at a time"
    if settings.output_format and not calls:
        schema = settings.output_format.schema or {"type": "object"}
        if fault := _first_violation(jsontext.parse_or(reply.text, reply.text), schema):
            return f"an answer in JSON ({fault})"
    schemas = {tool.name: tool.definition.get("parameters") for tool in request.tools}
    for call in calls:
        if fault := _first_violation(call.arguments_or(None), schemas.get(call.name)):
            return f"other arguments for {call.name} ({fault})"
    return ""


def _first_violation(value: Json, schema: Json) -> str:
    for violation in find_violations(value, schema):
        if not violation.gave_up:
            place = f"at {violation.pointer}: " if violation.pointer else ""
            return f"{place}{violation.message}"
    return ""
