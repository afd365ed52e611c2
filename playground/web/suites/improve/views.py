"""The dialogs that start a job, its progress, and the commands on it."""

import json
from typing import Any

from django.http import HttpRequest, HttpResponse

from playground.core.errors import InputError
from playground.models import Branch, Membership
from playground.services.suites import improving, jobs
from playground.web.guards import Need, branch_view
from playground.web.responses import render
from playground.web.trials.page_context import branch_context

from .cards import JobCard, cards_of
from .forms import DraftForm, RewriteForm


def _section(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    context = branch_context(actor, branch) | {"job_cards": cards_of(branch)}
    return render(request, "suites/improve.html", context)


def _forecast(form: DraftForm | RewriteForm) -> dict[str, Any]:
    try:
        return form.forecast()
    except InputError as error:
        return {"forecast_error": str(error)}


def _dialog(request: HttpRequest, form: DraftForm | RewriteForm) -> HttpResponse:
    """Opens the dialog, renews its forecast as the fields change, or starts the job."""
    if request.method == "POST":
        form.start()
        return _section(request, form.actor, form.branch)
    context = branch_context(form.actor, form.branch) | {"form": form}
    if "forecast" in request.GET:
        return render(request, "suites/improve/forecast.html", context | _forecast(form))
    try:
        form.values = form.first_values()
    except InputError as error:
        return render(request, form.template, context | {"obstacle": str(error)})
    return render(request, form.template, context | _forecast(form))


@branch_view(Need.WRITE, "GET", "POST")
def draft(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    return _dialog(request, DraftForm(actor, branch, request.POST or request.GET))


@branch_view(Need.WRITE, "GET", "POST")
def rewrite(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    return _dialog(request, RewriteForm(actor, branch, request.POST or request.GET))


@branch_view(Need.READ)
def progress(request: HttpRequest, actor: Membership, branch: Branch, job_id: int) -> HttpResponse:
    """The page polls this. Once the job has ended, its whole card takes the place of the progress bar."""
    job = jobs.get(branch.session_id, job_id)
    card = JobCard(job)
    context = branch_context(actor, branch) | {"card": card}
    if job.is_busy:
        return render(request, "suites/improve/progress.html", context)
    response = render(request, "suites/improve/card.html", context)
    response["HX-Retarget"] = f"#job-{job.pk}"
    response["HX-Reswap"] = "outerHTML"
    response["HX-Trigger"] = json.dumps({"toolstep:notice": card.title})  # A screen reader says this too.
    return response


@branch_view(Need.WRITE, "POST")
def cancel(request: HttpRequest, actor: Membership, branch: Branch, job_id: int) -> HttpResponse:
    jobs.cancel(actor, jobs.get(branch.session_id, job_id))
    return _section(request, actor, branch)


@branch_view(Need.WRITE, "POST")
def dismiss(request: HttpRequest, actor: Membership, branch: Branch, job_id: int) -> HttpResponse:
    jobs.dismiss(actor, jobs.get(branch.session_id, job_id))
    return _section(request, actor, branch)


@branch_view(Need.WRITE, "POST")
def apply(request: HttpRequest, actor: Membership, branch: Branch, job_id: int) -> HttpResponse:
    improving.apply(actor, jobs.get(branch.session_id, job_id))
    return _section(request, actor, branch)
