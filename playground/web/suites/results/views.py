"""The views behind the results of a suite."""

from django.http import HttpRequest, HttpResponse

from playground.core.errors import NotFound
from playground.models import Branch, Membership, Session
from playground.services.sessions.drafts import digest_of
from playground.services.suites import descriptions, results
from playground.web.guards import Need, branch_view, session_view
from playground.web.responses import branch_url, command_done, field_saved, int_param, redirect, render
from playground.web.trials.lineup import stored_ticket
from playground.web.trials.page_context import branch_context

from .layout import (
    ResultsLayout,
    asked_trial,
    failed_with_right_tool,
    results_context,
    results_mark,
    unjudged_runs,
)
from .prompts import prompt_rows

_PROMPTS_AT_ONCE = 100


@branch_view(Need.READ)
def show(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """The page polls this, and gets no content if it is up to date."""
    trial = asked_trial(request, branch.session_id)
    if trial is None or request.GET.get("mark") == results_mark(trial):
        return command_done()
    context = branch_context(actor, branch) | results_context(request, branch.session_id)
    return render(request, "suites/results.html", context)


@branch_view(Need.READ)
def prompts(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Lists the prompts of a cell of the matrix, or those of the `group` that is named."""
    trial = results.get_trial(branch.session_id, int_param(request.GET, "trial"))
    layout = ResultsLayout(trial, request.GET.dict())
    group = request.GET.get("group", "")
    expected = request.GET.get("expected", "")
    chosen = request.GET.get("chosen", "")
    if group in ("fixed", "broken"):
        rows = getattr(layout.change, group, [])
    elif group == "failed":
        rows = prompt_rows(failed_with_right_tool(layout.variant))
    elif group == "unjudged":
        rows = prompt_rows(unjudged_runs(layout.variant))
    else:
        rows = prompt_rows(layout.scores.cells.get((expected, chosen), []))
    start = int_param(request.GET, "start")
    end = start + _PROMPTS_AT_ONCE
    context = branch_context(actor, branch) | {
        "results": layout,
        "group": group,
        "expected": expected,
        "chosen": chosen,
        "count": len(rows),
        "rows": rows[start:end],
        "next_start": end if end < len(rows) else 0,
    }
    template = "suites/results/more_prompts.html" if start else "suites/results/prompts_dialog.html"
    return render(request, template, context)


@session_view(Need.READ)
def open_run(request: HttpRequest, actor: Membership, session: Session, cell_id: int) -> HttpResponse:
    branch = Branch.objects.filter(session=session, runs__cell=cell_id).first()
    if branch is None:
        raise NotFound("This run was never started.")
    return redirect(request, branch_url(branch))


@branch_view(Need.WRITE, "POST")
def describe(request: HttpRequest, actor: Membership, branch: Branch, use_id: int) -> HttpResponse:
    text = request.POST.get("value", "")
    descriptions.save(actor, branch, use_id, text, request.POST.get("base", ""))
    return field_saved(digest_of(text))


@branch_view(Need.WRITE, "POST")
def run_again(request: HttpRequest, actor: Membership, branch: Branch, number: int) -> HttpResponse:
    earlier = results.get_trial(branch.session_id, number)
    results.run_again(actor, earlier, stored_ticket(request.POST.get("ticket", "")))
    return command_done()
