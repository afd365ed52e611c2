"""What the workbench adds for a recorded session: its banner, its Fork button and the diff of an echo."""

import json
from typing import Any

from django.db.models import Q
from django.http import HttpRequest, HttpResponse

from playground.core.errors import NotFound
from playground.core.jsontext import Json
from playground.matching import turns
from playground.models import Branch, Exchange, Membership, Recording, TracedSession
from playground.services.debugger import diagnosis
from playground.services.runs import wire
from playground.services.sessions import branches, history
from playground.web import diffs
from playground.web.guards import Need, branch_view
from playground.web.responses import branch_url, redirect, render
from playground.web.sessions.workbench.branch_view import BranchView


def _traced_context(branch: Branch) -> dict[str, Any]:
    """The guide says where a traced branch came from, so it has a banner only once its program leaves it."""
    traced = Exchange.objects.filter(session=branch.session_id, reported__isnull=False)
    later = traced.filter(branch__parent=branch).values("branch", "branch__name").first()
    if later is None or traced.filter(branch=branch).exists():
        return {}
    return {"is_recorded": True, "continued_in": later}


def region_context(view: BranchView) -> dict[str, Any]:
    """Returns the context of the banner, which is empty for a session that was not recorded."""
    branch = view.branch
    if not Recording.objects.filter(session=branch.session_id).exists():
        return {}
    if TracedSession.objects.filter(session=branch.session_id).exists():
        return _traced_context(branch)
    recorded = Exchange.objects.filter(session=branch.session_id, recorded__isnull=False).order_by("-number")
    recorded = recorded.filter(branch__sub_agent=branch.sub_agent_id)
    latest = recorded.values("branch", "branch__name").first()
    has_breakpoint = ~Q(hold_requests="") | ~Q(hold_replies="")
    holding_recorders = view.actor.recorders.filter(has_breakpoint, provider=branch.provider_id or 0)
    return {
        "is_recorded": recorded.filter(branch=branch).exists(),
        "continued_in": latest if latest and latest["branch"] != branch.pk else None,
        "is_holding": holding_recorders.exists(),
    }


@branch_view(Need.WRITE, "POST")
def fork(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    forked = branches.fork(actor, branch, branch.head_depth, "fork")
    diagnosis.refresh(forked)
    return redirect(request, branch_url(forked))


def _with_sorted_keys(value: Json) -> Json:
    return json.loads(json.dumps(value, sort_keys=True))


@branch_view(Need.READ)
def echo_diff(request: HttpRequest, actor: Membership, branch: Branch, depth: int) -> HttpResponse:
    """Shows how the turn that the program sent back differs from the model's reply."""
    echo = branch.session.echoes.filter(message__in=history.path_to(branch.head_id, depth, depth)).first()
    if echo is None:
        raise NotFound("The program sent that turn back as it came.")
    reply_items = turns.raw_items(wire.read_reply(echo.exchange).message)
    sent = echo.message.value
    echoed_items = turns.raw_items(sent) if sent.role == "assistant" else []
    rows = diffs.compare_values(_with_sorted_keys(reply_items), _with_sorted_keys(echoed_items))
    return render(request, "recording/echo.html", {"echo": echo, "rows": rows})
