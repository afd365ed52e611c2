"""Manages recorders. A recorder is one person's secret URL for one provider, with its settings."""

import secrets
from datetime import datetime

from django.db.models import F, Q, QuerySet

from playground.core.errors import InputError, NotFound
from playground.models import Membership, Provider, RecordedRequest, Recorder, Session
from playground.models.fields import clean_label
from playground.replaying import ReplayOptions
from playground.services.providers.endpoints import usable_providers
from playground.services.sessions import search

from . import RECORDER_PATH_PREFIX, secret_urls
from .secret_urls import SecretLookup

_REPLAY_FIELDS = ("replays", "replay_goes_live", "replay_until_step", "replay_ignores_system", "replay_run")


def owned_by(actor: Membership) -> QuerySet[Recorder]:
    """Returns the actor's recorders, without those whose provider the actor may no longer use."""
    usable = actor.recorders.filter(provider__in=usable_providers(actor))
    return usable.select_related("provider").order_by("id")


def get(actor: Membership, recorder_id: int) -> Recorder:
    if recorder := owned_by(actor).filter(pk=recorder_id).first():
        return recorder
    raise NotFound("That URL has been revoked.")


def ensure(actor: Membership, provider: Provider) -> Recorder:
    """Returns the actor's recorder for this provider, and creates it if there is none."""
    defaults = secret_urls.new_secret_fields()
    recorder, _ = Recorder.objects.get_or_create(member=actor, provider=provider, defaults=defaults)
    return recorder


def url_of(recorder: Recorder, address: str = "") -> str:
    """Returns the URL to give to a program. `address` is the server's, for when no public URL is set."""
    subject = f"The recorder URL of {recorder.provider.name}"
    return secret_urls.url_of(recorder, RECORDER_PATH_PREFIX, subject, address)


class RecorderLookup(SecretLookup[Recorder]):
    """It finds no recorder whose owner may no longer use the provider."""

    def __init__(self, secret: str) -> None:
        usable = Recorder.objects.filter(Q(provider__owner=None) | Q(provider__owner=F("member__user")))
        super().__init__(secret, usable.select_related("provider").defer("troubles", "replay_run"))


def revoke(actor: Membership, provider: Provider) -> None:
    actor.recorders.filter(provider=provider).delete()


def set_holds(recorder: Recorder, requests: str, replies: str, tool: str) -> None:
    """Sets the recorder's breakpoints: which requests it holds, which replies, and for which tool."""
    if requests not in Recorder.RequestHold.values or replies not in Recorder.ReplyHold.values:
        raise InputError("Choose when to hold from the list.")
    recorder.hold_requests = requests
    recorder.hold_replies = replies
    recorder.hold_tool = clean_label(tool)
    recorder.save(update_fields=["hold_requests", "hold_replies", "hold_tool"])


def set_replay(recorder: Recorder, session_id: str, options: ReplayOptions | None = None) -> None:
    """Makes the recorder answer from this session. With an empty id, requests go to the provider again."""
    session_id = clean_label(session_id)
    is_new = session_id not in ("", recorder.replays)
    if is_new and not search.find_sessions(recorder.member.workspace_id).filter(pk=session_id).exists():
        raise NotFound(f"There is no session {session_id}.")
    if options is None or not session_id:
        options = ReplayOptions()
    recorder.replays = session_id
    recorder.replay_goes_live = options.goes_live
    recorder.replay_until_step = options.until_step
    recorder.replay_ignores_system = options.ignore_system
    recorder.replay_run = {}
    recorder.save(update_fields=_REPLAY_FIELDS)


def restart_replay(recorder: Recorder) -> None:
    """Makes the next request the first of a new run."""
    Recorder.objects.filter(pk=recorder.pk).update(replay_run={})


def new_run_id() -> str:
    return secrets.token_hex(8)


def for_one_run(actor: Membership, provider: Provider) -> Recorder:
    """Returns the actor's recorder without its holds, since there may be no page to release them on."""
    recorder = ensure(actor, provider)
    recorder.member = actor
    recorder.provider = provider
    recorder.hold_requests = Recorder.RequestHold.NEVER
    recorder.hold_replies = Recorder.ReplyHold.NEVER
    return recorder


def sessions_of_run(recorder: Recorder, run_id: str, started: datetime) -> QuerySet[Session]:
    """Returns the sessions that one run of a program has made, the oldest first."""
    recent = search.find_sessions(recorder.member.workspace_id).filter(updated__gte=started)
    requests = RecordedRequest.objects.filter(exchange__session__in=recent, queue_name__endswith=run_id)
    return Session.objects.filter(pk__in=requests.values("exchange__session")).order_by("created")
