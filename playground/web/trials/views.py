"""The views of the page that plans trials and shows their results."""

import secrets
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from playground.core.errors import InputError, NotFound
from playground.mocks.conditions import CONDITION_TESTS
from playground.models import Branch, Membership, Session, Trial
from playground.services.trials import plans, progress
from playground.services.trials.results import cell_of, plain_trials
from playground.web.guards import Need, branch_view, session_view
from playground.web.responses import command_done, int_param, is_htmx, redirect, render, render_fragment

from .expectation_rows import KIND_LABELS
from .form import TrialForm
from .page_context import branch_context
from .results_view import ResultsView, progress_mark


def _get_trial(session_id: str, trial_number: int) -> Trial:
    trial = Trial.objects.filter(session=session_id, number=trial_number).first()
    if trial is None:
        raise NotFound("This session has no such trial.")
    return trial


def _page_url(branch: Branch) -> str:
    return reverse("trials", args=[branch.session_id, branch.pk])


def results_url(trial: Trial) -> str:
    """Returns the address of the page that shows this trial."""
    if not trial.has_cases:
        return f"{_page_url(trial.branch)}?trial={trial.number}"
    url = f"{reverse('suite', args=[trial.session_id])}?branch={trial.branch_id}"
    return f"{url}&trial={trial.number}" if trial.kind == Trial.Kind.SUITE else url


def _form_context(form: TrialForm) -> dict[str, Any]:
    context = branch_context(form.actor, form.branch) | {
        "form": form,
        "kinds": KIND_LABELS,
        "tests": CONDITION_TESTS,
    }
    try:
        context["forecast"] = form.forecast()
    except InputError as error:
        context["forecast_error"] = str(error)
    return context


@branch_view(Need.READ)
def page(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    if cell := cell_of(branch):  # A run has no trials of its own, so this leads to the one that it is in.
        return redirect(request, results_url(cell.trial))
    if is_htmx(request):  # The workbench's button asks by htmx, so that unsaved edits are saved first.
        return redirect(request, _page_url(branch))
    if trial_number := int_param(request.GET, "trial"):
        trial: Trial | None = _get_trial(branch.session_id, trial_number)
    else:
        trial = plain_trials(branch.session_id).first()
    if trial and trial.has_cases:
        return redirect(request, results_url(trial))
    context = {
        "session": branch.session,
        "results": ResultsView(trial) if trial else None,
        "ticket": secrets.token_hex(8),
    }
    form = TrialForm.from_branch(actor, branch)
    form.is_from_cut_off_run = "cut-off" in request.GET
    return render(request, "trials/page.html", _form_context(form) | context)


@branch_view(Need.WRITE, "POST")
def submit(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Saves the form, and starts a trial if asked. The response is the form as typed, with any error."""
    form = TrialForm.from_post(actor, branch, request.POST)
    action = request.POST.get("action", "")
    if action == "run":
        form.save()
        results_view = ResultsView(form.start_trial(request.POST.get("ticket", "")))
        context = _form_context(form) | {"results": results_view}
        results_html = render_fragment("trials/results.html", context)
        return HttpResponse(render_fragment("trials/form.html", context) + results_html)
    form.apply_action(action)
    save_error = ""
    try:
        form.save()
    except InputError as error:
        save_error = str(error)
    return HttpResponse(render_fragment("trials/form.html", _form_context(form) | {"save_error": save_error}))


@branch_view(Need.READ)
def results(request: HttpRequest, actor: Membership, branch: Branch, number: int) -> HttpResponse:
    """The page polls this while a trial runs, and gets no content if it is up to date."""
    trial = _get_trial(branch.session_id, number)
    if trial.has_cases:
        return redirect(request, results_url(trial))
    if request.GET.get("mark") == progress_mark(trial):
        return command_done()
    context = branch_context(actor, branch) | {"results": ResultsView(trial)}
    return render(request, "trials/results.html", context)


@session_view(Need.WRITE, "POST")
def cancel(request: HttpRequest, actor: Membership, session: Session, number: int) -> HttpResponse:
    progress.cancel(actor, _get_trial(session.pk, number))
    return command_done()


@branch_view(Need.WRITE, "POST")
def expect_run(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Makes expectations from one run of a trial, and saves them on the branch that it was made from."""
    cell = cell_of(branch)
    if cell is None or branch.parent is None:
        raise NotFound("This branch is not a run of a trial.")
    if cell.case:
        raise InputError("This is a run of a case. Change what it expects on the Suite page.")
    start = branch.fork_depth
    scope = cell.trial.scope
    plans.save(actor, branch.parent, start, scope, plans.suggest_expectations(branch, start, scope))
    query = "?cut-off" if plans.TrialPlan(branch).is_own_run_cut_off(start, scope) else ""
    return redirect(request, _page_url(branch.parent) + query)
