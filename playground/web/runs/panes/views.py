"""The views that load more of the Wire and Log panes, and download an exchange's bytes."""

from django.http import HttpRequest, HttpResponse

from playground.core import jsontext
from playground.core.errors import NotFound
from playground.dialects.binary_events import BINARY_EVENTS, PRELUDE_BYTES
from playground.dialects.sse import SERVER_SENT_EVENTS
from playground.models import Branch, Exchange, Membership
from playground.models.fields import clean_label
from playground.services.runs import wire
from playground.web.guards import Need, branch_view
from playground.web.responses import download, int_param, render
from playground.web.sessions.workbench.branch_view import BranchView

from . import listings

_MAX_SHOWN_CHUNKS = 1000
_MAX_SHOWN_BYTES = 200_000


def _get_exchange(branch: Branch, number: int) -> Exchange:
    found = Exchange.objects.filter(session=branch.session_id, number=number).first()
    if found is None:
        raise NotFound("This session has no such request.")
    return found


@branch_view(Need.READ)
def wire_list(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    page = listings.wire_page(branch, int_param(request.GET, "before"))
    context = {"wire": page, "folded": True}
    return render(request, "runs/panes/wire.html", BranchView(actor, branch).context | context)


@branch_view(Need.READ)
def exchange(request: HttpRequest, actor: Membership, branch: Branch, number: int) -> HttpResponse:
    found = _get_exchange(branch, number)
    context = exchange_context(found, wire.request_body(found), wire.reply_chunks(found))
    return render(request, "runs/panes/exchange.html", BranchView(actor, branch).context | context)


def exchange_context(found: Exchange, body: bytes, chunks: list[wire.Chunk]) -> dict[str, object]:
    """Returns the context of exchange.html. Only the first chunks of a long reply are shown."""
    shown = []
    size = 0
    is_binary = _is_binary(chunks)
    display = (BINARY_EVENTS if is_binary else SERVER_SENT_EVENTS).display()
    for chunk in chunks[:_MAX_SHOWN_CHUNKS]:
        if size < _MAX_SHOWN_BYTES:
            shown.append((chunk.at_ms, display(chunk.data)))
        size += len(chunk.data)
    return {
        "exchange": found,
        "request_text": jsontext.pretty_body(body),
        "chunks": shown,
        "chunk_count": len(chunks),
        "is_binary": is_binary,
    }


def _is_binary(chunks: list[wire.Chunk]) -> bool:
    return BINARY_EVENTS.is_stream(b"".join(chunk.data for chunk in chunks[:PRELUDE_BYTES]))


@branch_view(Need.READ)
def download_body(
    request: HttpRequest, actor: Membership, branch: Branch, number: int, side: str
) -> HttpResponse:
    found = _get_exchange(branch, number)
    wire.require_bytes(found)
    if side == "request":
        return download(wire.request_body(found), f"request-{number}.json")
    return download_reply(wire.reply_body(found), number)


def download_reply(body: bytes, number: int) -> HttpResponse:
    suffix = "bin" if BINARY_EVENTS.is_stream(body) else "txt"
    return download(body, f"reply-{number}.{suffix}")


@branch_view(Need.READ)
def log(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    filter_text = clean_label(request.GET.get("q", ""))
    page = listings.log_page(
        branch, int_param(request.GET, "before", listings.AFTER_LAST_NUMBER), filter_text
    )
    context = {"log": page, "filter_text": filter_text}
    return render(request, "runs/panes/log.html", BranchView(actor, branch).context | context)
