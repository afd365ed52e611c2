"""Creating, renaming, deleting and restoring sessions."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from playground import dialects
from playground.models import Branch, Membership, Provider, Session
from playground.models.fields import clean_label
from playground.models.runs import BUSY_STATES
from playground.models.sessions import PROMPT_TITLE_LENGTH
from playground.services.events import locked, record, record_typing
from playground.services.providers.endpoints import usable_providers
from playground.services.runs import runs
from playground.services.tools import session_tools
from playground.services.tracing import expiry
from playground.transcript import codec
from playground.transcript.requests import Request, Settings

from . import history, search

KEPT_AFTER_DELETION = timedelta(days=30)


@transaction.atomic
def create(
    actor: Membership,
    request: Request,
    *,
    provider: Provider | None,
    dialect: str,
    preset: str = "",
    title: str = "",
) -> Branch:
    """Create a session with one branch that holds this request, and return the branch."""
    title = clean_label(title) or title_for(request)
    session = Session.objects.create(workspace_id=actor.workspace_id, title=title, author=actor.name)
    branch = add_conversation(actor, session, request, provider=provider, dialect=dialect, preset=preset)
    session.current_branch = branch
    session.save(update_fields=["current_branch"])
    search.index_labels(session)
    return branch


def title_for(request: Request) -> str:
    first_prompt = next((message.text for message in request.messages if message.role == "user"), "")
    return clean_label(first_prompt, PROMPT_TITLE_LENGTH)


def add_conversation(
    actor: Membership,
    session: Session,
    request: Request,
    *,
    provider: Provider | None,
    dialect: str,
    preset: str = "",
) -> Branch:
    """Add a branch that holds this request, and that shares no message with the session's others."""
    branch = Branch.objects.create(
        session=session,
        provider=provider,
        preset=provider.preset if provider else preset,
        dialect=dialect,
        settings_data=codec.to_json(request.settings),
    )
    session_tools.add_many(actor, branch, request.tools, listed=False)
    history.append(branch, request.messages)
    return branch


def create_blank(actor: Membership) -> Branch:
    """Create an empty session on the provider and model that the actor most likely wants."""
    provider, model = _default_provider_and_model(actor)
    if provider is None:
        return create(actor, Request(), provider=None, dialect=dialects.DEFAULT)
    settings = Settings(model=model or next(iter(provider.model_names), ""), stream=True)
    return create(actor, Request(settings=settings), provider=provider, dialect=provider.dialect)


def _default_provider_and_model(actor: Membership) -> tuple[Provider | None, str]:
    """Return the real provider and model last worked with, unless a provider has been added since."""
    newest = usable_providers(actor).last()
    recent = Session.objects.filter(workspace=actor.workspace_id, deleted=None).order_by("-updated")[:20]
    for session in recent.select_related("current_branch__provider"):
        branch = session.current_branch
        if branch is None or branch.provider is None:
            continue
        if branch.provider.is_simulated or not branch.provider.is_usable_by(actor.user_id):
            continue
        if newest and session.updated > newest.created:
            return branch.provider, branch.settings.model
        break
    return newest, ""


def rename(actor: Membership, session: Session, title: str) -> None:
    with locked(session.pk):
        session.refresh_from_db(fields=["tags"])
        session.title = clean_label(title)
        session.save(update_fields=["title"])
        search.index_labels(session)
        record_typing(session, "session", "Renamed the session", actor)


def delete(actor: Membership, session: Session) -> None:
    """Stop the session's runs and mark it as deleted. It can be restored until `purge_deleted` removes it."""
    with locked(session.pk):
        for branch in session.branches.filter(runs__state__in=BUSY_STATES):
            runs.stop(actor, branch)
        Session.objects.filter(pk=session.pk).update(deleted=timezone.now())
        record(session, "session", "Deleted the session", actor)


def restore(actor: Membership, session: Session) -> None:
    with locked(session.pk):
        Session.objects.filter(pk=session.pk).update(deleted=None)
        expiry.resume_session(session.pk)
        record(session, "session", "Restored the session", actor)


def purge_deleted() -> None:
    for session in Session.objects.filter(deleted__lt=timezone.now() - KEPT_AFTER_DELETION):
        session.delete()
