from contextlib import suppress
from dataclasses import replace

from asgiref.sync import async_to_sync
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground import presets
from playground.models import Membership, Provider
from playground.outbound import catalog
from playground.outbound.failures import OutboundError
from playground.services import providers as service
from playground.services.endpoints import endpoint_for, usable_providers
from playground.services.provider_fields import MAX_MODELS, Entry
from playground.transcript.limits import InputError

from ..guards import Need, workspace_view
from ..responses import go_to, number, render
from .form import form_context, local_next, takes_the_form

_PATIENCE_SECONDS = 3


def _trouble(provider: Provider) -> str:
    try:
        endpoint_for(provider)
    except InputError as error:
        return str(error)
    return ""


@workspace_view(Need.READ)
def providers(request: HttpRequest, actor: Membership) -> HttpResponse:
    rows = [
        (provider, presets.get(provider.preset), service.may_change(actor, provider), _trouble(provider))
        for provider in usable_providers(actor)
    ]
    context = {"rows": rows, "team": settings.TEAM_MODE, "cleared": number(request.GET, "cleared")}
    return render(request, "providers/list.html", context | {"next": local_next(request)})


@workspace_view(Need.WRITE)
def new_provider(request: HttpRequest, actor: Membership) -> HttpResponse:
    if "preset" not in request.GET:
        context = {"presets": presets.PRESETS.values(), "next": local_next(request)}
        return render(request, "providers/presets.html", context)
    preset = presets.get(request.GET.get("preset", ""))
    provider = Provider(
        name=service.free_name(actor, preset.name),
        owner_id=None if actor.is_admin and not settings.TEAM_MODE else actor.user_id,
        preset=preset.name,
        dialect=preset.dialect,
        base_url=preset.base_url,
        model_names=list(preset.models),
    )
    return render(request, "providers/form.html", form_context(request, actor, provider))


@workspace_view(Need.WRITE)
def edit_provider(request: HttpRequest, actor: Membership, provider_id: int) -> HttpResponse:
    provider = service.open_provider(actor, provider_id)
    return render(request, "providers/form.html", form_context(request, actor, provider))


@workspace_view(Need.WRITE, "POST")
@takes_the_form
def save(request: HttpRequest, actor: Membership, entry: Entry, provider_id: int | None) -> HttpResponse:
    before = None if provider_id is None else service.open_provider(actor, provider_id)
    if before is None:
        entry = _with_listed_models(actor, entry)
    provider = service.save_provider(actor, entry, provider_id)
    moved = before is not None and before.base_url != provider.base_url
    if before and moved and before.has_key and not provider.has_key:
        return go_to(request, f"{reverse('providers')}?cleared={provider.pk}")
    return go_to(request, local_next(request) or reverse("providers"))


def _with_listed_models(actor: Membership, entry: Entry) -> Entry:
    """A new provider with no model takes its server's list, where that comes quickly."""
    provider = service.configured(actor, entry)
    if not provider.model_names:
        with suppress(OutboundError, InputError):
            listed = async_to_sync(catalog.list_models)(endpoint_for(provider), _PATIENCE_SECONDS)
            return replace(entry, models=listed[:MAX_MODELS])
    return entry


@workspace_view(Need.WRITE, "POST")
def remove(request: HttpRequest, actor: Membership, provider_id: int) -> HttpResponse:
    service.remove_provider(actor, provider_id)
    return go_to(request, reverse("providers"))
