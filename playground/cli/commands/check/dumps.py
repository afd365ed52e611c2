"""Runs the doctor on all the branches of a session that was read from a dump or a trace."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from playground.core.jsontext import JsonObject
from playground.core.text import pluralize
from playground.doctor import coverage
from playground.importers.document import Document
from playground.importers.dumps.building.writing import error_of
from playground.importers.sessions import read_session
from playground.matching.sub_agents import in_file
from playground.transcript.messages import Message
from playground.transcript.requests import Reply
from playground.transcript.session_file import SessionFile

from .dump_branches import BranchCheck
from .values import Diagnosis, PastedFinding


def diagnose_dump(document: Document, *, has_chosen_vendor: bool) -> Diagnosis:
    assert document.built
    session = read_session(document.body)
    conversations = document.built.branches
    switches = document.built.draft.content_switches
    exchanges_by_branch = defaultdict(list)
    for exchange in session.entries("exchanges"):
        exchanges_by_branch[exchange["branch"]].append(exchange)

    def check_of(branch_id: int) -> BranchCheck:
        alone = _branch_alone(session, branch_id, exchanges_by_branch)
        return BranchCheck(alone, conversations[branch_id], switches, has_chosen_vendor)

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


def _branch_alone(
    session: SessionFile, branch_id: int, exchanges_by_branch: Mapping[int, list[JsonObject]]
) -> SessionFile:
    """Return a file with only this branch, so that checking each of a thousand does not read them all."""
    branch = session.branch(branch_id)
    messages = session.path(branch_id)
    message_ids = {entry["id"] for entry in messages}
    exchanges = list(exchanges_by_branch[branch_id])
    ancestor = branch
    while "parent" in ancestor:
        ancestor = session.branch(ancestor["parent"])
        inherited = exchanges_by_branch[ancestor["id"]]
        exchanges[:0] = [each for each in inherited if each["reply"].get("message") in message_ids]
    setup_ids = {each["setup"] for each in exchanges}
    own = {
        "current_branch": branch_id,
        "branches": [branch],
        "sub_agents": [],
        "messages": messages,
        "exchanges": exchanges,
        "setups": [entry for entry in session.entries("setups") if entry["id"] in setup_ids],
    }
    return SessionFile(session.data | own)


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
