"""Finds the loops that fail with no refusal: those that go in circles, pass over an error, or fall silent."""

import math
from collections.abc import Iterator
from dataclasses import replace

from playground.doctor.loop_view import Round, Turn, is_blank, last_round_of, parts_of, rounds_of_body
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.doctor.work_limits import Deadline
from playground.schemas.values import short_json
from playground.transcript.findings import Finding
from playground.transcript.requests import Reply, Request

from . import failed_results, missing_calls
from .model_behaviour import check_call_in_reasoning, server_of_body
from .replies import REPLY_EMPTY

CALL_CYCLE = Rule(
    code="call-cycle",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="The model goes round a cycle of two to eight turns, with the same calls and results each time.",
    consequence="The loop makes no progress, and is likely to go on until something stops it.",
    remedy=(
        "Make each result say what changed or why nothing did, and stop the loop when a call and its result "
        "repeat. Cap the number of turns."
    ),
)

_MAX_PERIOD = 8
# A cycle counts once it has been repeated whole, and for at least this many turns. So a short one, such as
# "check, wait", may come round twice.
_MIN_REPEATED_TURNS = 3


def check_progress(view: BodyView) -> Iterator[Problem]:
    if view.for_fixing:
        return
    deadline = Deadline()
    for turns in rounds_of_body(view):
        yield from failed_results.check_round(turns, deadline)
        for _, problem in _find_cycles(turns):
            yield problem
    yield from _check_silent_turns(view)
    yield from missing_calls.check_turns(view)


def check_reply(reply: Reply, request: Request | None) -> Iterator[Problem]:
    """Report only what the reply adds. The request's own check has the rest."""
    if request is None or not reply.complete:
        return
    turns = last_round_of([*request.messages, reply.message])
    for problem in failed_results.check_round(turns, Deadline()):
        if problem.rule is failed_results.ERROR_RESULT_IGNORED:
            yield problem
    for turn, problem in _find_cycles(turns):
        if turn is turns[-1]:
            yield problem


def revise_for_reply(findings: list[Finding], reply: Reply, request: Request) -> list[Finding]:
    """Return a request's findings, with its failed results judged by what the reply made of them."""
    turns = last_round_of([*request.messages, reply.message])
    problems = failed_results.check_round(turns, Deadline(math.inf))
    revised = {problem.finding.message: problem.finding for problem in problems}
    return [replace(revised.get(each.message, each), pointer=each.pointer) for each in findings]


def _check_silent_turns(view: BodyView) -> Iterator[Problem]:
    for turn in view.turns:
        texts = (text.text for message in turn.messages for text in message.texts)
        if turn.groups or any(text.strip() for text in texts):
            continue
        first = turn.messages[0]
        parts = parts_of(turn, view)
        if not is_blank(parts):
            continue
        if problem := check_call_in_reasoning(
            parts, view.declared_tools or None, first.pointer, server_of_body(view)
        ):
            yield problem
        elif first.index and view.messages[first.index - 1].results:
            yield REPLY_EMPTY.report(
                first.pointer, "After the results, the model's turn has no call and no text."
            )
        elif len(view.messages) == 1:
            yield REPLY_EMPTY.report(first.pointer, "The model's message has no call and no text.")


def _find_cycles(turns: Round) -> Iterator[tuple[Turn, Problem]]:
    """Yield each cycle with the turn that shows it to be one. One call that repeats is `call-repeated`."""
    turns = [turn for turn in turns if turn.steps]
    start = 0
    while start < len(turns):
        period, end = _cycle_from(turns, start)
        if not period:
            start += 1
            continue
        if not _ends_in_progress(turns, end, period):
            telling_turn = turns[start + period + max(period, _MIN_REPEATED_TURNS) - 1]
            yield telling_turn, _report_cycle(turns[start : start + period], telling_turn)
        start = end


def _cycle_from(turns: Round, start: int) -> tuple[int, int]:
    """Return the length of the shortest cycle that begins here and where its repeats end, or two zeros."""
    for period in range(2, _MAX_PERIOD + 1):
        first_pass = turns[start : start + period]
        if start + 2 * period > len(turns) or all(
            _has_same_calls(each, first_pass[0]) for each in first_pass
        ):
            continue
        end = start + period
        while end < len(turns) and _repeats(turns[end], turns[end - period]):
            end += 1
        if end - start - period >= max(period, _MIN_REPEATED_TURNS):
            return period, end
    return 0, 0


def _ends_in_progress(turns: Round, end: int, period: int) -> bool:
    """Whether the same call at last got another result. Then the model was polling, and rightly."""
    return end < len(turns) and _has_same_calls(turns[end], turns[end - period])


def _has_same_calls(turn: Turn, other: Turn) -> bool:
    return [step.call_key for step in turn.steps] == [step.call_key for step in other.steps]


def _repeats(turn: Turn, earlier: Turn) -> bool:
    """A call that has no result yet counts as a repeat."""
    if not _has_same_calls(turn, earlier):
        return False
    return all(
        step.outcome is None or before.outcome is None or step.outcome.payload == before.outcome.payload
        for step, before in zip(turn.steps, earlier.steps, strict=True)
    )


def _report_cycle(cycle: Round, turn: Turn) -> Problem:
    names = ", then ".join(short_json(each.steps[0].name) for each in cycle)
    message = (
        f"The model goes round in a circle: it calls {names}, and again, with the same arguments and results."
    )
    return CALL_CYCLE.report(turn.steps[0].pointer, message)
