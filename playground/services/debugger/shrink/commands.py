"""Starting and cancelling a search, and deciding which requests can have one and who gets its probes."""

from django.db import transaction

from playground import dialects
from playground.core.errors import Conflict, InputError, NotFound
from playground.core.jsontext import JsonObject
from playground.doctor.rules.refusals import LOOP_LIMIT_REACHED, MODEL_NOT_FOUND, PROGRAM_FAILED
from playground.models import Branch, Exchange, Membership, Provider, Shrink
from playground.models.runs import BUSY_STATES
from playground.services import hub
from playground.services.debugger import diagnosis, imports
from playground.services.events import changing, record
from playground.services.providers.endpoints import endpoint_for, usable_providers
from playground.shrinking import MAX_BUDGET, can_be_shrunk
from playground.transcript.requests import ProviderError

from .refused import RefusedRequest

# No part of a request causes these, whatever their status.
_UNRELATED_CODES = (MODEL_NOT_FOUND.code, PROGRAM_FAILED.code, LOOP_LIMIT_REACHED.code)


def shrinkable_numbers(branch: Branch) -> set[int]:
    """Return the numbers of the branch's requests that may have been refused for something that they hold."""
    failed = branch.exchanges.filter(state=Exchange.State.FAILED, status__isnull=False, request_size__gt=0)
    rows = failed.values_list("number", "status", "failure")
    return {number for number, status, failure in rows if _may_be_about_request(status, failure)}


def _may_be_about_request(status: int | None, failure: JsonObject) -> bool:
    code = failure.get("code")
    # Below 400, a failure has a code only if the reply held an error. Otherwise it just broke off.
    is_refusal = bool(code) or (status or 0) >= 400
    if not is_refusal or code in _UNRELATED_CODES:
        return False
    return can_be_shrunk(ProviderError(failure.get("words", "")), status)


def open_refusal(branch: Branch, number: int) -> Exchange:
    exchange = branch.exchanges.select_related("setup").filter(number=number).first()
    if exchange is None:
        raise NotFound(f"This branch has no request {number}.")
    if exchange.is_reported:
        raise InputError(
            f"The {exchange.reported['by']} does not hold the bytes of request {number}. "
            "Send it to a provider first, and search that refusal."
        )
    if number not in shrinkable_numbers(branch):
        raise InputError(
            f"Request {number} was not refused for what it holds, so there is no cause to find in it."
        )
    has_model = exchange.setup.settings.model or branch.settings.model
    if dialects.profile_of(exchange.setup.dialect).names_model_in_url and not has_model:
        raise InputError(
            f"Request {number} does not say which model refused it. Enter that under Setup first."
        )
    return exchange


def providers_for(actor: Membership, branch: Branch, exchange: Exchange) -> list[Provider]:
    """Return the provider that refused the request or, if the actor lacks it, all that could take it."""
    if refuser := exchange.setup.find_provider(usable_providers(actor)):
        return [refuser]
    candidates = imports.providers_for_dialect(actor, exchange.setup.dialect)
    real = [provider for provider in candidates if not provider.is_simulated]
    return sorted(real, key=lambda provider: provider.pk != branch.provider_id)


def latest_id(branch: Branch) -> int:
    return branch.shrinks.order_by("-id").values_list("pk", flat=True).first() or 0


def start(
    actor: Membership, branch: Branch, number: int, provider_id: int, budget: int, seen_id: int
) -> Shrink:
    """Queue a search for the cause of this request's refusal.

    A double click or a second tab can give the command twice. `seen_id` is the branch's `latest_id` as the
    form saw it. It is compared under the lock, so only the first of the two is carried out.
    """
    exchange = open_refusal(branch, number)
    RefusedRequest.of(exchange)  # A body that cannot be read is reported now, and not by the runner.
    if not 1 <= budget <= MAX_BUDGET:
        raise InputError(f"Give a whole number of requests from 1 to {MAX_BUDGET:,}.")
    provider = next((each for each in providers_for(actor, branch, exchange) if each.pk == provider_id), None)
    if provider is None:
        raise InputError(f"Choose a provider that you may use, and that speaks {exchange.setup.dialect}.")
    endpoint_for(provider)  # So is a key that is missing.
    with changing(branch):
        if seen_id != latest_id(branch) or branch.shrinks.filter(state__in=BUSY_STATES).exists():
            raise Conflict("A search was already started, here or in another tab. Nothing was sent twice.")
        if branch.provider is None and branch.dialect == exchange.setup.dialect:
            _give_provider(actor, branch, provider)
        shrink = Shrink.objects.create(
            session_id=branch.session_id,
            branch=branch,
            exchange=exchange,
            user_id=actor.user_id,
            provider=provider,
            provider_name=provider.name,
            budget=budget,
        )
        record(branch, "shrink", f"Began to look for the cause of the refusal of request {number}", actor)
        transaction.on_commit(hub.wake_runner)
    diagnosis.refresh(branch)  # This takes away the marks of the search before.
    return shrink


def _give_provider(actor: Membership, branch: Branch, provider: Provider) -> None:
    """Let a pasted branch, and so its fix, be sent. Its dialect and model stay, as they do in the probes."""
    branch.provider = provider
    branch.preset = provider.preset
    branch.save(update_fields=["provider", "preset"])
    record(branch, "setup", f"Switched to provider {provider.name}", actor, respelled=True)


def cancel(actor: Membership, branch: Branch) -> None:
    """Cancel a queued search at once, and ask the runner to stop a running one."""
    with changing(branch):
        busy = branch.shrinks.filter(state__in=BUSY_STATES, stop_requested=False)
        # A runner claims a search without the lock, so each of these updates checks the state itself.
        was_queued = busy.filter(state=Shrink.State.QUEUED).update(state=Shrink.State.CANCELLED)
        if was_queued or busy.update(stop_requested=True):
            record(branch, "shrink", "Cancelled the search for the cause", actor)
            transaction.on_commit(hub.wake_all_runners)
