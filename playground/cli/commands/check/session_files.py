"""Runs the doctor on a session file: its current branch, step by step, and that branch's sub-agents."""

from collections.abc import Sequence
from dataclasses import replace

from playground import dialects, doctor, presets
from playground.core.text import pluralize
from playground.dialects.values import Target
from playground.doctor import branches
from playground.doctor.branches import WrittenRequest, dumps, traced_faults
from playground.doctor.catalog import RULES
from playground.doctor.rule import Section
from playground.doctor.rules.pairing import CALL_WITHOUT_RESULT
from playground.importers.document import Document
from playground.importers.sessions import read_session
from playground.matching.sub_agents import in_file
from playground.matching.sub_agents.in_file import PlacedSubAgent
from playground.transcript.findings import Finding
from playground.transcript.read_as import ReadAs
from playground.transcript.session_file import SessionFile, records
from playground.transcript.session_file.contents import finding_from_entry
from playground.transcript.turns import waiting_calls


def diagnose_session(
    document: Document, chosen_dialect: str | None
) -> tuple[Document, list[Finding], list[str], ReadAs | None]:
    """Returns the branch's next request as a document, with the findings, some notes and its source."""
    session = read_session(document.body)
    document, findings = _check_current_branch(session, document, chosen_dialect)
    notes = [f"Pointers lead into the request that toolstep convert --to {document.dialect} prints."]
    sub_agents = list(in_file.walk(session, session.branch()["id"]))
    for nested in sub_agents:
        findings += _sub_agent_findings(session, nested)
    if sub_agents:
        count = pluralize(len(sub_agents), "sub-agent")
        notes.append(f"Also checked for errors and warnings, as recorded: {count} of this branch.")
    read_as = session.judged_as_dump()
    if read_as:
        notes = [read_as.summary, *read_as.notes, *notes]
        read_as = read_as.given(session.request().tools)
    return document, findings, notes, read_as


def _check_current_branch(
    session: SessionFile, document: Document, chosen_dialect: str | None
) -> tuple[Document, list[Finding]]:
    """Returns the branch's next request as a document, and the findings of that and of its steps."""
    written = next_request(session, chosen_dialect, document.preset)
    document = _as_document(written, document)
    findings = doctor.diagnose_request(
        document.body, written.dialect, document.preset, path=document.path_and_query
    )
    findings = _reviewed(session, written, doctor.session_findings(findings, written.dialect))
    if (written.dialect, document.preset or "") == (session.dialect, session.preset):
        findings = _with_stored_refusal(findings, session)
    return document, findings


def _sub_agent_findings(session: SessionFile, nested: Sequence[PlacedSubAgent]) -> list[Finding]:
    """Checks the last of these, which is inside the others. Pointers and fixes are only for the caller's."""
    on_its_branch = SessionFile(session.data | {"current_branch": nested[-1].branch_id})
    _, findings = _check_current_branch(on_its_branch, Document("session"), None)
    place = " in ".join(each.name for each in reversed(nested))
    return [
        replace(each, pointer="", fix="", message=f"In {place}: {each.message}")
        for each in findings
        if each.severity != "advice"
    ]


def _with_stored_refusal(findings: list[Finding], session: SessionFile) -> list[Finding]:
    """No request shows that it was refused, so the file's refusal and its culprits are added."""
    branch = session.branch()
    failure_codes = {each.get("failure", {}).get("code") for each in session.entries("exchanges")}
    stored = [replace(finding_from_entry(entry), fix="") for entry in branch.get("findings", ())]
    refusals = [each for each in stored if each.severity == "error" and each.code in failure_codes]
    refusals += [each for each in stored if each.code == doctor.CULPRIT]
    # The doctor's own finding comes with a fix, so it stays if it is an error too.
    errors = {(each.code, each.pointer) for each in findings if each.severity == "error"}
    added = [each for each in refusals if (each.code, each.pointer) not in errors]
    raised = {(each.code, each.pointer) for each in added}
    return [*added, *(each for each in findings if (each.code, each.pointer) not in raised)]


def next_request(
    session: SessionFile, chosen_dialect: str | None, chosen_preset: str | None
) -> WrittenRequest:
    """Returns the request that the file's current branch would send."""
    dialect = chosen_dialect or session.dialect
    preset = presets.PRESETS.get(chosen_preset or session.preset)
    request = session.request()
    context = session.context()
    sent = context.apply(session.history())
    target = Target(preset)
    encoded = dialects.get(dialect).write_request(request, target)
    tools_key = records.tools_key(session.branch().get("tools", ()))
    return WrittenRequest(request, sent, context, dialect, target, encoded, tools_key)


def _as_document(written: WrittenRequest, document: Document) -> Document:
    """Replaces a session file's body with its next request."""
    encoded = written.encoded
    preset_name = written.target.preset.name if written.target.preset else None
    return replace(
        document,
        body=encoded.body,
        url=encoded.path,
        dialect=written.dialect,
        preset=preset_name,
        pasted=None,
    )


def _answering_call_ids(session: SessionFile) -> set[str]:
    """A sub-agent may give its answer as a call, and a dump may end at one. No request follows those."""
    branch = session.branch()
    reply_ids = {each.get("reply", {}).get("message") for each in session.entries("exchanges")}
    may_end_in_calls = session.sub_agent_of(branch["id"]) or session.judged_as_dump()
    if not may_end_in_calls or branch.get("head", 0) not in reply_ids:
        return set()
    return {call.id for call in waiting_calls(session.history())}


def _reviewed(session: SessionFile, written: WrittenRequest, findings: list[Finding]) -> list[Finding]:
    """Judges each step by its own request. Only the page can apply a fix that changes the context."""
    reviewed = []
    answer_ids = _answering_call_ids(session)
    record = records.record_of(session)
    steps = branches.review(record, written, list(map(written.locate, findings)))
    if read_as := session.judged_as_dump():
        steps = dumps.as_dumped(steps, written, read_as.given(written.request.tools))
    if read_as := session.read_as():
        steps += traced_faults.find_all(record, written, steps, read_as)
    for each in steps:
        finding = each.finding
        if finding.code == CALL_WITHOUT_RESULT.code and each.call_id in answer_ids:
            continue
        if RULES[finding.code].section is Section.CONTEXT:
            finding = replace(finding, fix="")
        if each.depth and not finding.pointer:
            finding = replace(finding, message=f"At message {each.depth} of the branch: {finding.message}")
        reviewed.append(finding)
    return reviewed
