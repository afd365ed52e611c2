"""The Recorder page: each URL with its snippets and settings, the held calls, and recent recordings."""

from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import reverse

from playground.core.errors import InputError
from playground.core.text import parse_whole_number, pluralize
from playground.models import Membership, Recorder
from playground.replaying import MAX_STEP, ReplayOptions
from playground.services.providers import providers
from playground.services.providers.endpoints import usable_providers
from playground.services.recording import backlog, holds, maintenance, recorders, replay
from playground.services.sessions import search
from playground.services.sub_agents import tree
from playground.web.guards import Need, workspace_view
from playground.web.responses import command_done, int_param, redirect, render

from . import snippets, trace_views

_MAX_RECENT_SESSIONS = 8
_MAX_REPLAY_CHOICES = 50


def _replay_choices(actor: Membership, recorder: Recorder) -> dict[str, str]:
    """Returns the titles of the latest sessions by id, always with the one that is being replayed."""
    sessions = search.find_sessions(actor.workspace_id)
    choices = {session.pk: session.shown_title for session in sessions[:_MAX_REPLAY_CHOICES]}
    if recorder.replays and recorder.replays not in choices:
        replayed = sessions.filter(pk=recorder.replays).first()
        choices[recorder.replays] = replayed.shown_title if replayed else "A deleted session"
    return choices


def _card_context(request: HttpRequest, actor: Membership, recorder: Recorder) -> dict[str, Any]:
    card = {"recorder": recorder, "replay_choices": _replay_choices(actor, recorder).items()}
    try:
        url = recorders.url_of(recorder, request.build_absolute_uri("/"))
    except InputError as error:
        return card | {"url_error": str(error)}
    return card | {"url": url, "snippets": list(snippets.for_provider(recorder.provider, url))}


def _activity_context(actor: Membership) -> dict[str, Any]:
    recorder_errors = []
    replay_runs = []
    for recorder in recorders.owned_by(actor):
        if recorder.replays and recorder.replay_run:
            replay_runs.append((recorder, replay.progress_of(recorder)))
        errors = [
            (datetime.fromisoformat(each["at"]), each["text"]) for each in maintenance.errors_of(recorder)
        ]
        if errors:
            recorder_errors.append((recorder, errors))
    recorded = search.find_sessions(actor.workspace_id).filter(recording__isnull=False)
    recent_sessions = list(recorded.select_related("current_branch")[:_MAX_RECENT_SESSIONS])
    return {
        "recorder_errors": recorder_errors,
        "replay_runs": replay_runs,
        "recent_sessions": recent_sessions,
        "counts_by_session": tree.counts_of(recent_sessions),
    }


@workspace_view(Need.READ)
def page(request: HttpRequest, actor: Membership) -> HttpResponse:
    own_recorders = list(recorders.owned_by(actor)) if actor.can_write else []
    recorded_provider_ids = [recorder.provider_id for recorder in own_recorders]
    context = {
        "cards": [_card_context(request, actor, recorder) for recorder in own_recorders],
        "providers": usable_providers(actor).exclude(pk__in=recorded_provider_ids).reverse(),
        "traces": trace_views.card_context(request, actor),
        "holds": holds.waiting(actor),
        "backlog": backlog.of(actor),
        "request_holds": Recorder.RequestHold.choices,
        "reply_holds": Recorder.ReplyHold.choices,
        "retention_days": maintenance.retention_days(actor.workspace_id),
    }
    return render(request, "recording/page.html", context | _activity_context(actor))


@workspace_view(Need.READ)
def activity(request: HttpRequest, actor: Membership) -> HttpResponse:
    return render(request, "recording/activity.html", _activity_context(actor))


@workspace_view(Need.WRITE, "POST")
def create(request: HttpRequest, actor: Membership) -> HttpResponse:
    provider = providers.get(actor, int_param(request.POST, "provider"))
    recorders.ensure(actor, provider)
    return redirect(request, reverse("recorder"))


def _read_replay_options(form: QueryDict) -> ReplayOptions:
    goes_live = bool(form.get("live"))
    until_text = form.get("until", "").strip() if goes_live else ""
    until_step = parse_whole_number(until_text)
    if until_text and not 1 <= (until_step or 0) <= MAX_STEP:
        raise InputError("Give the number of the last step to replay, such as 40, or leave it empty.")
    return ReplayOptions(bool(form.get("ignore_system")), goes_live, until_step)


@workspace_view(Need.WRITE, "POST")
def save(request: HttpRequest, actor: Membership, recorder_id: int) -> HttpResponse:
    recorder = recorders.get(actor, recorder_id)
    form = request.POST
    recorders.set_holds(recorder, form.get("requests", ""), form.get("replies", ""), form.get("tool", ""))
    session_id = form.get("replay", "")
    options = _read_replay_options(form) if session_id else ReplayOptions()
    if (session_id, options) != (recorder.replays, recorder.replay_options):
        recorders.set_replay(recorder, session_id, options)
    return command_done("Saved.")


@workspace_view(Need.WRITE, "POST")
def restart_replay(request: HttpRequest, actor: Membership, recorder_id: int) -> HttpResponse:
    recorders.restart_replay(recorders.get(actor, recorder_id))
    return command_done("The next request begins a new run.")


@workspace_view(Need.WRITE, "POST")
def revoke(request: HttpRequest, actor: Membership, recorder_id: int) -> HttpResponse:
    recorders.revoke(actor, recorders.get(actor, recorder_id).provider)
    return redirect(request, reverse("recorder"))


@workspace_view(Need.WRITE, "POST")
def dismiss_errors(request: HttpRequest, actor: Membership, recorder_id: int) -> HttpResponse:
    maintenance.clear_errors(recorders.get(actor, recorder_id))
    return command_done()


@workspace_view(Need.ADMIN, "POST")
def save_retention(request: HttpRequest, actor: Membership) -> HttpResponse:
    maintenance.set_retention(actor, request.POST.get("days", ""))
    days = maintenance.retention_days(actor.workspace_id)
    if not days:
        return command_done("Recorded sessions are kept for ever.")
    return command_done(f"Recorded sessions are kept for {pluralize(days, 'day')}.")


@workspace_view(Need.READ)
def list_holds(request: HttpRequest, actor: Membership) -> HttpResponse:
    return render(request, "recording/holds.html", {"holds": holds.waiting(actor)})


@workspace_view(Need.WRITE)
def edit_hold(request: HttpRequest, actor: Membership, hold_id: int) -> HttpResponse:
    return render(request, "recording/hold.html", {"hold": holds.get(actor, hold_id)})


@workspace_view(Need.WRITE, "POST")
def release_hold(request: HttpRequest, actor: Membership, hold_id: int) -> HttpResponse:
    holds.release(actor, hold_id, request.POST.get("text"))
    return command_done("Released.")


@workspace_view(Need.WRITE, "POST")
def refuse_hold(request: HttpRequest, actor: Membership, hold_id: int) -> HttpResponse:
    holds.refuse(actor, hold_id)
    return command_done("The program gets an error.")
