"""The dialogs about one case: its other expectations with its history, and its making from a step."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from playground.core.errors import InputError
from playground.mocks.conditions import CONDITION_TESTS
from playground.mocks.parameters import properties_of
from playground.models import Branch, Membership, StoredCase
from playground.models.fields import clean_label
from playground.services import access
from playground.services.suites import case_edits, cases, step_cases
from playground.services.tools import session_tools
from playground.suites.descriptions import describe_history
from playground.web.guards import Need, branch_view
from playground.web.responses import render
from playground.web.trials import expectation_rows
from playground.web.trials.expectation_actions import apply_expectation_action
from playground.web.trials.page_context import branch_context

from .views import page_url


class _ExpectationsForm:
    """It stands in for the Trials page's form, so that the same rows and buttons serve a case."""

    def __init__(self, branch: Branch, row: StoredCase) -> None:
        self.schemas = session_tools.parameters_by_name(branch)
        self.arguments_by_tool = {name: list(properties_of(schema)) for name, schema in self.schemas.items()}
        self.expectations = expectation_rows.from_expectations(row.expectations, self.schemas)
        self.seen_digest = case_edits.expectations_digest(row.expectations)
        self.save_error = ""

    def save(self, actor: Membership, row: StoredCase) -> None:
        try:
            typed = [
                each.to_expectation(number, self.schemas) for number, each in enumerate(self.expectations, 1)
            ]
            case_edits.save_expectations(actor, row.session, row.key, typed, base=self.seen_digest)
            self.seen_digest = case_edits.expectations_digest(typed)
        except InputError as error:
            self.save_error = str(error)


def _form_context(
    actor: Membership, branch: Branch, row: StoredCase, form: _ExpectationsForm
) -> dict[str, Any]:
    choices = {"kinds": expectation_rows.KIND_LABELS, "tests": CONDITION_TESTS}
    return branch_context(actor, branch) | choices | {"case": row, "form": form}


@branch_view(Need.READ)
def details(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    row = cases.get_row(branch.session_id, request.GET.get("key", ""))
    context = _form_context(actor, branch, row, _ExpectationsForm(branch, row))
    history = describe_history(row.value.history)
    return render(request, "suites/cases/details.html", context | {"history": history})


@branch_view(Need.WRITE, "POST")
def save_expectations(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """The response is the form as typed, with the reason if it could not be saved."""
    row = cases.get_row(branch.session_id, request.POST.get("key", ""))
    form = _ExpectationsForm(branch, row)
    form.expectations = expectation_rows.from_post(request.POST)
    form.seen_digest = request.POST.get("seen", "")
    apply_expectation_action(form.expectations, request.POST.get("action", ""), form.arguments_by_tool)
    form.save(actor, row)
    return render(request, "suites/cases/expectations.html", _form_context(actor, branch, row, form))


@branch_view(Need.WRITE, "POST")
def add_step(request: HttpRequest, actor: Membership, branch: Branch, depth: int) -> HttpResponse:
    """Adds the step to this session's suite at once, and then offers to move it to another's."""
    step = step_cases.case_at(branch, depth, request.GET.get("call", ""))
    case, is_new = step_cases.add_once(actor, branch, step)
    context = {
        "case": case,
        "is_new": is_new,
        "suite_url": page_url(branch),
        "sessions": step_cases.destinations(branch.session, ""),
    }
    return render(request, "suites/cases/added.html", branch_context(actor, branch) | context)


@branch_view(Need.WRITE)
def destinations(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    sessions = step_cases.destinations(branch.session, clean_label(request.GET.get("q", "")))
    return render(request, "suites/cases/destinations.html", {"sessions": sessions})


@branch_view(Need.WRITE, "POST")
def move(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """The case is added before it is deleted, so a failure between the two loses nothing."""
    row = cases.get_row(branch.session_id, request.POST.get("key", ""))
    target_actor, target = access.open_session(actor.user_id, request.POST.get("session", ""), Need.WRITE)
    target_branch = access.get_branch(target, target.current_branch_id)
    case, is_new = step_cases.add_once(target_actor, target_branch, row.value)
    if target != branch.session and "keep" not in request.POST:
        cases.delete(actor, branch.session, [row.key])
    context = {"case": case, "is_new": is_new, "suite_url": page_url(target_branch), "target": target}
    return render(request, "suites/cases/added.html", context)
