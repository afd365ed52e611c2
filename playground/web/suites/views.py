"""The Suite page, which puts together the results, the run form and the table of cases."""

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground.models import Branch, Membership, Session
from playground.services import access
from playground.services.trials.results import cell_of
from playground.web.guards import Need, session_view
from playground.web.responses import int_param, is_htmx, redirect, render
from playground.web.trials.page_context import branch_context

from . import run_form
from .case_table import CaseTable
from .improve.cards import cards_of
from .results.layout import results_context


def page_url(branch: Branch) -> str:
    return f"{reverse('suite', args=[branch.session_id])}?branch={branch.pk}"


@session_view(Need.READ)
def page(request: HttpRequest, actor: Membership, session: Session) -> HttpResponse:
    """The cases are the session's. `?branch=` says whose tools they are checked against and run on."""
    branch = access.get_branch(session, int_param(request.GET, "branch") or session.current_branch_id)
    if cell := cell_of(branch):  # A run has no suite of its own.
        return redirect(request, page_url(cell.trial.branch))
    if is_htmx(request):  # The workbench's button asks by htmx, so that unsaved edits are saved first.
        return redirect(request, page_url(branch))
    context = branch_context(actor, branch) | {"session": session, "table": CaseTable(branch)}
    context |= run_form.page_context(actor, branch)
    context |= results_context(request, session.pk)
    context["job_cards"] = cards_of(branch)
    return render(request, "suites/page.html", context)
