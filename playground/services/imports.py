"""Storing what the reader found in a paste or a file. An import carries no key and creates no provider."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import chain
from urllib.parse import urlsplit

from django.db import transaction

from playground import dialects, doctor, presets
from playground.importers.document import Document
from playground.importers.entries import read_entries
from playground.models import Branch, Exchange, Membership, Provider, Session
from playground.outbound.failures import reply_failure
from playground.transcript import jsontext, session_file
from playground.transcript.requests import Request

from . import beginnings, diagnosis, exchanges, history, sessions, snapshots
from .beginnings import Beginning
from .endpoints import usable_providers
from .events import changing, record
from .wire import Chunk

_DEFAULT_DIALECT = "chat-completions"
_SHOWN_NOTES = 20  # The log has them all.


def store(actor: Membership, documents: Sequence[Document]) -> list[Session]:
    """All or nothing, but not in one transaction: everyone else's writes would wait for the doctor."""
    stored: list[Session] = []
    try:
        for document in documents:
            if document.kind == "session":
                stored.append(snapshots.restore(actor, session_file.read_session(document.body)))
                continue
            request = _request_of(document, document.dialect or _DEFAULT_DIALECT)
            branch = _create(actor, document, request)
            stored.append(branch.session)
            diagnosis.refresh(branch)
            if document.reply is not None:
                _add_reply(branch, document, document.reply, request)
                diagnosis.refresh(branch)
    except BaseException:
        for session in stored:
            session.delete()
        raise
    return stored


def _provider_for(actor: Membership, document: Document, dialect: str) -> Provider | None:
    """The one at the pasted address, or else one of that vendor."""
    able = [p for p in usable_providers(actor).reverse() if dialect in presets.get(p.preset).dialects]
    issuer = presets.issuer_of(document.url)
    same_server = [p for p in able if issuer and presets.issuer_of(p.base_url) == issuer]
    same_path = (
        p for p in same_server if document.path.startswith(urlsplit(p.base_url).path.rstrip("/") + "/")
    )
    return next(chain(same_path, same_server), None) or next(
        (p for p in able if p.preset == document.preset), None
    )


def _request_of(document: Document, dialect: str) -> Request:
    if document.kind == "request":
        issuer = presets.issuer_of(document.url)
        return dialects.get(dialect).read_request(document.body, path=document.path, issuer=issuer)
    if document.kind == "tools":
        return Request(tools=tuple(each.tool for each in read_entries(document.body, document.dialect)))
    return Request()


def _beginning(document: Document, dialect: str) -> Beginning:
    return Beginning(
        imported=document.kind,
        dialect=dialect,
        url=document.url,
        headers={name: value for name, value in document.headers.items() if name.lower().endswith("-beta")},
        notes=list(document.notes[:_SHOWN_NOTES]),
        dialects=list(document.possible_dialects),
    )


@transaction.atomic
def _create(actor: Membership, document: Document, request: Request) -> Branch:
    dialect = document.dialect or _DEFAULT_DIALECT
    titles = {"response": "Pasted reply", "tools": "Pasted tools"}
    branch = sessions.create(
        actor,
        request,
        provider=_provider_for(actor, document, dialect),
        dialect=dialect,
        preset=document.preset or "",
        title=titles.get(document.kind, ""),
    )
    with changing(branch):
        for line in (f"Imported a {document.kind} in the {dialect} dialect", *document.notes):
            record(branch, "import", line, actor)
        beginnings.mark(branch, _beginning(document, dialect))
    return branch


def _add_reply(branch: Branch, document: Document, body: bytes, request: Request) -> None:
    dialect, issuer = dialects.get(branch.dialect), presets.issuer_of(document.url)
    reply = dialect.read_reply(body, issuer)
    status = document.status or (400 if reply.ending == "error" and not reply.message.parts else 200)
    failure = reply_failure(status, {}, body, reply, dialect)
    described = asdict(failure) if failure else None
    if described and (error := dialect.read_error(body) if status >= 400 else reply.error):
        findings = [placed.finding for placed in diagnosis.stored(branch)]
        refusal = doctor.explain_refusal(error, findings, document.body or {})
        described |= {"code": refusal.finding.code if refusal.finding else "", "pointer": refusal.pointer}
    sending = exchanges.Sending(
        url=document.url,
        headers=document.headers,
        body=jsontext.dump(document.body).encode() if document.kind == "request" else b"",
        changes=(),
        provider_name="",
        preset=branch.preset,
        dialect=branch.dialect,
        issuer=issuer,
        settings=request.settings,
        version_ids=list(branch.tools.values_list("version", flat=True)),
    )
    exchange = exchanges.draft(branch, sending)
    exchange.status = status
    with changing(branch):
        exchanges.begin(branch, exchange, sending)
        state = Exchange.State.FAILED if failure else Exchange.State.ANSWERED
        exchanges.end(branch, exchange, state, [Chunk(0, body)], reply, described)
        if failure and document.kind == "response" and reply.message.parts:
            history.append(branch, [reply.message])  # Broken as it is, it is all that there is to look at.
            waiting = [call.id for call in reply.message.calls]
            beginnings.mark(branch, replace(beginnings.of(branch), waiting=waiting))
