"""Judges a branch that was read from a dump or a trace.

Its request is one that Toolstep wrote, and the program never sent that. So some of its faults are not the
program's, and some faults of the program were mended in writing it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from playground.doctor import engine
from playground.doctor.catalog import RULES
from playground.doctor.rules.arguments import (
    ARGUMENTS_DOUBLE_ENCODED,
    ARGUMENTS_NOT_JSON,
    ARGUMENTS_TRUNCATED,
)
from playground.doctor.rules.call_ids import report_duplicate_id
from playground.doctor.rules.call_names import CALL_NAME_INVALID
from playground.doctor.rules.pairing import RESULT_WITHOUT_CALL
from playground.schemas.values import short_json
from playground.transcript.findings import Finding
from playground.transcript.messages import Call, Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Reply

from .values import StepFinding, WrittenRequest

_CODES_OF_BROKEN_ARGUMENTS = {
    rule.code for rule in (ARGUMENTS_DOUBLE_ENCODED, ARGUMENTS_NOT_JSON, ARGUMENTS_TRUNCATED)
}


def holds_for(finding: Finding, read_as: ReadAs) -> bool:
    """Whether the source has what the finding's rule needs. A code with no rule holds."""
    rule = RULES.get(finding.code)
    if rule is None or rule.needs == "nothing":
        return True
    if rule.needs == "tools":
        return "tools" not in read_as.lacks
    return rule.needs == "messages" and "content" not in read_as.lacks


def as_dumped(found: Sequence[StepFinding], written: WrittenRequest, read_as: ReadAs) -> list[StepFinding]:
    """Return the findings that are true of the source. One that stands is the very object that it was."""
    shown = {(each.depth, each.call_id, each.finding.code) for each in found}
    mended = [each for each in _mended(written) if (each.depth, each.call_id, each.finding.code) not in shown]
    # Vendors differ on the form of a name, but a call with no name at all is a fault everywhere.
    nameless_ids = {call.id for sent in written.sent for call in sent.message.calls if not call.name}

    def holds(step: StepFinding) -> bool:
        if step.finding.code == CALL_NAME_INVALID.code:
            return step.call_id in nameless_ids and "content" not in read_as.lacks
        return holds_for(step.finding, read_as)

    return list(filter(holds, (*found, *mended)))


def _mended(written: WrittenRequest) -> Iterator[StepFinding]:
    for sent in written.sent:
        if sent.form == "inserted":
            continue
        for call_id, finding in _faults_of(sent.message):
            pointed = replace(finding, pointer=written.pointer_to(sent.depth, call_id), fix="")
            yield StepFinding(pointed, sent.depth, call_id)


def _faults_of(message: Message) -> Iterator[tuple[str, Finding]]:
    """Yield the faults that an encoder may get past, each with the id of its call."""
    wire_ids = set()
    for call in message.calls:
        if call.wire_id and call.wire_id in wire_ids:
            yield call.id, report_duplicate_id(call.wire_id, "").finding
        wire_ids.add(call.wire_id)
        if not call.name:
            yield call.id, CALL_NAME_INVALID.report("", "This call has no name.").finding
        yield from ((call.id, finding) for finding in _faults_of_arguments(call))
    for result in message.results:
        if result.call_id is None and not result.wire_id:
            tool = f" of {short_json(result.name)}" if result.name else ""
            yield "", RESULT_WITHOUT_CALL.report("", f"This result{tool} answers no earlier call.").finding


def _faults_of_arguments(call: Call) -> list[Finding]:
    if isinstance(call.arguments_or(None), dict):
        return []
    findings = engine.diagnose_reply(Reply(Message("assistant", (call,))))
    return [finding for finding in findings if finding.code in _CODES_OF_BROKEN_ARGUMENTS]
