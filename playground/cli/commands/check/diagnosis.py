"""Runs the doctor on one document: its request or tool list, and its reply if it has one."""

from dataclasses import replace

from playground import dialects, doctor
from playground.cli.inputs import notes_on
from playground.core.jsonref import JsonRef
from playground.doctor import coverage
from playground.importers.document import Document
from playground.presets.preset import Preset
from playground.transcript.messages import Origin
from playground.transcript.requests import Request

from .values import Diagnosis


def diagnose(document: Document, preset: Preset | None, chosen_dialect: str | None) -> Diagnosis:
    if document.built:
        from .dumps import diagnose_dump  # Most files are no dumps, and start faster without it.

        return diagnose_dump(document, has_chosen_vendor=preset is not None)
    if preset:
        document = replace(document, preset=preset.name)
    else:
        document = replace(document, notes=(*document.notes, *document.describe_inference()))
    notes = notes_on(document)
    if document.kind == "session":
        return _diagnose_session(document, chosen_dialect, notes)
    if document.kind == "tools":
        findings = doctor.diagnose_tools(document.body, document.dialect, document.preset)
        checked = coverage.describe_tools_check(document.dialect, document.preset)
        return Diagnosis(document, findings, notes, coverage=checked)

    assert document.dialect
    findings = []
    if document.body is not None:
        findings = doctor.diagnose_request(
            document.body, document.dialect, document.preset, path=document.path_and_query
        )
    diagnosis = Diagnosis(document, findings, notes, coverage=_describe_coverage(document, document.dialect))
    if document.reply is None:
        return diagnosis
    return _with_reply(diagnosis, document.dialect, document.reply)


def _diagnose_session(document: Document, chosen_dialect: str | None, notes: list[str]) -> Diagnosis:
    from .session_files import diagnose_session  # Most files are no sessions, and start faster without it.

    document, findings, session_notes, read_as = diagnose_session(document, chosen_dialect)
    assert document.dialect
    checked = (
        coverage.describe_dump_check(read_as) if read_as else _describe_coverage(document, document.dialect)
    )
    return Diagnosis(document, findings, [*notes, *session_notes], coverage=checked)


def _describe_coverage(document: Document, dialect: str) -> str:
    if document.body is None:
        return coverage.describe_reply_check(dialect)
    profile = dialects.profile_of(dialect)
    settings = dialects.get(dialect).read_settings(Origin(dialect, document.body))
    settings = replace(settings, model=profile.model_of(document.body, document.path))
    has_tools = any(JsonRef(document.body, "", *path).value for path in profile.tools.list_paths)
    return coverage.describe_request_check(dialect, document.preset, settings, has_tools=has_tools)


def _with_reply(diagnosis: Diagnosis, dialect_name: str, raw_reply: bytes) -> Diagnosis:
    """Adds the reply and its findings, and ties a provider's error to its cause in the request."""
    document = diagnosis.document
    dialect = dialects.get(dialect_name)
    reply = replace(dialect.read_reply(raw_reply), preset=document.preset or "")
    if error := document.error:
        reply = replace(reply, ending="error", error=error)
    diagnosis = replace(diagnosis, reply=reply)

    # A reply that is nothing but an error is reported as a refusal, below.
    if reply.error is None or reply.message.parts:
        request = Request()
        if document.body is not None and not document.is_pairing_guessed:
            request = dialect.read_request(document.body, path=document.path)
        diagnosis = replace(
            diagnosis,
            findings=doctor.revise_for_reply(diagnosis.findings, reply, request),
            reply_findings=doctor.diagnose_reply(reply, request),
        )
    if reply.error is None:
        next_step = "" if diagnosis.reply_findings else coverage.describe_next_step(reply)
        return replace(diagnosis, coverage=f"{diagnosis.coverage} {next_step}".rstrip())
    refusal = doctor.explain_refusal(reply.error, diagnosis.findings, document.body, document.status)
    return replace(diagnosis, findings=refusal.added_to(diagnosis.findings), refusal=refusal)
