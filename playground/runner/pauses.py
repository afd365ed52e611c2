"""Decides when the loop pauses for a person: at a breakpoint, a new error, a repeated call or a limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from playground import mocks
from playground.core.text import pluralize
from playground.models import Run
from playground.services.debugger.diagnosis import LocatedFinding
from playground.transcript.controls import Breakpoint
from playground.transcript.messages import Call, Message


@dataclass(frozen=True)
class Pause:
    """Why a run is paused. It is stored as `Run.pause`, so the field names must stay."""

    reason: str  # One of "breakpoint", "request", "repeat", "error", "step", "cap" and "waiting".
    text: str
    keys: list[str] = field(default_factory=list)  # The triggers that resuming the run goes past.
    misses: dict[str, str] = field(default_factory=dict)  # Why no mock answered, by call id.


class _Trigger(NamedTuple):
    """One cause for a pause. Its key goes into `Run.passed` when the person resumes, so it pauses once."""

    key: str
    reason: str
    text: str


def _matches_call(point: Breakpoint, call: Call) -> bool:
    if point.on not in ("tool", "argument") or point.tool not in ("", call.name):
        return False
    if point.on == "tool" or point.condition is None:
        return True
    arguments = call.arguments_or(None)
    return arguments is not None and mocks.matches([point.condition], arguments)


def _invalidates_waiting_call(located: LocatedFinding, waiting: Sequence[Call]) -> bool:
    code = located.finding.code
    is_about_arguments = code.startswith("arguments-") or code == "unknown-tool"
    return is_about_arguments and any(call.id == located.call_id for call in waiting)


def _triggers(
    points: Sequence[Breakpoint], findings: Sequence[LocatedFinding], waiting: Sequence[Call], depth: int
) -> Iterator[_Trigger]:
    kinds = {point.on for point in points}
    for call in waiting:
        if any(_matches_call(point, call) for point in points):
            yield _Trigger(f"call {call.id}", "breakpoint", f"Breakpoint at the call to {call.name}.")
    for located in findings:
        finding = located.finding
        if "invalid" in kinds and _invalidates_waiting_call(located, waiting):
            yield _Trigger(located.key, "breakpoint", f"Breakpoint on invalid arguments: {finding.message}")
        elif finding.code == "call-repeated":
            yield _Trigger(located.key, "repeat", f"{finding.message} Give it another result, or continue.")
        elif finding.severity == "error":
            yield _Trigger(located.key, "error", f"The doctor found an error: {finding.message}")
        elif "finding" in kinds:
            yield _Trigger(located.key, "breakpoint", f"Breakpoint on a finding: {finding.message}")
    if "request" in kinds and not waiting:
        yield _Trigger(f"request {depth}", "request", "Breakpoint before the next request.")


def find_pause(
    run: Run, findings: Sequence[LocatedFinding], waiting: Sequence[Call], messages: Sequence[Message]
) -> Pause | None:
    """Returns the pause that comes before the run's next move, or None if the run may go on."""
    controls = run.branch.controls
    is_stepping = run.mode == Run.Mode.STEP
    if not run.unattended:
        # A step is one request whatever the breakpoints, as in any debugger.
        points = () if is_stepping else controls.breakpoints
        passed = set(run.passed)
        found = _triggers(points, findings, waiting, len(messages))
        triggers = [each for each in found if each.key not in passed]
        if triggers:
            first = triggers[0]
            return Pause(first.reason, first.text, keys=[trigger.key for trigger in triggers])
    # A trial of one turn judges the whole turn, however often the provider pauses it.
    finishes_turn = run.unattended and not waiting and bool(messages) and messages[-1].paused
    if is_stepping and run.turns and not (finishes_turn and run.may_retry):
        return Pause("step", "Stepped: one request was made.")
    if run.turns >= controls.turn_cap and not waiting:
        return Pause("cap", f"Reached the cap of {pluralize(controls.turn_cap, 'turn')}.")
    return None
