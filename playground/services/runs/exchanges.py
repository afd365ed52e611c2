"""Stores an exchange, which is one HTTP attempt at a provider, from before it is sent until it ends.

A caller prepares the row with no lock held, commits it with `begin`, sends the request, and calls `end`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from django.db.models import Max

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.text import sha256_hex
from playground.models import Branch, Exchange, Membership, Provider, ReplyBatch, Run, SentSetup, SubAgent
from playground.services.events import changing, locked, record
from playground.services.sessions import history
from playground.transcript import codec
from playground.transcript.findings import Change
from playground.transcript.requests import Reply, Settings

from . import runs, wire
from .wire import Chunk

_FIELDS_SET_BY_REPLY = (
    "state",
    "failure",
    "reply_packed",
    "ending",
    "usage",
    "reply_message",
    "status",
    "reply_headers",
    "first_byte_ms",
    "duration_ms",
)


@dataclass(frozen=True)
class RequestRecord:
    """What is stored of a request that is about to be sent. Its URL and headers are already redacted."""

    url: str
    headers: Mapping[str, str]
    body: bytes
    changes: Sequence[Change]
    provider: Provider | None
    preset: str
    dialect: str
    issuer: str
    settings: Settings
    version_ids: Sequence[int]


def provider_fields(provider: Provider | None) -> JsonObject:
    """Returns the fields of a SentSetup that say which provider it is for."""
    if provider is None:
        return {"provider_id": None, "provider_name": ""}
    return {"provider_id": provider.pk, "provider_name": provider.name}


def _setup_for(session_id: str, request: RequestRecord) -> SentSetup:
    fields = {
        **provider_fields(request.provider),
        "preset": request.preset,
        "dialect": request.dialect,
        "issuer": request.issuer,
        "settings_data": codec.to_json(request.settings),
        "version_ids": list(request.version_ids),
    }
    return get_or_create_setup(session_id, fields)


def fields_of(setup: SentSetup) -> JsonObject:
    """Returns the fields with which `get_or_create_setup` makes the same setup in another session."""
    names = ("provider_id", "provider_name", "preset", "dialect", "issuer", "settings_data", "version_ids")
    return {name: getattr(setup, name) for name in names}


def get_or_create_setup(session_id: str, fields: JsonObject) -> SentSetup:
    """Returns the session's SentSetup with these fields. Exchanges with the same setup share one row."""
    digest = sha256_hex(jsontext.dump(fields))
    setup, _ = SentSetup.objects.get_or_create(session_id=session_id, digest=digest, defaults=fields)
    return setup


def _delta_base(branch: Branch) -> Exchange | None:
    """Returns the earlier exchange against whose body the branch's next request is stored."""
    newest_first = Exchange.objects.defer("reply_packed").order_by("-number")
    if deepest := newest_first.filter(branch=branch).order_by("-depth", "-number").first():
        return deepest
    # A trial's runs are on hidden branches. They share one base, since otherwise reading the last of them
    # would replay all the others.
    in_session = newest_first.filter(session=branch.session_id)
    if not branch.hidden:
        return in_session.filter(branch__hidden=False).first() or in_session.last()
    # Going by the branches spares each run a walk back through all the runs before it.
    visible = Branch.objects.filter(session=branch.session_id, hidden=False)
    latest = Exchange.objects.filter(branch__in=visible).aggregate(number=Max("number"))["number"]
    return in_session.get(number=latest) if latest is not None else in_session.last()


def prepare(branch: Branch, request: RequestRecord) -> Exchange:
    """Returns an unsaved exchange for `begin`. Packing its body is slow, so this needs no lock."""
    base = _delta_base(branch)
    base_body = wire.request_body(base) if base else b""
    return Exchange(
        session_id=branch.session_id,
        branch=branch,
        url=request.url,
        request_headers=dict(request.headers),
        request_base=base,
        request_delta=wire.pack_request(base_body, request.body),
        request_size=len(request.body),
        changes=[asdict(change) for change in request.changes],
    )


def begin(branch: Branch, exchange: Exchange, request: RequestRecord, run: Run | None = None) -> None:
    """Numbers and saves the exchange. Call it inside `changing`, and commit before sending the request.

    That order guarantees that the provider never gets a request of which there is no record.
    """
    exchange.run = run
    exchange.setup = _setup_for(branch.session_id, request)
    exchange.depth = branch.head_depth
    exchange.context_id = branch.context_id
    in_session = Exchange.objects.filter(session=branch.session_id)
    exchange.number = in_session.aggregate(last=Max("number", default=0))["last"] + 1
    exchange.save()
    if branch.sub_agent_id and run is None:  # A sub-agent's fold follows the program's own requests.
        SubAgent.objects.filter(pk=branch.sub_agent_id).update(current_branch=branch)
    base = exchange.request_base
    superseded = base if base and base.branch_id == branch.pk else None
    wire.cache_body(exchange, request.body, replaces=superseded)
    record(branch, "exchange", f"Request {exchange.number}: POST {request.url}", exchange=exchange.pk)


def save_first_byte(exchange: Exchange, chunks: Sequence[Chunk]) -> None:
    """Saves the first chunks of a reply, with the status and headers that are set on `exchange`."""
    with locked(exchange.session_id):
        if save_progress({exchange.pk: chunks}):
            exchange.save(update_fields=["status", "reply_headers", "first_byte_ms"])
            _record_first_byte(exchange)


def save_progress(chunks_by_exchange: Mapping[int, Sequence[Chunk]]) -> int:
    """Saves more chunks of several replies in one write, and returns how many of them were still open.

    This takes no session lock, so a batch can land just after its exchange was interrupted. That is harmless,
    since the batches of an exchange that has ended are never read.
    """
    still_open = Exchange.objects.filter(pk__in=chunks_by_exchange, state=Exchange.State.OPEN)
    batches = [
        ReplyBatch(exchange_id=pk, packed=wire.pack_chunks(chunks_by_exchange[pk]))
        for pk in still_open.values_list("pk", flat=True)
    ]
    return len(ReplyBatch.objects.bulk_create(batches))


def _record_first_byte(exchange: Exchange) -> None:
    text = f"First byte after {exchange.first_byte_ms:.0f} ms, HTTP {exchange.status}"
    record(exchange.branch, "first-byte", text, exchange=exchange.pk)


def _log_line(exchange: Exchange, reply: Reply | None) -> str:
    if exchange.state != Exchange.State.ANSWERED or reply is None:
        return f"Request {exchange.number} {exchange.state}. {exchange.failure.get('cause', '')}".strip()
    facts = [f"Reply {exchange.number} after {exchange.duration_ms or 0:.0f} ms"]
    if reply.usage.input_tokens is not None or reply.usage.output_tokens is not None:
        facts.append(f"{reply.usage.input_tokens or 0} tokens in, {reply.usage.output_tokens or 0} out")
    if reply.usage.credits is not None:
        facts.append(f"{reply.usage.credits:g} credits used")
    if reply.stop_reason:
        facts.append(f"stop reason {reply.stop_reason}")
    return ", ".join(facts)


def end(
    branch: Branch,
    exchange: Exchange,
    state: Exchange.State,
    chunks: Sequence[Chunk],
    reply: Reply | None = None,
    failure: JsonObject | None = None,
) -> None:
    """Closes the exchange. Call it inside `changing`.

    An answered reply becomes the branch's next message. After any other ending, the exchange only keeps the
    output that had arrived.
    """
    # The first byte is logged with the first batch. A quick reply ends before any batch is saved.
    saved_batches, _ = exchange.batches.all().delete()
    if exchange.first_byte_ms is not None and not saved_batches:
        _record_first_byte(exchange)
    exchange.state = state
    exchange.failure = failure or {}
    exchange.reply_packed = wire.pack_chunks(chunks)
    if reply is not None:
        exchange.ending = reply.ending
        exchange.usage = codec.to_json(reply.usage)
    record(branch, "exchange", _log_line(exchange, reply), exchange=exchange.pk, depth=max(exchange.depth, 1))
    if reply is not None and state == Exchange.State.ANSWERED:
        names = ", ".join(call.name for call in reply.message.calls)
        (exchange.reply_message,) = history.append(branch, [reply.message], f"Calls {names}" if names else "")
    exchange.save(update_fields=_FIELDS_SET_BY_REPLY)


def _has_ended_at_head(exchange: Exchange, branch: Branch) -> bool:
    return exchange.depth == branch.head_depth and exchange.state != Exchange.State.OPEN


def keep_partial(actor: Membership, branch: Branch, number: int) -> None:
    """Makes the partial output of a stopped or broken reply the model's next message."""
    with changing(branch):
        exchange = branch.exchanges.filter(number=number, reply_message=None).first()
        run = runs.active_run(branch)
        is_busy = run is not None and run.is_busy
        if exchange is None or not _has_ended_at_head(exchange, branch) or is_busy:
            raise InputError("The conversation has moved on since that reply.")
        message = wire.read_reply(exchange).message
        if not message.parts:
            raise InputError("Nothing of that reply arrived.")
        (exchange.reply_message,) = history.append(
            branch, [message], f"Kept the output of request {number}", actor
        )
        exchange.save(update_fields=["reply_message"])
        record(branch, "exchange", exchange=exchange.pk, depth=max(exchange.depth, 1))
