"""The home page, and the commands that create, rename, tag, copy, delete and restore sessions."""

import re

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground.models import Membership, Session
from playground.models.fields import clean_label
from playground.services.providers.endpoints import usable_providers
from playground.services.recording import backlog, holds
from playground.services.sessions import examples, search, sessions, tags
from playground.services.sharing import snapshots
from playground.services.sub_agents import tree
from playground.web.guards import Need, public_view, session_view, workspace_view
from playground.web.responses import command_done, int_param, is_htmx, redirect, redirect_to_session, render

_PAGE_SIZE = 40


@public_view("GET", "HEAD", why="It tells nothing but that the server is up.")
def health(request: HttpRequest) -> HttpResponse:
    return HttpResponse("ok\n", "text/plain")


@workspace_view(Need.READ)
def home(request: HttpRequest, actor: Membership) -> HttpResponse:
    """Render the home page or, for htmx, only the rows of its list of sessions."""
    context = _session_list_context(request, actor)
    if is_htmx(request):
        return render(request, "sessions/home/rows.html", context)
    deleted = list(search.recently_deleted(actor.workspace_id)[:_PAGE_SIZE])
    just_deleted = next((session for session in deleted if session.pk == request.GET.get("deleted")), None)
    context |= {
        "examples": examples.EXAMPLES,
        "deleted": deleted,
        "just_deleted": just_deleted,
        "imported_count": int_param(request.GET, "imported"),
        "skipped_lines": re.findall(r"[0-9]{1,9}", request.GET.get("skipped", "")),
        "guess_count": int_param(request.GET, "guesses"),
        "is_recording": actor.recorders.exists(),
        "holds": holds.waiting(actor),
        "backlog": backlog.of(actor),
        "page_size": _PAGE_SIZE,
        "has_provider": usable_providers(actor).exclude(preset="simulated").exists(),
    }
    return render(request, "sessions/home/page.html", context)


def _session_list_context(request: HttpRequest, actor: Membership) -> dict[str, object]:
    query = clean_label(request.GET.get("q", ""))
    start = int_param(request.GET, "start")
    end = start + _PAGE_SIZE
    matches = (
        search.find_sessions(actor.workspace_id, query)
        .select_related("current_branch__head", "current_branch__provider", "recording")
        .defer("current_branch__head__data")
    )
    rows = list(matches[start : end + 1])  # The extra row shows whether there is another page.
    return {
        "query": query,
        "start": start,
        "sessions": rows[:_PAGE_SIZE],
        "counts_by_session": tree.counts_of(rows[:_PAGE_SIZE]),
        "next_start": end if len(rows) > _PAGE_SIZE else 0,
    }


@workspace_view(Need.WRITE, "POST")
def new_session(request: HttpRequest, actor: Membership) -> HttpResponse:
    return redirect_to_session(request, sessions.create_blank(actor).session_id)


@workspace_view(Need.WRITE, "POST")
def start_example(request: HttpRequest, actor: Membership, name: str) -> HttpResponse:
    branch = examples.start(actor, name)
    if examples.EXAMPLES[name].cases:
        return redirect(request, reverse("suite", args=[branch.session_id]))
    return redirect_to_session(request, branch.session_id)


@session_view(Need.WRITE, "POST")
def rename(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    sessions.rename(actor, session, request.POST.get("value", ""))
    return command_done()


@session_view(Need.WRITE, "GET", "POST")
def edit_tags(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    if "remove" in request.POST:
        tags.remove(actor, session, request.POST.get("remove", ""))
    elif "add" in request.POST:
        tags.add(actor, session, request.POST.get("add", ""))
    suggested = [tag for tag in tags.most_used(actor.workspace_id) if tag not in session.tags]
    return render(request, "sessions/tags/dialog.html", {"session": session, "suggested": suggested})


@session_view(Need.WRITE, "POST")
def duplicate(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    return redirect_to_session(request, snapshots.duplicate(actor, session).pk)


@session_view(Need.WRITE, "POST")
def delete(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    sessions.delete(actor, session)
    return redirect(request, f"{reverse('home')}?deleted={session.pk}")


@session_view(Need.WRITE, "POST", deleted=True)
def restore(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    sessions.restore(actor, session)
    return redirect(request, reverse("home"))
