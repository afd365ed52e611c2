"""Leaves out the findings that rest on a guessed tool. Its schema came from calls, and cannot judge them."""

from collections.abc import Sequence

from playground.dialects.declared_tools import DeclaredTools
from playground.doctor.rules.arguments import ARGUMENTS_VIOLATE_SCHEMA
from playground.transcript.branch_record import BranchRecord

from .own_tools import OwnTools
from .values import StepFinding, WrittenRequest


def without_guesswork(
    record: BranchRecord, written: WrittenRequest, found: Sequence[StepFinding]
) -> list[StepFinding]:
    return [
        each
        for each in found
        if not _breaks_guessed_schema(each, record, written) and not _is_about_style_of_guess(each, written)
    ]


def _breaks_guessed_schema(each: StepFinding, record: BranchRecord, written: WrittenRequest) -> bool:
    if each.finding.code != ARGUMENTS_VIOLATE_SCHEMA.code or not each.depth:
        return False
    request = written.request
    current = DeclaredTools(request.tools, request.settings, lambda: record.messages)
    own_tools = OwnTools(record.turn_setups, record.first_setup, current, lambda: record.messages)
    calls = [call for call in record.messages[each.depth - 1].calls if call.id == each.call_id]
    tools = [own_tools.for_call(each.depth, call).find(call) for call in calls]
    return any(tool and tool.guessed for tool in tools)


def _is_about_style_of_guess(each: StepFinding, written: WrittenRequest) -> bool:
    """The real tool may well have a description. An error stands, since the next request would be refused."""
    if each.depth or each.finding.severity == "error":
        return False
    place = written.encoded.place_of(each.finding.pointer)
    return place is not None and place.kind == "tool" and written.request.tools[place.index].guessed
