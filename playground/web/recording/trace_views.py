"""The Recorder page's card for traces: the URL, what has arrived at it, and what was rejected."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground.core.errors import InputError
from playground.models import Membership, TraceReceiver
from playground.services.recording import maintenance
from playground.services.tracing import receivers
from playground.web.guards import Need, workspace_view
from playground.web.responses import command_done, redirect, render

from . import snippets


def _arrivals_context(receiver: TraceReceiver) -> dict[str, Any]:
    errors = [(datetime.fromisoformat(each["at"]), each["text"]) for each in maintenance.errors_of(receiver)]
    return {"receiver": receiver, "errors": errors}


def card_context(request: HttpRequest, actor: Membership) -> dict[str, Any]:
    """It is empty if the actor has no trace URL that works."""
    receiver = receivers.of(actor) if actor.can_write else None
    if receiver is None:
        return {}
    card = _arrivals_context(receiver)
    try:
        url = receivers.url_of(receiver, request.build_absolute_uri("/"))
    except InputError as error:
        return card | {"url_error": str(error)}
    return card | {"url": url, "snippets": snippets.for_traces(url)}


@workspace_view(Need.WRITE)
def arrivals(request: HttpRequest, actor: Membership) -> HttpResponse:
    receiver = receivers.of(actor)
    context = {"traces": _arrivals_context(receiver) if receiver else {}}
    return render(request, "recording/trace_arrivals.html", context)


@workspace_view(Need.WRITE, "POST")
def create(request: HttpRequest, actor: Membership) -> HttpResponse:
    receivers.ensure(actor)
    return redirect(request, reverse("recorder"))


@workspace_view(Need.WRITE, "POST")
def revoke(request: HttpRequest, actor: Membership) -> HttpResponse:
    receivers.revoke(actor)
    return redirect(request, reverse("recorder"))


@workspace_view(Need.WRITE, "POST")
def dismiss_errors(request: HttpRequest, actor: Membership) -> HttpResponse:
    if receiver := receivers.of(actor):
        maintenance.clear_errors(receiver)
    return command_done()
