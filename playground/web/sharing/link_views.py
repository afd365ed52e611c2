"""The views for the holder of a link. None of them reaches a provider."""

from contextlib import suppress
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.safestring import mark_safe

from playground.core.errors import Forbidden, InputError, NotFound
from playground.models import StoredMessage
from playground.services import access
from playground.services.runs import wire
from playground.services.sharing import comments, forks, shares
from playground.transcript.session_file import SessionFile, write_session
from playground.web import signin
from playground.web.errors import input_error_response
from playground.web.guards import Decorator, Need, View, public_view
from playground.web.responses import command_done, download, int_param, redirect_to_session, render
from playground.web.runs.contexts.views import render_change, render_seen
from playground.web.runs.panes.listings import AFTER_LAST_NUMBER
from playground.web.runs.panes.views import download_reply, exchange_context
from playground.web.runs.steps.images import image_response
from playground.web.runs.steps.views import render_turn_page
from playground.web.sharing.comments.views import handle_comment_form

from .exports import file_name
from .file_folds import render_file_steps
from .linked_branch import LinkedBranch


def link_view(*methods: str) -> Decorator:
    """Guards a view whose route holds a link's token. The view gets the LinkedBranch after the request."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(
            request: HttpRequest, token: str, branch_id: int = 0, **arguments: Any
        ) -> HttpResponseBase:
            try:
                linked = LinkedBranch(token, branch_id or int_param(request.GET, "branch"))
                response = view(request, linked, **arguments)
            except InputError as error:
                response = input_error_response(request, error)
            response["Referrer-Policy"] = "no-referrer"
            return response

        guard = public_view(*methods, why="The address holds a link's secret, which gives one session.")
        return guard(guarded)

    return decorate


@link_view()
def page(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    context = {
        "regions": {name: mark_safe(html) for name, html in linked.render_regions().items()},
        "turn_page": linked.latest_page,
        "wire": linked.wire_page(),
        "log": linked.log_page(),
        "signed_in": signin.signed_in_user_id(request) is not None,
    }
    return render(request, "sharing/page.html", linked.context | context)


@link_view()
def turn_page(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    return render_turn_page(request, linked)


@link_view()
def fold(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    sub_agent = linked.file.sub_agent_of(linked.branch_id)
    if sub_agent is None:
        raise NotFound("This link has no such sub-agent.")
    return HttpResponse(render_file_steps(linked, sub_agent))


@link_view()
def image(request: HttpRequest, linked: LinkedBranch, depth: int, digest: str) -> HttpResponse:
    return image_response(linked.whole_turns(depth, depth), digest)


@link_view()
def outline(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    return render(request, "runs/steps/outline_list.html", linked.context)


@link_view()
def seen(request: HttpRequest, linked: LinkedBranch, number: int) -> HttpResponse:
    return render_seen(request, linked, number)


@link_view()
def change(request: HttpRequest, linked: LinkedBranch, number: int) -> HttpResponse:
    return render_change(request, linked, number)


@link_view()
def log(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    filter_text = request.GET.get("q", "").strip()
    lines = linked.log_page(int_param(request.GET, "before", AFTER_LAST_NUMBER), filter_text)
    return render(request, "runs/panes/log.html", linked.context | {"log": lines, "filter_text": filter_text})


@link_view()
def wire_list(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    rows = linked.wire_page(int_param(request.GET, "before"))
    return render(request, "runs/panes/wire.html", linked.context | {"wire": rows, "folded": True})


def _file_with_exchange(linked: LinkedBranch, number: int) -> SessionFile:
    if number not in linked.reply_depths:
        raise NotFound("This link has no such request.")
    return shares.file_with_exchange(linked.share, number)


@link_view()
def exchange(request: HttpRequest, linked: LinkedBranch, number: int) -> HttpResponse:
    file = _file_with_exchange(linked, number)
    chunks = [wire.Chunk(*chunk) for chunk in file.reply_chunks(number)]
    context = exchange_context(linked.exchange(number, file), file.request_body(number), chunks)
    return render(request, "runs/panes/exchange.html", linked.context | context)


@link_view()
def download_body(request: HttpRequest, linked: LinkedBranch, number: int, side: str) -> HttpResponse:
    file = _file_with_exchange(linked, number)
    wire.require_bytes(linked.exchange(number))
    if side == "request":
        return download(file.request_body(number), f"request-{number}.json")
    return download_reply(b"".join(data for _, data in file.reply_chunks(number)), number)


@link_view()
def session_file(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    file = shares.whole_file(linked.share)
    return download(write_session(file), file_name(file, "json"), "application/json")


@link_view("POST")
def fork(request: HttpRequest, linked: LinkedBranch) -> HttpResponse:
    user_id = signin.signed_in_user_id(request)
    if user_id is None:
        raise Forbidden("Sign in to fork this session, or download it and import it into your own Toolstep.")
    file = shares.whole_file(linked.share)
    session = forks.fork(user_id, request.session.get("workspace"), file, linked.branch_id)
    return redirect_to_session(request, session.pk)


def _commenter(request: HttpRequest, linked: LinkedBranch) -> comments.Commenter:
    """Someone from the session's workspace writes as themselves, and anyone else as a guest."""
    share = linked.share
    user_id = signin.signed_in_user_id(request)
    if not share.can_comment:
        raise Forbidden("This link is for viewing only.")
    actor = None
    if user_id:
        with suppress(NotFound):
            actor, _ = access.open_session(user_id, share.session_id, Need.READ)
    return comments.Commenter(actor, share, request.POST.get("name", ""))


@link_view("GET", "POST")
def comment(request: HttpRequest, linked: LinkedBranch, depth: int) -> HttpResponse:
    commenter = _commenter(request, linked)
    id_by_depth = dict(enumerate(linked.stored_message_ids, 1))
    message = None
    if depth in id_by_depth:
        message = StoredMessage.objects.filter(pk=id_by_depth[depth]).first()
    return handle_comment_form(request, commenter, message)


@link_view("POST")
def resolve(request: HttpRequest, linked: LinkedBranch, comment_id: int) -> HttpResponse:
    commenter = _commenter(request, linked)
    found = comments.get(linked.share.session_id, comment_id, message_ids=linked.stored_message_ids)
    comments.set_resolved(commenter, found, "reopen" not in request.POST)
    return command_done()
