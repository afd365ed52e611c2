"""Finds the faults that a dump or a trace tells of, and that its next request does not show."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from playground.doctor.rules.failed_results import RESULT_IS_ERROR
from playground.doctor.rules.pairing import RESULT_WITHOUT_CALL
from playground.doctor.rules.refusals import PROGRAM_FAILED
from playground.schemas.values import short_json
from playground.transcript.branch_record import BranchRecord
from playground.transcript.messages import Message
from playground.transcript.read_as import Crash, ReadAs
from playground.transcript.tool_runs import exception_headline
from playground.transcript.turns import results_by_call

from .values import StepFinding, WrittenRequest


def find_all(
    record: BranchRecord, written: WrittenRequest, found: Sequence[StepFinding], read_as: ReadAs
) -> list[StepFinding]:
    """`found` are the branch's other findings."""
    return [
        *(of_crash(crash, record) for crash in read_as.crashes),
        *by_exception(record, written, found).values(),
        *by_earlier_orphan(record, written).values(),
    ]


def of_crash(crash: Crash, record: BranchRecord) -> StepFinding:
    """It is only a warning once the model has spoken again."""
    words = f"The run of {crash.name or 'the agent'} ended with {exception_headline(crash.exception)}"
    finding = PROGRAM_FAILED.report("", words).finding
    if any(message.role == "assistant" for message in record.messages[crash.depth :]):
        finding = replace(finding, severity="warning")
    return StepFinding(finding, min(crash.depth, len(record.messages)))


def by_exception(
    record: BranchRecord, written: WrittenRequest, found: Sequence[StepFinding]
) -> dict[str, StepFinding]:
    """Report each tool that raised, by its call's id, unless its result already shows that it failed."""
    exceptions = record.read_exceptions()
    results = results_by_call(record.messages)
    reported_ids = {each.call_id for each in found if each.finding.code == RESULT_IS_ERROR.code}
    findings = {}
    for depth, message in enumerate(record.messages, 1):
        for call in message.calls:
            result = results.get(call.id)
            is_given_here = result is not None and result.source != "recorded"
            if not exceptions.get(call.id) or call.id in reported_ids or is_given_here:
                continue
            if result and not result.note:
                effect = f"The tool did not do its job, and the model was sent {short_json(result.content)}."
            else:
                effect = "The tool did not do its job, and nothing shows that the model was told."
            words = f"{call.name or 'A tool'} raised {exception_headline(exceptions[call.id])}"
            finding = RESULT_IS_ERROR.report(written.pointer_to(depth, call.id), words).finding
            findings[call.id] = StepFinding(replace(finding, consequence=effect), depth, call.id)
    return findings


def by_earlier_orphan(record: BranchRecord, written: WrittenRequest) -> dict[str, StepFinding]:
    """Report the results with no call that only earlier requests had, by the ids that they were sent with.

    One whose call the branch has is left out, since that is reported as a split by trimming.
    """
    known_ids = {result.wire_id for message in written.request.messages for result in message.results}
    known_ids |= {call.wire_id for message in record.messages for call in message.calls}
    findings: dict[str, StepFinding] = {}
    for depth, message in _ever_sent(record):
        for result in message.results:
            if result.call_id is None and result.wire_id and result.wire_id not in known_ids:
                shown_id = short_json(result.wire_id)
                words = f"An earlier request had a result for {shown_id}, but no call with that id."
                finding = replace(RESULT_WITHOUT_CALL.report("", words).finding, severity="warning")
                findings.setdefault(result.wire_id, StepFinding(finding, depth))
    return findings


def _ever_sent(record: BranchRecord) -> Iterator[tuple[int, Message]]:
    """A message that the program inserted has the depth of the one that it followed."""
    yield from enumerate(record.messages, 1)
    for _, change in record.context_changes:
        yield from change.altered.items()
        for depth, messages in change.inserted.items():
            yield from ((depth, message) for message in messages)
