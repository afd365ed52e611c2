"""What the readers of LangSmith, Langfuse and OpenTelemetry's conventions have in common."""

import re
from dataclasses import replace
from datetime import datetime

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.encoding import errors
from playground.dialects.json_access import as_string, number_or_none
from playground.importers.dumps.values import ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.requests import Usage

from . import payloads
from .values import ModelCall

_LOOP_NAMES = ("LangGraph", "AgentExecutor")
_EXCEPTION_REPR = lazy_pattern(r"\w++(\(['\"].*['\"],?\))\s*+\Z", re.DOTALL)
_MAX_REPR = 100_000
# Frameworks raise these to wait for a person or to hand over to another agent.
_CONTROL_FLOW = lazy_pattern(
    r"(?:\w++\.)*+(?:GraphInterrupt|NodeInterrupt|ParentCommand|ApprovalRequired|CallDeferred)\b"
)


def milliseconds_between(start: datetime | None, end: datetime | None) -> float | None:
    return (end - start).total_seconds() * 1000 if start and end and end >= start else None


def read_cost(value: Json) -> float | None:
    """A price is a decimal, which JSON may hold as a string. It is 0 for a model whose price is not known."""
    return number_or_none(jsontext.parse_or(value) if isinstance(value, str) else value) or None


def is_control_flow(exception: str) -> bool:
    """Whether the exception, which begins with its type, is no failure."""
    return bool(_CONTROL_FLOW.match(exception))


def is_agent(name: str, metadata: JsonObject, *, is_marked: bool = False) -> bool:
    """Whether a chain is a whole graph, and not one of its nodes.

    LangChain's tracers mark any chain with "agent" in its name as an agent, and a node often has that name.
    """
    is_node = name == metadata.get("langgraph_node")
    return not is_node and (is_marked or name in _LOOP_NAMES or name == metadata.get("lc_agent_name"))


def call_id_in(*holders: JsonObject) -> str | None:
    ids = (as_string(holder.get(key)) for holder in holders for key in ("tool_call_id", "lc_tool_call_id"))
    return next(filter(None, ids), None)


def with_output(run: ToolRun, output: PastedValue | None) -> ToolRun:
    if output is None or output.value is None:
        return run
    returned = payloads.read_tool_output(output)
    # A failure that the tool turned into a message for the model is no exception.
    exception = "" if run.exception == returned.text else run.exception
    return replace(run, output=returned.text, wire_id=run.wire_id or returned.wire_id, exception=exception)


def with_outcome(call: ModelCall, output: PastedValue | None, error: str, known: ReplyFacts) -> ModelCall:
    """Add the reply or the failure. `known` is what the record itself says, and fills the reply's gaps."""
    call = replace(call, settings=replace(call.settings, model=call.settings.model or known.model))
    call = replace(call, is_sent_partial=call.is_sent_partial or not call.sent)
    if error:
        failure = errors.unwrap_text(_words_of(error))
        return replace(call, facts=replace(known, ending="error", error=failure.error, status=failure.status))
    answer = payloads.read_output(output) if output else None
    if answer is None:
        return replace(call, facts=known)
    usage = known.usage if answer.facts.usage == Usage() else answer.facts.usage
    facts = replace(
        answer.facts,
        model=answer.facts.model or known.model,
        vendor=known.vendor or answer.facts.vendor,
        usage=replace(usage, cost=usage.cost or known.usage.cost),
        started=known.started,
        duration_ms=known.duration_ms,
        first_byte_ms=known.first_byte_ms,
    )
    return replace(call, answer=answer.message, facts=facts)


def _words_of(error: str) -> str:
    """An error is kept as its message or as its exception's repr, and its stack may follow."""
    head = re.split(r"Traceback \(most recent call last\):|\n {2,8}at ", error, maxsplit=1)[0].strip()
    if len(head) < _MAX_REPR and (printed := _EXCEPTION_REPR.match(head)):
        return as_string(jsontext.parse_python(printed[1])) or head
    return head or error.strip().rpartition("\n")[2]


def notes_on_unread(
    name: str, call: ModelCall, sent: PastedValue | None, output: PastedValue | None
) -> tuple[str, ...]:
    notes = []
    if sent and sent.value and not call.sent:
        notes.append(f'The input of "{name}" is in no form that Toolstep knows, and was not read.')
    if output and output.value and not (call.answer or call.facts.error):
        notes.append(f'The output of "{name}" is in no form that Toolstep knows, and was not read.')
    return tuple(notes)


def object_in(text: str) -> JsonObject | None:
    """Return the object that a text spells as JSON or as Python prints it."""
    value = jsontext.parse_or(text)
    if value is None and text.startswith("{") and len(text) < _MAX_REPR:
        value = jsontext.parse_python(text)
    return value if isinstance(value, dict) else None
