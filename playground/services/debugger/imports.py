"""Storing pasted or uploaded documents as sessions. An import carries no key and creates no provider."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from urllib.parse import urlsplit

from django.db import transaction

from playground import dialects, doctor, presets
from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.core.text import join_words
from playground.importers.document import Document
from playground.importers.logs import without_repeats
from playground.importers.pairing.replies import GUESS_NOTE
from playground.importers.sessions import read_session
from playground.importers.tools.lists import read_tool_list
from playground.matching import sequels
from playground.models import Branch, Exchange, Membership, Provider, Session
from playground.outbound.failures import refusal_failure, reply_failure
from playground.services.events import changing, record
from playground.services.providers.endpoints import usable_providers
from playground.services.recording import ingest
from playground.services.recording.proxied_request import ProxiedRequest, RequestSource
from playground.services.runs import exchanges
from playground.services.runs.wire import Chunk
from playground.services.sessions import branch_origin, history, sessions
from playground.services.sessions.branch_origin import BranchOrigin
from playground.services.sharing import snapshots
from playground.transcript.branch_record import GUESSED_HEADER
from playground.transcript.requests import Reply, Request, Settings

from . import diagnosis, duplicates, refusals

_MAX_SHOWN_NOTES = 20  # The session's log has them all.
_KIND_DESCRIPTIONS = {"request": "a request", "response": "a reply", "tools": "tools"}
_DEFAULT_TITLES = {"response": "Pasted reply", "tools": "Pasted tools"}


def store(actor: Membership, documents: Sequence[Document]) -> list[Session]:
    """Store the documents, and return the sessions that they became.

    Requests that continue one conversation become one session, as they would through the recorder.

    A failure deletes what was stored so far. One transaction is not used for this, because everyone else's
    writes would have to wait for the doctor.
    """
    is_log = any(document.kind == "request" and document.reply is not None for document in documents)
    shortened = without_repeats(documents)
    if _changes_context(documents, shortened):
        is_log = True  # Each request is kept, since it holds the reply to the one before.
    else:
        documents = shortened
    scope = f"import {secrets.token_hex(16)}"  # Requests join only the sessions of this same import.
    session_ids: dict[str, None] = {}  # This serves as an ordered set.
    documents_by_branch: dict[Branch, list[Document]] = defaultdict(list)
    try:
        for document in documents:
            if document.kind == "session":
                session = snapshots.restore(actor, read_session(document.body))
                session_ids[session.pk] = None
                diagnosis.refresh_dumps(session)
                duplicates.remember(session.pk, [document])
                _record_notes(actor, session, document)
                continue
            if is_log and document.kind == "request":
                branch = _ingest_log_entry(actor, document, scope)
            else:
                branch = _create_session(actor, document)
            session_ids[branch.session_id] = None
            documents_by_branch[branch].append(document)
        for branch, branch_documents in documents_by_branch.items():
            branch.refresh_from_db()  # Its session may have been adopted as a sub-agent since.
            _record_import(actor, branch, branch_documents)
            duplicates.remember(branch.session_id, branch_documents)
            diagnosis.refresh(branch)
    except BaseException:
        for session in Session.objects.filter(pk__in=session_ids):
            session.delete()
        raise
    sessions_by_id = Session.objects.in_bulk(session_ids)
    return [sessions_by_id[session_id] for session_id in session_ids if session_id in sessions_by_id]


def _changes_context(documents: Sequence[Document], shortened: Sequence[Document]) -> bool:
    """Whether requests without replies form a conversation that no one of them holds whole."""
    if sum(each.lacks_reply for each in shortened) < 2:
        return False
    return sequels.any_changes_context(_read_request(each) for each in documents if each.lacks_reply)


def providers_for_dialect(actor: Membership, dialect: str) -> list[Provider]:
    """Return the actor's providers that speak this dialect, the newest first."""
    newest_first = usable_providers(actor).reverse()
    return [
        provider for provider in newest_first if dialect in dialects.spoken_by(presets.get(provider.preset))
    ]


def _dialect_of(document: Document) -> str:
    # Only a list of unwrapped tools has no dialect. Its session starts as a blank one does.
    return document.dialect or dialects.DEFAULT


def _matching_provider(actor: Membership, document: Document) -> Provider | None:
    """Return the provider at the pasted address, or else one on that server, or else one of that vendor."""
    candidates = providers_for_dialect(actor, _dialect_of(document))
    issuer = presets.issuer_of(document.url)
    same_server = [
        provider for provider in candidates if issuer and presets.issuer_of(provider.base_url) == issuer
    ]
    if same_server:
        dialect = _dialect_of(document)
        return max(same_server, key=lambda each: (_matched_length(each, document), each.dialect == dialect))
    if not document.names_server:
        return None  # A model's name is too little to decide where a conversation is sent.
    return next((provider for provider in candidates if provider.preset == document.preset), None)


def _matched_length(provider: Provider, document: Document) -> int:
    """Return how much of the pasted path the provider accounts for, or -1 if its URL leads elsewhere."""
    request_url = dialects.join_url(provider.base_url, dialects.profile_of(_dialect_of(document)).path)
    if urlsplit(request_url).path == document.path:
        return len(document.path)
    base_path = urlsplit(provider.base_url).path.rstrip("/")
    return len(base_path) if document.path.startswith(base_path + "/") else -1


def _read_request(document: Document) -> Request:
    if document.kind == "request":
        dialect = dialects.get(_dialect_of(document))
        return dialect.read_request(document.body, path=document.path, issuer=presets.issuer_of(document.url))
    if document.kind == "tools":
        return Request(tools=tuple(entry.tool for entry in read_tool_list(document.body, document.dialect)))
    return Request()


def _read_reply(document: Document) -> Reply:
    dialect = dialects.get(_dialect_of(document))
    return dialect.read_reply(document.reply or b"", presets.issuer_of(document.url))


def _likely_status(document: Document) -> int:
    """Return the reply's HTTP status, or a likely one if it was pasted without."""
    if document.status:
        return document.status
    reply = _read_reply(document)
    is_refusal = document.refused or (reply.ending == "error" and not reply.message.parts)
    return 400 if is_refusal else 200


def _default_title(document: Document) -> str:
    if document.kind == "response" and document.refused:
        return "Pasted error"
    return _DEFAULT_TITLES.get(document.kind, "")


def _ingest_log_entry(actor: Membership, document: Document, scope: str) -> Branch:
    """Store a request and its reply as the recorder would, on the branch that the request continues."""
    source = RequestSource(actor, scope, _matching_provider(actor, document), document.preset or "")
    body = jsontext.dump(document.body).encode()
    request = ProxiedRequest(_dialect_of(document), document.url, body, document.headers)
    status = _likely_status(document)
    reply_headers = {GUESSED_HEADER: "true"} if document.is_pairing_guessed else {}
    return ingest.store_finished(source, request, document.reply, status, reply_headers)


def _create_session(actor: Membership, document: Document) -> Branch:
    request = _read_request(document)
    with transaction.atomic():
        branch = sessions.create(
            actor,
            request,
            provider=_matching_provider(actor, document),
            dialect=_dialect_of(document),
            preset=document.preset or "",
            title=_default_title(document),
        )
        if document.kind == "response":
            _add_lone_reply(branch, document)
    return branch


def _add_lone_reply(branch: Branch, document: Document) -> None:
    """Store a reply that was pasted without its request, as an exchange whose request is empty."""
    body = document.reply or b""
    reply = _read_reply(document)
    if error := document.error:
        status = document.status
        refusal = doctor.explain_refusal(error, status=status)
        failure = asdict(refusal_failure(status, {}, error)) | refusals.failure_fields(refusal)
        failure["alone"] = True
    else:
        status = _likely_status(document)
        failure = _failure_of_reply(branch, status, body, reply)
    request = exchanges.RequestRecord(
        url=document.url,
        headers=document.headers,
        body=b"",
        changes=(),
        provider=None,
        preset=branch.preset,
        dialect=branch.dialect,
        issuer=presets.issuer_of(document.url),
        settings=Settings(),
        version_ids=(),
    )
    exchange = exchanges.prepare(branch, request)
    exchange.status = status
    with changing(branch):
        exchanges.begin(branch, exchange, request)
        state = Exchange.State.FAILED if failure else Exchange.State.ANSWERED
        exchanges.end(branch, exchange, state, [Chunk(0, body)], reply, failure or None)
        if failure and reply.message.parts:
            # A failed reply does not usually join the conversation, but here it is all that there is to see.
            history.append(branch, [reply.message])


def _failure_of_reply(branch: Branch, status: int, body: bytes, reply: Reply) -> JsonObject:
    """Return why a lone reply is no answer, such as an error in mid-stream. It is empty for an answer."""
    failure = reply_failure(status, {}, body, reply, dialects.get(branch.dialect))
    if failure is None:
        return {}
    if reply.error is None:
        return asdict(failure)
    return asdict(failure) | refusals.failure_fields(doctor.explain_refusal(reply.error, status=status))


def _record_notes(actor: Membership, session: Session, document: Document) -> None:
    """Log the reader's notes on a dump, a trace or a session file, and keep them for the page."""
    branch = session.current_branch
    if branch is None or not document.notes:
        return
    read_as = branch.read_as
    shown_elsewhere = (read_as.summary, f"Read as {read_as.label}.", *read_as.notes) if read_as else ()
    notes = [note for note in document.notes if note not in shown_elsewhere]
    with changing(branch):
        for note in document.notes:
            record(branch, "import", note, actor)
        branch.beginning |= {"notes": notes[:_MAX_SHOWN_NOTES]}
        branch.save(update_fields=["beginning"])


def _describe_guesses(branch: Branch) -> list[str]:
    headers_by_number = branch.exchanges.order_by("number").values_list("number", "reply_headers")
    numbers = [str(number) for number, headers in headers_by_number if GUESSED_HEADER in headers]
    if not numbers:
        return []
    return [f"{'Request' if len(numbers) == 1 else 'Requests'} {join_words(numbers)}: {GUESS_NOTE}"]


def _record_import(actor: Membership, branch: Branch, documents: Sequence[Document]) -> None:
    """Log the import and the reader's notes, and store them as the branch's origin."""
    last = documents[-1]
    notes = list(dict.fromkeys(note for document in documents for note in document.notes))
    notes = [*_describe_guesses(branch), *(note for note in notes if note != GUESS_NOTE)]
    notes += last.describe_inference()
    origin = BranchOrigin(
        imported=last.kind,
        dialect=branch.dialect,
        url=last.url,
        headers={name: value for name, value in last.headers.items() if name.lower().endswith("-beta")},
        notes=notes[:_MAX_SHOWN_NOTES],
        dialects=list(last.possible_dialects),
    )
    description = f"{len(documents):,} requests" if len(documents) > 1 else _KIND_DESCRIPTIONS[last.kind]
    headline = f"Imported {description} in the {branch.dialect} dialect"
    if last.kind == "response" and last.refused:
        headline = "Imported an error without its request"
    with changing(branch):
        for line in (headline, *notes):
            record(branch, "import", line, actor)
        if last.kind == "response":
            call_ids = [call.id for message in history.last_turn(branch) for call in message.calls]
            origin = replace(origin, waiting=call_ids)
        branch_origin.save_origin(branch, origin)
