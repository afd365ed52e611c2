"""Preparing an imported request to be sent again: choosing its dialect, and adding a provider for it."""

from dataclasses import replace

from django.conf import settings
from django.db import transaction

from playground import dialects, presets
from playground.core import jsontext
from playground.core.errors import InputError
from playground.dialects.urls import base_url_of
from playground.importers.document import Document
from playground.models import Branch, Membership, Session
from playground.presets.preset import Preset
from playground.services.providers import providers
from playground.services.providers.forms import ProviderInput
from playground.services.runs import outgoing, wire
from playground.services.sessions import branch_origin, sessions, setup

from . import imports


def other_dialects(branch: Branch) -> list[str]:
    """Return the other dialects that an import could be read as, until the user has started to work on it."""
    origin = branch_origin.origin_of(branch)
    if not origin.dialects or origin.imported == "tools":
        return []
    has_been_worked_on = (
        branch.tick > 0
        or branch.dialect != origin.dialect
        or branch.session.branches.count() > 1
        or branch.exchanges.count() > 1
    )
    if has_been_worked_on:
        return []
    return [name for name in origin.dialects if name != branch.dialect]


def reimport_as(actor: Membership, branch: Branch, dialect: str) -> Session:
    """Import the same paste in another dialect, as a new session. The old one is deleted, but restorable."""
    if dialect not in other_dialects(branch):
        raise InputError(f"This can no longer be read as {dialect}. Paste it again.")
    (session,) = imports.store(actor, [_rebuild_document(branch, dialect)])
    sessions.delete(actor, branch.session)
    return session


def _rebuild_document(branch: Branch, dialect: str) -> Document:
    """Return the document that the branch was imported from, marked as being in this dialect."""
    origin = branch_origin.origin_of(branch)
    exchange = branch.exchanges.first()
    preset = presets.preset_for_url(origin.url) if "://" in origin.url else None
    document = Document(
        "response" if origin.imported == "response" else "request",
        dialect,
        tuple(origin.dialects),
        preset.name if preset else None,
        url=origin.url,
        headers=origin.headers,
        notes=tuple(origin.notes),
    )
    if exchange is None:
        return replace(document, body=outgoing.build(branch).encoded.body)
    return replace(
        document,
        body=jsontext.parse_or(wire.request_body(exchange).decode()),
        reply=wire.reply_body(exchange),
        status=exchange.status,
        headers=exchange.request_headers,
    )


def suggested_provider(actor: Membership, branch: Branch) -> ProviderInput:
    """Return the values for a new provider's form, as far as the paste reveals them."""
    origin = branch_origin.origin_of(branch)
    preset = _suggested_preset(branch, origin.url)
    base_url = preset.base_url
    if "://" in origin.url:
        base_url = base_url_of(origin.url, dialects.profile_of(branch.dialect))
    server = presets.issuer_of(base_url)
    name = server if preset.name == "custom" and server else preset.name

    # A key from the environment is offered only for its vendor's own server, never for a pasted address.
    key_variable = ""
    if server == presets.issuer_of(preset.base_url) or presets.region_of(base_url, preset):
        key_variable = providers.available_key_variable(actor, preset)
    return ProviderInput(
        name=providers.unused_name(actor, name),
        preset=preset.name,
        base_url=base_url,
        headers=list(origin.headers.items()),
        key_variable=key_variable,
    )


def _suggested_preset(branch: Branch, url: str) -> Preset:
    vendor = dialects.profile_of(branch.dialect).vendor
    if vendor and not url and not branch.preset:
        # Nothing names a vendor, so the guess is the one whose own dialect this is.
        return presets.get(vendor)
    preset = presets.get(branch.preset or "custom")
    if branch.dialect not in dialects.spoken_by(preset) or preset.name == "simulated":
        return presets.get("custom")
    return preset


@transaction.atomic
def add_provider(actor: Membership, branch: Branch, provider_input: ProviderInput) -> None:
    """Create a provider and switch the branch to it.

    The provider gets the branch's dialect and model, so that the request goes out as it came.
    """
    preset = presets.get(provider_input.preset)
    model = branch.settings.model
    dialect = branch.dialect
    if branch.read_as and preset.name not in (branch.preset, "custom"):
        # A dump has no dialect of its own, and another vendor would not know its model.
        dialect = dialects.spoken_by(preset)[0]
        model = "" if branch.preset else model
    provider_input = replace(
        provider_input,
        dialect=dialect,
        models=[model, *preset.models] if model else [],
        shared=actor.is_admin and not settings.TEAM_MODE,
    )
    provider = providers.save_provider(actor, provider_input)
    setup.set_provider(actor, branch, provider.pk)
