"""The runner's side of a search: claiming it, saving how far it has come, and ending it.

A request is counted before it is sent. A search whose process is gone keeps the smallest request so far, and
is never taken up again unasked, since its requests may be billed.
"""

from dataclasses import asdict, dataclass

from django.db.models import QuerySet
from django.utils import timezone

from playground.core.errors import Conflict, Forbidden, InputError
from playground.core.jsontext import JsonObject
from playground.models import Membership, Shrink
from playground.outbound.endpoint import Endpoint
from playground.services.debugger import diagnosis
from playground.services.events import changing, record
from playground.services.providers.endpoints import endpoint_for
from playground.services.runs import leases
from playground.shrinking import Outcome, Progress

from . import outcomes, smallest
from .refused import RefusedRequest

INTERRUPTION = leases.INTERRUPTION | {
    "cause": "The search was interrupted: its server stopped, or lost its database.",
    "hint": "Nothing is sent again unasked, since it may be billed.",
}


@dataclass(frozen=True)
class Plan:
    """What a runner needs for a search that it has claimed."""

    request: RefusedRequest
    endpoint: Endpoint
    budget: int


def claim(limit: int) -> tuple[list[int], list[int]]:
    """Claim up to `limit` queued searches. Return their ids, and those of the searches that must stop."""
    return leases.claim_jobs(Shrink, limit)


def _owned(shrink_id: int) -> QuerySet[Shrink]:
    return leases.owned_among(Shrink.objects.filter(pk=shrink_id))


def _load_owned(shrink_id: int) -> Shrink:
    related = ("branch", "session", "provider", "exchange__setup")
    large = ("smallest", "exchange__request_delta", "exchange__reply_packed")
    shrink = _owned(shrink_id).select_related(*related).defer(*large).first()
    if shrink is None:
        raise Conflict(INTERRUPTION["cause"])
    return shrink


def _starter(shrink: Shrink) -> Membership | None:
    """Return whoever started the search, if they may still change the session."""
    actor = Membership.of_user(shrink.user_id or 0).filter(workspace=shrink.session.workspace_id).first()
    return actor if actor and actor.can_write else None


def _permitted_endpoint(shrink: Shrink) -> Endpoint:
    """Return where the probes go. Access can be lost at any time, so each probe checks it again."""
    actor = _starter(shrink)
    if actor is None:
        raise Forbidden("Whoever started this search may no longer change the session.")
    if shrink.session.deleted:
        raise InputError("The session was deleted during the search.")
    if shrink.provider is None or not shrink.provider.is_usable_by(actor.user_id):
        raise InputError(f"Provider {shrink.provider_name} was removed, or is no longer shared.")
    return endpoint_for(shrink.provider, shrink.exchange.setup.dialect)


def plan(shrink_id: int) -> Plan:
    shrink = _load_owned(shrink_id)
    return Plan(RefusedRequest.of(shrink.exchange), _permitted_endpoint(shrink), shrink.budget)


def save(shrink_id: int, endpoint: Endpoint, progress: Progress, smaller: JsonObject | None) -> None:
    """Store the progress, with any new smallest request. Raises InputError if the search must end."""
    shrink = _load_owned(shrink_id)
    if _permitted_endpoint(shrink) != endpoint:
        raise Conflict(f"Provider {shrink.provider_name} was changed during the search.")
    fields: JsonObject = {"progress": asdict(progress), "progressed": timezone.now()}
    if smaller is not None:
        fields["smallest"] = smaller
    with changing(shrink.branch):
        if _owned(shrink_id).update(**fields):
            record(shrink.branch, "shrink")


def release(
    shrink_id: int, state: Shrink.State, outcome: Outcome | None, failure: JsonObject | None = None
) -> None:
    """End the search. It does nothing if this process no longer owns it."""
    owned = _owned(shrink_id)
    if outcome:
        owned.update(outcome=outcomes.to_stored(outcome), smallest=outcome.smallest)
        # The culprit is marked first, so that no page shows the outcome without its mark and its fix.
        for shrink in owned:
            diagnosis.refresh(shrink.branch)
    _finish(owned, state, failure or {})


def interrupt_abandoned() -> None:
    abandoned = leases.abandoned_among(Shrink.objects.filter(state=Shrink.State.RUNNING))
    _finish(abandoned, Shrink.State.INTERRUPTED, INTERRUPTION)


def _finish(selected: QuerySet[Shrink], state: Shrink.State, failure: JsonObject) -> None:
    """End each of these searches, and give its smallest request a branch."""
    for shrink in selected.all():
        with changing(shrink.branch):
            # Another process may have renewed or ended it since the query, so check again under the lock.
            still_selected = selected.filter(pk=shrink.pk)
            if not still_selected.update(state=state, failure=failure, owner="", lease_until=None):
                continue
            if actor := _starter(shrink):
                shrink.smallest_branch = smallest.create_branch(actor, shrink)
                shrink.save(update_fields=["smallest_branch"])
            record(shrink.branch, "shrink", failure.get("cause") or shrink.outcome.get("summary", ""))
        if shrink.smallest_branch:
            diagnosis.refresh(shrink.smallest_branch)
