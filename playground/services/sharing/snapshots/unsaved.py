"""Turns a session file's entries into unsaved rows. An import saves them, and a link's page shows them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from django.utils import timezone

from playground.core.jsontext import JsonObject
from playground.models import Comment, Event, Exchange, StoredContext, StoredToolRun
from playground.models.fields import clean_label
from playground.outbound.redaction import redact_headers, redact_url
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.debugger.shrink.culprits import CULPRIT
from playground.services.runs import wire
from playground.transcript.context import ContextChange
from playground.transcript.findings import Finding
from playground.transcript.session_file import SessionFile, bodies
from playground.transcript.session_file.contents import finding_from_entry


def read_time(entry: JsonObject, key: str = "created") -> datetime:
    return datetime.fromisoformat(entry[key]) if key in entry else timezone.now()


def read_name(entry: JsonObject, key: str = "author") -> str:
    return clean_label(entry.get(key, ""), 150)


def _finding(entry: JsonObject) -> Finding:
    finding = finding_from_entry(entry)
    # A culprit's fix is worked out from its search, which a file does not hold.
    return replace(finding, fix="") if finding.code == CULPRIT else finding


def findings(branch: JsonObject, branch_tool_ids: Mapping[int, int]) -> list[LocatedFinding]:
    """A branch's findings. `branch_tool_ids` leads from a tool's position in the branch to its row's id."""
    return [
        LocatedFinding(
            _finding(entry),
            depth=entry.get("depth", 0),
            call_id=entry.get("call_id", ""),
            use_id=branch_tool_ids.get(entry.get("tool"), 0),
            setting=entry.get("setting", ""),
        )
        for entry in branch.get("findings", ())
    ]


def context(entry: JsonObject) -> StoredContext:
    return StoredContext(depth=entry["depth"], data=ContextChange.from_json(entry).to_json())


def setup_fields(entry: JsonObject) -> JsonObject:
    return {
        "provider_name": clean_label(entry.get("provider", "")),
        "preset": entry.get("preset", ""),
        "dialect": entry["dialect"],
        "issuer": clean_label(entry.get("issuer", ""), 300),
        "settings_data": entry.get("settings", {}),
    }


def _body_size(operations: Sequence[bytes | tuple[int, int]]) -> int:
    """An operation is either new bytes, or the start and the length of a copy."""
    return sum(len(operation) if isinstance(operation, bytes) else operation[1] for operation in operations)


def exchange(file: SessionFile, number: int) -> Exchange:
    entry = file.exchanges[number]
    request = entry.get("request", {})
    reply = entry.get("reply", {})
    operations = bodies.pieces_to_operations(request.get("body", ()))
    return Exchange(
        number=number,
        depth=entry.get("depth", 0),
        state=entry["state"],
        # A file that was written by hand, or by another program, may hold keys.
        url=redact_url(request.get("url", "")),
        request_headers=redact_headers(request.get("headers", {})),
        request_delta=wire.pack_operations(operations),
        request_size=_body_size(operations),
        changes=request.get("changes", []),
        status=reply.get("status"),
        reply_headers=redact_headers(reply.get("headers", {})),
        reply_packed=wire.pack_chunks([wire.Chunk(*chunk) for chunk in file.reply_chunks(number)]),
        ending=reply.get("ending", ""),
        usage=reply.get("usage", {}),
        failure=entry.get("failure", {}),
        reported=entry.get("reported"),
        started=read_time(entry, "started"),
        is_start_known="started" in entry or "reported" not in entry,
        first_byte_ms=entry.get("first_byte_ms"),
        duration_ms=entry.get("duration_ms"),
    )


def tool_run(entry: JsonObject, **other_fields: object) -> StoredToolRun:
    return StoredToolRun(
        call_id=entry["call_id"],
        started=read_time(entry, "started") if "started" in entry else None,
        duration_ms=entry.get("duration_ms"),
        exception=entry.get("exception", ""),
        output=entry.get("output"),
        **other_fields,
    )


def comment(entry: JsonObject, **other_fields: object) -> Comment:
    return Comment(
        call_id=entry.get("call_id", ""),
        text=entry["text"],
        author=read_name(entry),
        guest=entry.get("guest", False),
        created=read_time(entry),
        resolved=read_time(entry, "resolved") if "resolved" in entry else None,
        resolved_by=read_name(entry, "resolved_by"),
        **other_fields,
    )


def event(number: int, line: JsonObject, **other_fields: object) -> Event:
    return Event(
        number=number,
        kind=line.get("kind", "session"),
        text=line["text"],
        author=read_name(line),
        created=read_time(line, "at"),
        **other_fields,
    )
