"""Rules for what the model did in its turns: calls to unknown tools, calls written as text, and loops."""

import json
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json
from playground.dialects.json_access import as_list
from playground.dialects.layout import HistoryLayout
from playground.doctor import names
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView, ModelTurn, RawCall
from playground.doctor.work_limits import CPU_SECONDS, Deadline
from playground.doctor.written_calls import (
    WrittenCall,
    find_marked_call,
    find_written_call,
    has_written_result,
)
from playground.presets.servers import guess_server
from playground.schemas.values import equality_key, json_equal, short_json
from playground.transcript.messages import CUSTOM, Part, Reasoning
from playground.transcript.requests import Reply, Request

from .arguments import UNREADABLE, SchemaChecker, read_arguments

UNKNOWN_TOOL = Rule(
    code="unknown-tool",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="A call names a tool that is not declared.",
    consequence="Your program has nothing to run.",
    remedy="Answer with an error that lists the real tools, and check that the prompt names only those.",
)
CALL_IN_TEXT = Rule(
    code="call-in-text",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="A turn has no call, and its text or its reasoning spells one out.",
    consequence="Nothing runs, and the user sees the raw call as the answer.",
    remedy="Use a model and a chat template with tool support, and turn on the server's tool-call parser.",
)
CALL_REPEATED = Rule(
    code="call-repeated",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when=(
        "Three turns in a row make the same call with the same arguments, and its result has not changed. "
        "Or a reply asks again for the result that it has just had."
    ),
    consequence="The loop is likely to go on until something stops it.",
    remedy="Make the result say plainly what happened and what to do next, and cap the number of turns.",
)

_REPORTED_STREAK = 3
_NO_RESULT = object()
_MAX_SUGGESTIONS = 20  # Finding the nearest name is slow, so only the first unknown tools get one.
_MAX_NORMALIZED_CHARACTERS = 2_000


def check_turns(view: BodyView) -> Iterator[Problem]:
    checker = _TurnChecker(view)
    server = server_of_body(view)
    is_lone_message = len(view.messages) == 1 and not view.has_tools  # Its request's tools are not known.
    declared = None if is_lone_message else view.declared_tools
    # Validation has a shorter limit, so it stops first and the other rules go on.
    deadline = Deadline(CPU_SECONDS + 1)
    for turn in view.turns:
        deadline.check("its turns")
        if turn.groups:
            yield from checker.check_calls(turn)
            continue
        for message in turn.messages:
            for text in message.texts:
                deadline.check("its turns")
                if problem := check_call_in_text(text.text, declared, text.pointer, server):
                    yield problem if message is view.messages[-1] else _as_history(problem)


def _as_history(problem: Problem) -> Problem:
    """The loop went on after this turn, so the program may be what turned the call into text."""
    remedy = (
        "Send earlier calls back as real calls, each with its result, since the model copies what it sees in "
        f"the history. If the model itself wrote this: {problem.finding.remedy}"
    )
    return Problem(problem.rule, replace(problem.finding, remedy=remedy))


@dataclass(frozen=True)
class _Streak:
    """The turns in a row that have made one call, for as long as its result has stayed the same."""

    turns: int = 0
    payload: Json = _NO_RESULT

    def after(self, payload: Json) -> "_Streak":
        """Return the streak after one more turn. A changed result is progress, as in polling."""
        if payload is _NO_RESULT:
            return _Streak(self.turns + 1, self.payload)
        if self.payload is _NO_RESULT or json_equal(payload, self.payload):
            return _Streak(self.turns + 1, payload)
        return _Streak(1, payload)


class _TurnChecker:
    """Checks the turns that have calls. It takes them in order, so that it can notice a loop."""

    def __init__(self, view: BodyView) -> None:
        self._view = view
        self._schema_checker = SchemaChecker()
        self._unknown_count = 0
        self._user_turns_before = 0
        self._streaks: dict[Hashable, _Streak] = {}  # By the name and the arguments of the call.

    def check_calls(self, turn: ModelTurn) -> Iterator[Problem]:
        view = self._view
        distinct_calls: dict[Hashable, RawCall] = {}
        run_by_server = _calls_run_by_server(turn, view.layout)
        for call in turn.calls:
            name = call.name.text
            tool = view.tool_for(call)
            if tool is None and view.has_tools and view.knows_all_tool_names and call not in run_by_server:
                self._unknown_count += 1
                candidates = view.declared_tools if self._unknown_count <= _MAX_SUGGESTIONS else ()
                yield report_unknown_tool(call.name.value, candidates, call.name.pointer)
            if call.kind == CUSTOM:
                distinct_calls.setdefault((name, call.arguments.text), call)
                continue  # Its input is free text.
            value, problem = read_arguments(call.arguments, view.layout)
            if problem is None and tool and tool.schema_is_usable and not view.for_fixing:
                problem = self._schema_checker.check_arguments(
                    value, name, tool.schema.value, call.arguments.pointer
                )
            if problem:
                yield problem
            if value is not UNREADABLE:
                distinct_calls.setdefault((name, _comparison_key(value)), call)
        yield from self._check_streaks(turn, distinct_calls)

    def _check_streaks(self, turn: ModelTurn, calls: dict[Hashable, RawCall]) -> Iterator[Problem]:
        if turn.user_turns_before != self._user_turns_before:  # A message from the user ends every streak.
            self._user_turns_before = turn.user_turns_before
            self._streaks = {}
        payloads = _payloads_by_call(turn, self._view.layout)
        self._streaks = {
            key: self._streaks.get(key, _Streak()).after(payloads.get(call, _NO_RESULT))
            for key, call in calls.items()
        }
        for key, call in calls.items():
            if self._streaks[key].turns == _REPORTED_STREAK:
                name = short_json(call.name.value)
                message = f"This is the third turn in a row to call {name} with these arguments."
                yield CALL_REPEATED.report(call.pointer, message)


def _payloads_by_call(turn: ModelTurn, layout: HistoryLayout) -> dict[RawCall, Json]:
    """Return what the tool returned for each of the turn's calls that has a result."""
    payloads: dict[RawCall, Json] = {}
    for group in turn.groups:
        if group.result is None:
            continue
        payload = group.result.payload.value
        members = as_list(payload) if layout.batch else [payload]
        payloads.update(zip(group.calls, members, strict=False))
    return payloads


def _calls_run_by_server(turn: ModelTurn, layout: HistoryLayout) -> set[RawCall]:
    """Where the server's steps look like the client's, any call that succeeded may be one of them."""
    if not layout.hides_server_steps:
        return set()
    payloads = _payloads_by_call(turn, layout)
    return {call for call, payload in payloads.items() if not JsonRef(payload, "", "error").value}


def _comparison_key(arguments: Json) -> Hashable:
    """Return a key that equal arguments share. To save time, 1 equals 1.0 only in small ones."""
    text = json.dumps(arguments, sort_keys=True)
    return equality_key(arguments) if len(text) < _MAX_NORMALIZED_CHARACTERS else text


def report_unknown_tool(name: Json, declared: Collection[str], pointer: str) -> Problem:
    message = f"The model called {short_json(name)}, which is not among the tools."
    if nearest := names.find_nearest(name, declared):
        message += f" The nearest is {short_json(nearest)}."
    return UNKNOWN_TOOL.report(pointer, message)


def server_of_body(view: BodyView) -> str:
    preset = view.target.preset
    return guess_server(preset.name if preset else "", view.target.dialect, view.model)


def server_of_reply(reply: Reply, request: Request | None) -> str:
    origin = reply.message.origin
    model = reply.model or (request.settings.model if request else "")
    return guess_server(reply.preset, origin.dialect if origin else "", model, reply.id)


def check_call_in_text(
    text: str, declared: Collection[str] | None, pointer: str, server: str
) -> Problem | None:
    """`declared` is None when the tools are not known, and then a call to any name counts."""
    offers_no_tools = declared is not None and not declared  # Then an answer in JSON is only that.
    written = find_marked_call(text, None) if offers_no_tools else find_written_call(text, declared)
    if written is None:
        return None
    if has_written_result(text):
        return _report_made_up_result(written, pointer, server)
    return _report_written_call(written, pointer, server)


def check_call_in_reasoning(
    parts: Sequence[Part], declared: Collection[str] | None, pointer: str, server: str
) -> Problem | None:
    reasoning = "".join(part.text for part in parts if isinstance(part, Reasoning))
    written = find_written_call(reasoning, declared)
    if written is None:
        return None
    message = (
        f"The model left {_describe(written)} in its reasoning, in {written.markup.label}, "
        "where the server does not look for calls."
    )
    remedy = "Match the server's reasoning parser to the model, or turn thinking off. "
    remedy += written.markup.remedy_at(server)
    return replace(CALL_IN_TEXT, consequence="Nothing runs.", remedy=remedy).report(pointer, message)


def _describe(written: WrittenCall) -> str:
    return f"a call to {short_json(written.name)}" if written.name else "a call"


def _report_written_call(written: WrittenCall, pointer: str, server: str) -> Problem:
    message = f"The model wrote {_describe(written)} as text, in {written.markup.label}."
    return replace(CALL_IN_TEXT, remedy=written.markup.remedy_at(server)).report(pointer, message)


def _report_made_up_result(written: WrittenCall, pointer: str, server: str) -> Problem:
    message = (
        f"The model wrote {_describe(written)} as text, in {written.markup.label}, and made up its result."
    )
    rule = replace(
        CALL_IN_TEXT,
        consequence="Nothing ran, so the answer rests on a result that no tool returned.",
        remedy="Check that the request carries the tools in its own field, since a model that has none acts "
        f"the loop out. {written.markup.remedy_at(server)}",
    )
    return rule.report(pointer, message)
