"""Running the doctor on a branch, and keeping each finding with the message, call or tool it is about."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from playground import doctor
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.core.text import sha256_hex
from playground.doctor import branches
from playground.doctor.branches import StepFinding, dumps, split_calls, traced_faults
from playground.doctor.rules.model_behaviour import UNKNOWN_TOOL
from playground.doctor.rules.reasoning_items import REASONING_ITEM_UNPAIRED
from playground.doctor.rules.refusals import PROVIDER_REFUSED
from playground.doctor.rules.tool_choice import TOOL_CHOICE_IGNORED
from playground.models import Branch, Event, Session
from playground.models.runs import BUSY_STATES
from playground.services.events import changing, record
from playground.services.runs import branch_records, outgoing
from playground.services.runs.outgoing import OutgoingRequest
from playground.services.sessions import search
from playground.transcript.findings import Finding
from playground.transcript.messages import Call, Message, ServerStep
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import ProviderError
from playground.transcript.turns import waiting_calls

from . import refusals
from .reply_findings import ReplyFindings, judge_replies
from .shrink import culprits

MAX_KEPT = 500
ECHO_DIFFERS = "echo-differs"
CALL_WITHOUT_RESULT = "call-without-result"


def anchor_of(code: str, pointer: str) -> str:
    """Return the id of a finding's element on the page."""
    return "finding-" + re.sub(r"[^A-Za-z0-9_]+", "-", code + pointer).strip("-")


@dataclass(frozen=True)
class LocatedFinding(StepFinding):
    """A finding with the thing on the page that it is about. Its field names are stored in the database."""

    use_id: int = 0  # The id of the BranchTool.
    setting: str = ""  # The name of the field in the setup form.

    @property
    def _place(self) -> str:
        """A message that is no longer sent has no pointer."""
        if self.finding.pointer or not self.depth:
            return self.finding.pointer
        return f"/dropped/{self.depth}/{self.call_id}"

    @property
    def key(self) -> str:
        return f"{self.finding.code}@{self._place}"

    @property
    def token(self) -> str:
        """The finding's id in a URL. It covers the message too, since two findings can share a `key`."""
        return sha256_hex(ascii((self.key, self.finding.message)), 16)

    @property
    def anchor(self) -> str:
        return anchor_of(self.finding.code, self._place)

    @staticmethod
    def from_json(data: JsonObject) -> "LocatedFinding":
        return LocatedFinding(**{**data, "finding": Finding(**data["finding"])})


def stored_findings(branch: Branch) -> list[LocatedFinding]:
    """Return the findings of the branch's latest diagnosis, without running the doctor."""
    return [LocatedFinding.from_json(data) for data in branch.findings]


def pending_calls(messages: Sequence[Message], findings: Sequence[LocatedFinding]) -> list[Call]:
    """Return the calls that have no result yet because the loop is paused at them.

    The doctor does not report these, unlike calls whose result was left out of a request.
    """
    reported_ids = {located.call_id for located in findings if located.finding.code == CALL_WITHOUT_RESULT}
    return [call for call in waiting_calls(messages) if call.id not in reported_ids]


def judged_as_dump(branch: Branch) -> ReadAs | None:
    """Return what the branch was read as, while no real request is in sight.

    Once it has a provider, or has been sent, the faults of its next request count like those of any other.
    """
    if branch.read_as is None or branch.provider_id or branch.exchanges.filter(reported=None).exists():
        return None
    return branch.read_as


def diagnose(branch: Branch, next_request: OutgoingRequest) -> list[LocatedFinding]:
    """Run the doctor on the request that the branch would send next. Nothing is stored."""
    encoded = next_request.encoded
    reported = doctor.diagnose_request(encoded.body, branch.dialect, branch.preset or None, path=encoded.path)
    pending_ids = _pending_call_ids(branch, next_request)
    replies = judge_replies(branch, next_request.rows)
    may_lack_reasoning = any(finding.code == REASONING_ITEM_UNPAIRED.code for finding in reported)
    reply_depths = _reply_depths(branch, next_request) if may_lack_reasoning else set()
    refusal = refusals.standing_refusal(branch, next_request, reported)
    marked = culprits.findings(branch, encoded.body)
    if refusal and not marked:
        marked = _inherited_culprits(branch)
    is_cause_found = any(finding.severity == "error" for finding in marked)
    if is_cause_found and refusal and refusal.finding.code == PROVIDER_REFUSED.code:
        refusal = None  # That code is for a refusal that nothing explains.
    findings = [_locate_refusal(refusal, next_request)] if refusal else []
    findings += [_locate(finding, next_request) for finding in marked]
    for finding in doctor.session_findings(reported, branch.dialect):
        if refusal and finding == refusal.original:
            continue
        if finding.code == TOOL_CHOICE_IGNORED.code and replies.knows_last_request:
            continue  # The body has the next request's choice, and the reply is judged by its own.
        if finding.code == UNKNOWN_TOOL.code and _is_about_server_step(finding, next_request):
            continue
        located = _locate(finding, next_request)
        is_doubt_about_turn = finding.code == REASONING_ITEM_UNPAIRED.code and finding.severity == "warning"
        if is_doubt_about_turn and located.depth in reply_depths:
            continue  # The turn is the provider's own reply, so it has lost no reasoning item.
        if finding.code != CALL_WITHOUT_RESULT or located.call_id not in pending_ids:
            findings.append(located)
    findings = _reviewed(branch, next_request, findings)
    # Many faults of a reply are in the next request too, where they have an exact place and a fix.
    shown = {(located.depth, located.finding.code) for located in findings}
    of_replies = _locate_reply_findings(replies, next_request)
    findings += [located for located in of_replies if (located.depth, located.finding.code) not in shown]
    findings += _echo_findings(branch, next_request)
    if len(findings) > MAX_KEPT:
        errors_first = sorted(findings, key=lambda located: located.finding.severity != "error")
        return errors_first[:MAX_KEPT]
    return findings


def _reviewed(
    branch: Branch, next_request: OutgoingRequest, findings: Sequence[LocatedFinding]
) -> list[LocatedFinding]:
    """Judge each step by its own request, and add the findings that take two requests to see."""
    branch_record = branch_records.read(branch, next_request.rows)
    reviewed = branches.review(branch_record, next_request, findings)
    if read_as := judged_as_dump(branch):
        reviewed = dumps.as_dumped(reviewed, next_request, read_as.given(next_request.request.tools))
    if branch.read_as:
        reviewed += traced_faults.find_all(branch_record, next_request, reviewed, branch.read_as)
    return [
        each if isinstance(each, LocatedFinding) else LocatedFinding(each.finding, each.depth, each.call_id)
        for each in reviewed
    ]


def _inherited_culprits(branch: Branch) -> list[Finding]:
    """An import or a copy has a search's marks without the search. They last as long as the refusal does."""
    stored = [located.finding for located in stored_findings(branch)]
    marks = [finding for finding in stored if finding.code == doctor.CULPRIT]
    return marks if marks and not branch.shrinks.exists() else []


def _locate(finding: Finding, next_request: OutgoingRequest) -> LocatedFinding:
    """Follow a finding's pointer from the request body back to a setting, a tool or a message."""
    place = next_request.encoded.place_of(finding.pointer)
    if place is None:
        return LocatedFinding(finding)
    if place.kind == "setting":
        return LocatedFinding(finding, setting=place.setting)
    if place.kind == "tool":
        return LocatedFinding(finding, use_id=next_request.uses[place.index].pk)
    step = next_request.locate(finding)
    return LocatedFinding(finding, step.depth, step.call_id)


def _locate_refusal(refusal: doctor.Refusal, next_request: OutgoingRequest) -> LocatedFinding:
    """An error that was pasted alone points into a request that the branch does not have."""
    if not next_request.rows:
        return LocatedFinding(refusal.finding)
    return _locate(refusal.finding, next_request)


def _reply_depths(branch: Branch, next_request: OutgoingRequest) -> set[int]:
    """Return the depths of the messages that are replies just as they came."""
    reply_ids = set(branch.session.exchanges.values_list("reply_message", flat=True))
    return {row.depth for row in next_request.rows if row.pk in reply_ids}


def _is_about_server_step(finding: Finding, next_request: OutgoingRequest) -> bool:
    """In some dialects, only the reply showed that the server ran a call. The body does not."""
    place = next_request.encoded.place_of(finding.pointer)
    if place is None or place.kind != "message" or place.part is None:
        return False
    return isinstance(next_request.request.messages[place.index].parts[place.part], ServerStep)


def _pending_call_ids(branch: Branch, next_request: OutgoingRequest) -> set[str]:
    """Return the ids of the calls that lack a result only because the model has just made them."""
    unanswered_ids = {call.id for call in waiting_calls(next_request.loop_messages)}
    if not unanswered_ids:
        return set()
    rows = next_request.rows
    was_sent_unanswered = branch.exchanges.filter(depth=len(rows)).exists()
    if was_sent_unanswered:
        return set()
    last_turn = rows[rows[-1].turn_depth - 1 :]
    if branch.read_as:
        # A dump may end at the model's calls. If it has some of their results, the program lost the others.
        is_pending = not any(result.source == "recorded" for row in last_turn for result in row.value.results)
    else:
        is_pending = branch.session.exchanges.filter(reply_message__in=last_turn).exists()
    if is_pending:
        return unanswered_ids
    # An edit or a fix copies the turn to a new branch, whose origin lists the calls that were pending.
    return unanswered_ids & set(branch.beginning.get("waiting", ()))


def _locate_reply_findings(replies: ReplyFindings, next_request: OutgoingRequest) -> list[LocatedFinding]:
    """Point each finding at its message, so that those of two replies have different keys."""
    return [
        LocatedFinding(replace(finding, pointer=next_request.pointer_to(depth)), depth=depth)
        for depth in sorted(replies.by_depth)
        for finding in replies.by_depth[depth]
    ]


def _echo_findings(branch: Branch, next_request: OutgoingRequest) -> list[LocatedFinding]:
    """Report the model's turns that a recorded program altered when it sent them back."""
    depth_by_id = {row.pk: row.depth for row in next_request.rows}
    echoes = branch.session.echoes.values_list("message", "changes")
    changes_by_depth = {depth_by_id[pk]: changes for pk, changes in echoes if pk in depth_by_id}
    findings = []
    for depth, changes in changes_by_depth.items():
        finding = Finding(
            ECHO_DIFFERS,
            "warning",
            next_request.pointer_to(depth),
            " ".join(change["message"] for change in changes),
            "The provider may refuse the request, or the model goes on from a turn that it did not make.",
            "Send the model's turn back whole, as it came.",
        )
        findings.append(LocatedFinding(finding, depth=depth))
    return findings


def diagnose_and_store(branch: Branch, next_request: OutgoingRequest) -> list[LocatedFinding]:
    """Diagnose the request and return the findings. They are stored too, unless the head has moved since."""
    diagnosed_head_id = branch.head_id
    findings = diagnose(branch, next_request)
    findings_data = [asdict(located) for located in findings]
    change_count = len(next_request.encoded.changes)
    if findings_data == branch.findings and change_count == branch.change_count:
        return findings
    with changing(branch):
        if branch.head_id == diagnosed_head_id:
            added_or_gone = set(findings) ^ set(stored_findings(branch))
            branch.findings = findings_data
            branch.change_count = change_count
            branch.save(update_fields=["findings", "change_count"])
            if not branch.hidden:
                search.index_texts(branch.session_id, {located.finding.code for located in findings})
            depths = sorted({located.depth for located in added_or_gone if located.depth})
            record(branch, "findings", depths=depths)
    return findings


def refresh(branch: Branch) -> None:
    """Bring the stored findings up to date. Validation can be slow, so avoid calling it in a transaction."""
    try:
        next_request = outgoing.build(branch)
    except InputError:
        return  # A tool does not parse. The page shows that error at the tool.
    diagnose_and_store(branch, next_request)


def refresh_dumps(session: Session) -> None:
    """Diagnose the branches that were just read from a dump or a trace. A reader gives no findings."""
    for branch in session.branches.exclude(read_as_data={}).filter(findings=[]):
        refresh(branch)


def refresh_after(branch: Branch, event_number: int) -> None:
    """Refresh the findings if an event after this one changed the request. A busy run does that itself."""
    later = Event.objects.filter(session=branch.session_id, number__gt=event_number, branch=branch)
    if later.filter(kind__in=["message", "tools", "setup", "context"]).exists():
        branch.refresh_from_db()
        if not branch.runs.filter(state__in=BUSY_STATES).exists():
            refresh(branch)


def refusal_cause(branch: Branch, error: ProviderError, body: Json, status: int | None) -> JsonObject:
    """Return the fields of a stored failure that say what the provider's words are about."""
    in_request = [each.finding for each in stored_findings(branch) if each.finding.pointer or not each.depth]
    return refusals.failure_fields(split_calls.explain_refusal(error, in_request, body, status))
