"""The setup column's commands, and the preview of the next request."""

from contextlib import suppress

from asgiref.sync import async_to_sync
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from playground.core import jsontext
from playground.core.errors import InputError, NotFound
from playground.core.text import pluralize
from playground.models import Branch, Membership
from playground.outbound import client, discovery
from playground.outbound.failures import OutboundError
from playground.outbound.redaction import redact_url
from playground.presets.preset import Field
from playground.services.debugger import diagnosis
from playground.services.providers.endpoints import endpoint_for, usable_providers
from playground.services.runs import outgoing
from playground.services.sessions import setting_edits, setup
from playground.services.tools import builtin_tools, guessed_tools, session_tools
from playground.web.guards import Need, branch_view
from playground.web.responses import command_done, field_saved, render

from . import setup_form
from .branch_view import BranchView


@branch_view(Need.WRITE, "POST")
def save_setting(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    form = request.POST
    digest = setting_edits.save(
        actor,
        branch,
        form.get("name", ""),
        form.get("value", ""),
        base=form.get("base", ""),
        page=form.get("page", ""),
    )
    return field_saved(digest)


@branch_view(Need.WRITE, "POST")
def resolve_replaced_text(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Use or discard a text that lost when two edits of one field crossed."""
    form = request.POST
    digest = form.get("use") or form.get("discard", "")
    setting_edits.resolve(actor, branch, request.GET.get("name", ""), digest, use="use" in form)
    return command_done()


@branch_view(Need.WRITE)
def choices(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Render a field whose choices the provider lists. If that fails, the value can still be typed."""
    field = _field_with_fetched_choices(branch, request.GET.get("name", "").removeprefix("extra."))
    options = []
    error_text = ""
    try:
        provider = usable_providers(actor).filter(pk=branch.provider_id or 0).first()
        if provider:
            endpoint = endpoint_for(provider, branch.dialect)
            options = async_to_sync(discovery.list_choices)(endpoint, field.choices_path)
    except (OutboundError, InputError) as error:
        error_text = str(error)

    view = BranchView(actor, branch)
    field_input = setup_form.body_field_input(view, field)
    current = field_input.text
    if options and current and current not in dict(options):
        options.append((current, current))
    context = {"input": field_input, "options": options, "error": error_text}
    return render(request, "sessions/workbench/choices.html", view.context | context)


def _field_with_fetched_choices(branch: Branch, name: str) -> Field:
    preset = setup.preset_of(branch)
    if preset:
        for field in preset.body_fields:
            if field.name == name and field.choices_path:
                return field
    raise NotFound("This provider has no such list.")


@branch_view(Need.WRITE, "POST")
def switch_tools(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Switch tools on or off. This is an autosave: `name` has their ids, and `value` is empty for off."""
    words = request.POST.get("name", "").split()
    use_ids = [int(word) for word in words if word.isdecimal() and len(word) < 10]
    session_tools.set_enabled(actor, branch, use_ids, bool(request.POST.get("value")))
    return command_done()


@branch_view(Need.WRITE, "POST")
def draft_tools(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    uses = guessed_tools.draft(actor, branch)
    return command_done(f"Drafted {pluralize(len(uses), 'tool')} from the calls.")


@branch_view(Need.WRITE, "POST")
def remove_tool(request: HttpRequest, actor: Membership, branch: Branch, use_id: int) -> HttpResponse:
    removal = session_tools.remove(actor, branch, use_id)
    if removal.library_name is None:
        return command_done("Removed the blank tool.")
    if removal.kept_unparsed_text:
        where = f"the library, in the history of {removal.library_name}"
        return command_done(f"Removed from this session. Its JSON does not parse, and is kept in {where}.")
    return command_done("Removed from this session. It stays in the library.")


@branch_view(Need.WRITE, "POST")
def add_builtin_tool(request: HttpRequest, actor: Membership, branch: Branch, index: int) -> HttpResponse:
    use = builtin_tools.add(actor, branch, index)
    if builtin_tools.unfilled_fields(branch, use):
        editor_url = reverse("tool-editor", args=[branch.session_id, branch.pk, use.pk])
        return HttpResponseRedirect(editor_url, status=303)
    return command_done()


@branch_view(Need.READ, "GET", "POST")
def preview(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Show the exact request that Send would make, with the prompt as far as it is typed."""
    view = BranchView(actor, branch)
    # The page posts its own prompt, because the stored draft may be another tab's.
    prompt = request.POST.get("prompt", view.drafts.get("prompt", ""))
    next_request = outgoing.build(branch, prompt)
    encoded = next_request.encoded
    context: dict[str, object] = {"encoded": encoded, "url": encoded.path}
    if branch.provider and branch.provider.is_usable_by(actor.user_id):
        with suppress(InputError):  # The body is worth seeing even while the key is missing.
            endpoint = endpoint_for(branch.provider, branch.dialect)
            headers = client.shown_headers(endpoint, encoded.path, jsontext.dump(encoded.body).encode())
            context |= {"url": redact_url(endpoint.url(encoded.path)), "headers": headers}
    findings = diagnosis.diagnose(branch, next_request)
    context["errors"] = [located.finding for located in findings if located.finding.severity == "error"]
    return render(request, "sessions/workbench/preview.html", view.context | context)
