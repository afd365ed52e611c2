"""Rules for whole messages: their shape, and content that is blank."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.core.jsontext import JsonObject
from playground.dialects import profile_of
from playground.dialects.known_keys import CONTENT_KEYS
from playground.doctor.foreign_messages import (
    CallOrResult,
    ForeignMessage,
    dropped_keys,
    needs_only_model_role,
    read_message,
    write_message,
)
from playground.doctor.history_edits import find_index
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.strays import keys_left_out
from playground.doctor.view import BodyView, RawMessage, ToolEntry
from playground.schemas.values import short_json
from playground.transcript.findings import Finding

MAY_REFUSE = "The dialect's maker refuses this, or may. Other providers may take it."

MESSAGE_WRONG_SHAPE = Rule(
    code="message-wrong-shape",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="A message is written for another dialect, or is one that its own framework refuses.",
    consequence=REFUSED,
    remedy="Convert the history when you change API: roles, calls and results all differ.",
    fix="Rewrites the message.",
)
TOOL_CALLS_EMPTY = Rule(
    code="tool-calls-empty",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="A message has an empty list of calls, such as `tool_calls: []`. An error at some vendors.",
    consequence=REFUSED,
    remedy="Leave tool_calls out of a message that has no calls.",
    fix="Removes the empty list.",
    milder_severity="warning",
    milder_consequence="Some providers, OpenAI among them, refuse the request.",
)
CONTENT_EMPTY = Rule(
    code="content-empty",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="A message, a text, a list, an error result or a description is empty, where that is refused.",
    consequence=REFUSED,
    milder_severity="warning",
    milder_consequence=MAY_REFUSE,
    counts_as_refusal=True,
    remedy="Leave out what has no text, even if the model sent it so.",
    fix="Removes it, unless it is all of the last message.",
)

_MESSAGES_SEARCHED_FOR_A_CALL = 50


def is_about_empty_history(finding: Finding, dialect: str) -> bool:
    return finding.code == CONTENT_EMPTY.code and finding.pointer == f"/{profile_of(dialect).history.key}"


def check_shapes(view: BodyView) -> Iterator[Problem]:
    calls_key = view.layout.call.within
    has_call_list = view.layout.has_call_list
    for message in view.messages:
        if message.why_foreign:
            text = f"This is not a {view.target.dialect} message: it {message.why_foreign}."
            yield MESSAGE_WRONG_SHAPE.report(message.pointer, text, _convert(view, message))
        calls = JsonRef(message.node, message.pointer, calls_key)
        if has_call_list and calls.value == []:
            fix = _remove_call_list(view, message)
            refused = view.target.rules.refuses_empty_call_list
            yield TOOL_CALLS_EMPTY.report(
                calls.pointer, f'"{calls_key}" is an empty list.', fix, refused=refused
            )


def _convert(view: BodyView, message: RawMessage) -> Fix | None:
    node = message.node
    layout = view.layout
    dialect = view.target.dialect
    if message.pointer in view.unread or not view.history:
        return None
    foreign = read_message(node)
    keeps_fields = needs_only_model_role(layout, node)
    dropped = [] if keeps_fields else _keys_lost_in_rewrite(node, foreign)
    if not CONTENT_KEYS.isdisjoint(dropped):
        return None  # The text, the arguments or the result may stand under that key.

    def apply() -> str:
        index = find_index(view.history, node, message.index)
        if index is None:
            return ""
        if keeps_fields:
            node["role"] = layout.model_role
            return f'Changed the role "assistant" to "{layout.model_role}".'
        if layout.pairs_by_name:
            _name_results(view, message, foreign.results)
        view.history[index : index + 1] = write_message(layout, foreign)
        summary = f"Rewrote the message for {dialect}, since it {message.why_foreign}."
        if dropped:
            summary += f" These fields were dropped: {short_json(dropped, 200)}."
        return summary

    return Fix(f"Rewrite it for {dialect}", apply, "dropped" if dropped else "rewritten")


def _keys_lost_in_rewrite(node: JsonObject, foreign: ForeignMessage) -> list[str]:
    parts = (*foreign.calls, *foreign.results)
    kept = [*foreign.content, *(value for part in parts for value in (part.id, part.name, part.value))]
    return list(dict.fromkeys([*dropped_keys(node), *keys_left_out(node, kept)]))


def _name_results(view: BodyView, message: RawMessage, results: list[CallOrResult]) -> None:
    """Give each result the name of its call, which the view still holds as it was written."""
    start = max(0, message.index - _MESSAGES_SEARCHED_FOR_A_CALL)
    calls = []
    for earlier in view.messages[start : message.index]:
        if isinstance(earlier.node, dict):
            calls += read_message(earlier.node).calls
    for result in results:
        if result.name is None:
            result.name = next((call.name for call in reversed(calls) if call.id == result.id), None)


def _remove_call_list(view: BodyView, message: RawMessage) -> Fix:
    def apply() -> str:
        del message.node[view.layout.call.within]
        if message.node.get(view.layout.blocks_key) is None:
            message.node[view.layout.blocks_key] = ""
        return "Removed the empty list of calls."

    return Fix("Remove the empty list", apply, "dropped")


def check_description(view: BodyView, entry: ToolEntry) -> Iterator[Problem]:
    description = JsonRef(entry.node, entry.pointer, "description")
    if entry.kind == "function" and view.target.rules.refuses_empty_description and description.value == "":

        def remove() -> str:
            description.remove()
            return "Removed a tool's empty description."

        fix = Fix("Remove the description", remove, "dropped")
        yield CONTENT_EMPTY.report(description.pointer, "The description is an empty string.", fix)
