"""Importing a paste, and getting it ready to send: reading it in another dialect, and adding a provider."""

from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground import presets
from playground.core.errors import InputError
from playground.dialects import spoken_by
from playground.importers import reader
from playground.importers.document import Document
from playground.importers.pairing.batches import pair_across_files
from playground.models import Branch, Membership
from playground.services.debugger import duplicates, reproduction, uploads
from playground.services.providers.forms import ProviderInput
from playground.services.sessions import branch_origin
from playground.web.guards import Need, branch_view, workspace_view
from playground.web.responses import command_done, redirect, redirect_to_session, render
from playground.web.sessions.workbench.branch_view import BranchView

_MAX_EARLIER_SHOWN = 8
_MAX_LINES_NAMED = 20


@workspace_view(Need.WRITE, "POST")
def paste(request: HttpRequest, actor: Membership) -> HttpResponse:
    """Import the uploaded files or, if there are none, the pasted text. Ask first if it makes duplicates."""
    documents = _read_upload(request)
    again = request.POST.get("again")
    earlier = None if again == "all" else duplicates.find(actor.workspace_id, documents)
    if earlier and not (again == "new" and earlier.has_more):
        shown = earlier.sessions[:_MAX_EARLIER_SHOWN]
        context = {"earlier": earlier, "shown": shown, "more": len(earlier.sessions) - len(shown)}
        return render(request, "sessions/home/imported_before.html", context)
    upload = uploads.store(actor, documents, without=earlier)
    if len(upload.sessions) == 1:
        return redirect_to_session(request, upload.sessions[0].pk)
    skipped = [str(each.line) for document in documents for each in document.skipped_lines]
    query = {
        "q": f"tag:{upload.tag}" if upload.tag else "",
        "imported": len(upload.sessions),
        "skipped": "-".join(skipped[:_MAX_LINES_NAMED]),
        "guesses": sum(document.is_pairing_guessed for document in documents),
    }
    return redirect(
        request, f"{reverse('home')}?{urlencode({key: query[key] for key in query if query[key]})}"
    )


def _read_upload(request: HttpRequest) -> list[Document]:
    dialect = request.POST.get("dialect") or None
    files = []
    for file in request.FILES.getlist("files"):
        try:
            files.append(reader.read(file.read(), dialect))
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
    if not files:
        return reader.read(request.POST.get("text", ""), dialect)
    return [document for documents in pair_across_files(files) for document in documents]


@branch_view(Need.WRITE, "POST")
def read_as(request: HttpRequest, actor: Membership, branch: Branch, dialect: str) -> HttpResponse:
    session = reproduction.reimport_as(actor, branch, dialect)
    return redirect_to_session(request, session.pk)


@branch_view(Need.WRITE, "GET", "POST")
def add_provider(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Show or submit the short provider form, which is filled in from the paste."""
    if request.method == "GET":
        offered_presets = [
            preset
            for preset in presets.PRESETS.values()
            if branch.dialect in spoken_by(preset) and preset.name != "simulated"
        ]
        context = {
            "suggested": reproduction.suggested_provider(actor, branch),
            "presets": offered_presets,
        }
        return render(request, "debugger/provider.html", BranchView(actor, branch).context | context)

    form = request.POST
    pasted_headers = branch_origin.origin_of(branch).headers
    provider_input = ProviderInput(
        name=form.get("name", ""),
        preset=form.get("preset", ""),
        base_url=form.get("base_url", ""),
        key=form.get("key", ""),
        key_variable="" if form.get("key") else form.get("key_variable", ""),
        headers=[(name, value) for name, value in pasted_headers.items() if name in form.getlist("header")],
        allow_private="allow_private" in form,
    )
    reproduction.add_provider(actor, branch, provider_input)
    return command_done()
