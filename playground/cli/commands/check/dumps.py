"""Runs the doctor on a dump or a trace, and leads each finding into the paste."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from playground import doctor
from playground.core.text import join_words, pluralize, shorten
from playground.doctor import branches, coverage
from playground.doctor.branches import StepFinding, WrittenRequest, dumps, split_calls
from playground.doctor.refusals import Refusal
from playground.doctor.rules.failed_results import RESULT_IS_ERROR
from playground.doctor.rules.incomplete import CHECK_INCOMPLETE
from playground.doctor.rules.pairing import CALL_WITHOUT_RESULT
from playground.importers.document import Document
from playground.importers.dumps.building.conversation import Attempt, Conversation
from playground.importers.dumps.building.writing import error_of
from playground.importers.dumps.values import DumpedMessage
from playground.importers.sessions import read_session
from playground.importers.text.values import PastedValue
from playground.matching import turns
from playground.matching.sub_agents import in_file
from playground.transcript.messages import Call, Message, Result
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Reply
from playground.transcript.session_file import SessionFile, records
from playground.transcript.turns import open_turn, results_by_call, waiting_calls

from .diagnosis import Diagnosis, PastedFinding
from .session_files import next_request

_MAX_QUOTE_LENGTH = 200
_MAX_NAMES_SHOWN = 5


def diagnose_dump(document: Document, *, has_chosen_vendor: bool) -> Diagnosis:
    assert document.built
    session = read_session(document.body)
    conversations = document.built.branches

    def check_of(branch_id: int) -> _BranchCheck:
        on_its_branch = SessionFile(session.data | {"current_branch": branch_id})
        return _BranchCheck(on_its_branch, conversations[branch_id], has_chosen_vendor)

    current_id = session.branch()["id"]
    current = check_of(current_id)
    findings = list(current.findings)
    seen = {_identity(each) for each in findings}
    sub_agent_count = 0
    for branch_id, where, is_sub_agent in _other_branches(session, current_id):
        sub_agent_count += is_sub_agent
        for each in check_of(branch_id).findings:
            # A fork shares messages with its parent. A fix would apply only to the current branch.
            if each.severity != "advice" and _identity(each) not in seen:
                seen.add(_identity(each))
                findings.append(replace(each, fix="", message=f"In {where}: {each.message}"))

    notes = [*document.notes, *current.notes]
    if sub_agent_count:
        notes.append(f"Also checked for errors and warnings: {pluralize(sub_agent_count, 'sub-agent')}.")
    document = replace(document, dialect=session.dialect, preset=session.preset or None, notes=tuple(notes))
    checked = coverage.describe_dump_check(current.read_as, document.preset if has_chosen_vendor else None)
    diagnosis = Diagnosis(document, list(findings), notes, coverage=checked, read_as=current.read_as)
    if current.refusal is None or current.failure is None:
        return diagnosis
    facts = current.failure.facts
    return replace(
        diagnosis,
        document=replace(document, status=facts.status),
        reply=Reply(Message("assistant", ()), "error", error=error_of(facts)),
        refusal=replace(current.refusal, finding=findings[0]),
    )


def _identity(finding: PastedFinding) -> tuple[str, str, int]:
    return finding.code, finding.message, id(finding.place)


def _other_branches(session: SessionFile, current_id: int) -> Iterator[tuple[int, str, bool]]:
    """Yield each one's id, what to call it, and whether it is a sub-agent's."""
    seen = {current_id}
    for branch in sorted(session.entries("branches"), key=lambda each: each["id"] != current_id):
        name = f'the branch "{branch["name"]}"'
        if branch["id"] != current_id:
            yield branch["id"], name, False
        for nested in in_file.walk(session, branch["id"]):
            if nested[-1].branch_id not in seen:
                seen.add(nested[-1].branch_id)
                names = [each.name for each in reversed(nested)]
                if branch["id"] != current_id:
                    names.append(name)
                yield nested[-1].branch_id, " in ".join(names), True


@dataclass(frozen=True)
class _BranchCheck:
    session: SessionFile  # Its current branch is the one to check.
    conversation: Conversation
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
        return branches.review(records.record_of(self.session), written, located)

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
        if self.refusal and self.failure:
            step = self._written.locate(self.refusal.finding)
            place = self._place_of(step) or self.failure.place or self._last_place
            findings.append(PastedFinding.at(place, step.finding))
            steps = [each for each in steps if each.finding != self.refusal.original]
        for step in steps:
            findings.append(PastedFinding.at(self._place_of(step) or self.conversation.place, step.finding))
        findings += self._of_replies({(each.depth, each.finding.code) for each in steps})
        findings += self._of_exceptions()
        if not self.conversation.has_content:
            message = " ".join(["What was said is not in the trace, so it was not checked.", *self._switches])
            finding = CHECK_INCOMPLETE.report("", message).finding
            finding = replace(finding, remedy="Trace the run again with its content, and paste that.")
            findings.append(PastedFinding.at(self.conversation.place, finding))
        return findings

    @property
    def _switches(self) -> Sequence[str]:
        return self.read_as.notes[:1]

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

    def _of_exceptions(self) -> Iterator[PastedFinding]:
        """Where a result follows, the rules for results judge what the model was told."""
        results = results_by_call(self._messages)
        last_runs = dict(self.conversation.tool_runs)
        for call_id, run in last_runs.items():
            if run.exception and call_id not in results:
                words = shorten(run.exception.strip().partition("\n")[0], _MAX_QUOTE_LENGTH)
                finding = RESULT_IS_ERROR.report("", f"{run.name or 'A tool'} raised {words}").finding
                effect = "The tool did not do its job, and nothing shows that the model was told."
                yield PastedFinding.at(run.place, replace(finding, consequence=effect))

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._pending_calls and self.conversation.has_content:
            names = list(dict.fromkeys(call.name for call in self._pending_calls))[:_MAX_NAMES_SHOWN]
            notes.append(
                f"It ends with the model's call to {join_words(names)}, and holds no result that went back "
                "to the model. That is a fault only if the program sent the history on like this."
            )
        if count := sum(each.has_failed and each is not self.failure for each in self.conversation.attempts):
            notes.append(f"{pluralize(count, 'request')} failed, and the program went on.")
        return notes

    def _place_of(self, step: StepFinding) -> PastedValue | None:
        setup = self.conversation.setup
        place = self._written.encoded.place_of(step.finding.pointer)
        if place and place.kind == "tool" and setup.tools:
            return setup.tools[place.index].place
        if place and place.kind == "setting":
            return setup.system_place if place.setting == "system" else None
        if place and place.kind == "message":
            dumped = self._source_of(place.index)
            if dumped:
                return dumped.place if place.part is None else dumped.place_of(place.part)
        if not step.depth:
            return None
        dumped = self.conversation.messages[step.depth - 1]
        for index, part in enumerate(dumped.message.parts):
            call_id = (
                part.id if isinstance(part, Call) else part.call_id if isinstance(part, Result) else None
            )
            if call_id == step.call_id:
                return dumped.place_of(index)
        return dumped.place

    def _source_of(self, sent_index: int) -> DumpedMessage | None:
        """What the program altered or inserted stands only in its last request."""
        sent = self._written.sent[sent_index]
        if sent.form == "kept":
            return self.conversation.messages[sent.depth - 1]
        key = turns.turn_key(sent.message)
        return next(
            (each for each in self.conversation.last_sent if turns.turn_key(each.message) == key), None
        )
