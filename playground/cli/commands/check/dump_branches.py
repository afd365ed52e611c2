"""Runs the doctor on one branch of a dump or a trace, and gives each finding its place in the paste."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from playground import doctor
from playground.core.text import join_words, pluralize, shorten
from playground.doctor import branches
from playground.doctor.branches import StepFinding, WrittenRequest, dumps, split_calls, traced_faults
from playground.doctor.refusals import Refusal
from playground.doctor.rules.incomplete import CHECK_INCOMPLETE
from playground.doctor.rules.messages import MESSAGE_WRONG_SHAPE
from playground.doctor.rules.pairing import CALL_WITHOUT_RESULT
from playground.importers.dumps.building.conversation import Attempt, Conversation
from playground.importers.dumps.building.places import place_of
from playground.importers.dumps.building.writing import error_of
from playground.importers.dumps.values import InvalidMessage
from playground.importers.text.values import PastedValue
from playground.transcript.branch_record import BranchRecord
from playground.transcript.messages import Call, Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Reply
from playground.transcript.session_file import SessionFile, records
from playground.transcript.turns import open_turn, waiting_calls

from .session_files import next_request
from .values import PastedFinding

_MAX_QUOTE_LENGTH = 200
_MAX_NAMES_SHOWN = 5


def _report_invalid(invalid: InvalidMessage) -> PastedFinding:
    finding = replace(
        MESSAGE_WRONG_SHAPE.report("", f"The framework refuses this: {invalid.fault}.").finding,
        consequence="It raises an error before it sends anything.",
        remedy="Build the message in the framework's own form, or append those that it returned.",
    )
    return PastedFinding.at(invalid.place, finding)


@dataclass(frozen=True)
class BranchCheck:
    session: SessionFile  # Its current branch is the one to check.
    conversation: Conversation
    content_switches: Sequence[str]
    has_chosen_vendor: bool

    @cached_property
    def read_as(self) -> ReadAs:
        read_as = self.session.read_as()
        assert read_as
        return read_as

    @cached_property
    def _written(self) -> WrittenRequest:
        return next_request(self.session, None, None)

    @cached_property
    def _record(self) -> BranchRecord:
        return records.record_of(self.session)

    @cached_property
    def _messages(self) -> list[Message]:
        return [each.message for each in self.conversation.messages]

    @cached_property
    def _of_request(self) -> list[StepFinding]:
        """These include the faults of the wire, which count only if the provider's error names one."""
        written = self._written
        encoded = written.encoded
        preset = self.session.preset or None
        found = doctor.diagnose_request(encoded.body, written.dialect, preset, path=encoded.path)
        located = [written.locate(each) for each in doctor.session_findings(found, written.dialect)]
        return branches.review(self._record, written, located)

    @cached_property
    def failure(self) -> Attempt | None:
        """The last request, if it failed."""
        return next((each for each in self.conversation.attempts[-1:] if each.has_failed), None)

    @cached_property
    def _pending_calls(self) -> list[Call]:
        """A history may be printed before the tools have run. That is no fault, unless it was sent so."""
        last = next(iter(self.conversation.attempts[-1:]), None)
        if last and last.depth == len(self._messages):
            error = last.facts.error
            if not (error and error.raised_by_program):
                return []
        has_some_results = any(message.results for message in open_turn(self._messages))
        return [] if has_some_results else waiting_calls(self._messages)

    @cached_property
    def _steps(self) -> list[StepFinding]:
        kept = dumps.as_dumped(self._of_request, self._written, self.read_as)
        if self.has_chosen_vendor:
            kept += [each for each in self._of_request if self._is_about_tool(each) and each not in kept]
        pending_ids = {call.id for call in self._pending_calls}
        return [
            each
            for each in kept
            if not (each.finding.code == CALL_WITHOUT_RESULT.code and each.call_id in pending_ids)
        ]

    def _is_about_tool(self, step: StepFinding) -> bool:
        place = self._written.encoded.place_of(step.finding.pointer)
        return place is not None and place.kind == "tool"

    @cached_property
    def refusal(self) -> Refusal | None:
        if self.failure is None:
            return None
        facts = self.failure.facts
        steps = [*self._steps, *(each for each in self._of_request if each not in self._steps)]
        findings = [each.finding for each in steps if each.finding.pointer or not each.depth]
        body = self._written.encoded.body if self.conversation.has_content else None
        return split_calls.explain_refusal(error_of(facts), findings, body, facts.status)

    @cached_property
    def findings(self) -> list[PastedFinding]:
        """A refusal comes first."""
        findings = []
        steps = self._steps
        invalid = self.conversation.invalid
        if self.refusal and self.failure:
            step = self._written.locate(self.refusal.finding)
            place = place_of(step, self._written, self.conversation) or self.failure.place or self._last_place
            if invalid and step.finding.code == MESSAGE_WRONG_SHAPE.code:
                place = invalid[0].place
            findings.append(PastedFinding.at(place, step.finding))
            steps = [each for each in steps if each.finding != self.refusal.original]
        for step in steps:
            findings.append(
                PastedFinding.at(
                    place_of(step, self._written, self.conversation) or self.conversation.place, step.finding
                )
            )
        findings += self._of_replies({(each.depth, each.finding.code) for each in steps})
        findings += self._of_traced_faults()
        findings += map(_report_invalid, invalid)
        if not self.conversation.has_content:
            message = " ".join(
                ["The trace lacks messages, so they were not checked.", *self.content_switches]
            )
            finding = CHECK_INCOMPLETE.report("", message).finding
            finding = replace(finding, remedy="Trace the run again with its content, and paste that.")
            findings.append(PastedFinding.at(self.conversation.place, finding))
        return findings

    @property
    def _last_place(self) -> PastedValue:
        return self.conversation.messages[-1].place if self.conversation.messages else self.conversation.place

    def _of_replies(self, shown: set[tuple[int, str]]) -> Iterator[PastedFinding]:
        """No request shows how a reply ended, and none has carried the last reply."""
        attempts = self.conversation.attempts
        for attempt in attempts:
            is_remarkable = attempt is attempts[-1] or attempt.facts.ending != "complete"
            if attempt.has_failed or not (attempt.has_reply and is_remarkable):
                continue
            answer = self.conversation.messages[attempt.depth]
            reply = Reply(answer.message, attempt.facts.ending, attempt.facts.stop_reason)
            for finding in doctor.diagnose_reply(reply):
                is_new = (attempt.depth + 1, finding.code) not in shown
                if is_new and dumps.holds_for(finding, self.read_as):
                    yield PastedFinding.at(answer.place, finding)

    def _of_traced_faults(self) -> Iterator[PastedFinding]:
        for crash, place in self.conversation.crashes:
            yield PastedFinding.at(place, traced_faults.of_crash(crash, self._record).finding)
        runs = dict(self.conversation.tool_runs)
        for call_id, step in traced_faults.by_exception(self._record, self._written, self._steps).items():
            yield PastedFinding.at(runs[call_id].place if call_id in runs else self._last_place, step.finding)
        for wire_id, step in traced_faults.by_earlier_orphan(self._record, self._written).items():
            yield PastedFinding.at(self.conversation.orphans.get(wire_id, self._last_place), step.finding)

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._pending_calls and self.conversation.has_content:
            names = list(dict.fromkeys(call.name for call in self._pending_calls))[:_MAX_NAMES_SHOWN]
            notes.append(
                f"It ends with the model's call to {join_words(names)}, and holds no result that went back "
                "to the model. That is a fault only if the program sent the history on like this."
            )
        failed = [each for each in self.conversation.attempts if each.has_failed and each is not self.failure]
        if failed:
            note = f"{pluralize(len(failed), 'request')} failed, and the program went on."
            if words := shorten(error_of(failed[0].facts).message, _MAX_QUOTE_LENGTH):
                note += f" The first error was: {words}"
            notes.append(note)
        return notes
