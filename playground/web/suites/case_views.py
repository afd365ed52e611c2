"""The views of the table of cases: its edits, its changes for open pages, and its files."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.text import slugify

from playground.core.errors import InputError
from playground.core.limits import MAX_UPLOAD_BYTES, check_size
from playground.core.text import join_words
from playground.importers.cases import CaseFile, read_cases, read_pasted_cases
from playground.models import Branch, Membership
from playground.services.suites import case_edits, cases
from playground.suites.spreadsheets import csv_losses, write_csv
from playground.web.guards import Need, branch_view
from playground.web.responses import command_done, download, field_saved, int_param, render, render_fragment
from playground.web.trials.page_context import branch_context

from .case_table import CaseTable


@branch_view(Need.READ)
def changes(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """The page polls this with the event and the tools that it shows, and gets the rows that may differ."""
    seen_event = int_param(request.GET, "event")
    if seen_event == branch.session.last_event:
        return command_done()
    table = CaseTable(branch)
    has_same_tools = request.GET.get("tools") == table.tools_mark
    rows = table.rows_since(seen_event + 1) if has_same_tools else table.rows
    context = branch_context(actor, branch) | {"table": table, "rows": rows}
    return JsonResponse(
        {
            "event": table.last_event,
            "tools": table.tools_mark,
            "toolsHtml": "" if has_same_tools else render_fragment("suites/cases/tools.html", context),
            "rowsHtml": render_fragment("suites/cases/rows.html", context),
            "deleted": table.keys_deleted_since(seen_event + 1),
        }
    )


@branch_view(Need.WRITE, "POST")
def save_cell(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """A cell's name is its case's key and its field, as in "3fa9 prompt"."""
    key, _, field = request.POST.get("name", "").partition(" ")
    text = request.POST.get("value", "")
    base = request.POST.get("base", "")
    page = request.POST.get("page", "")
    return field_saved(case_edits.save_text(actor, branch.session, key, field, text, base=base, page=page))


@branch_view(Need.WRITE, "POST")
def command(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Does to the cases with these keys what a button asks, such as "delete" or "swap prompt DIGEST"."""
    keys = [key for key in request.POST.get("keys", "").split() if key.isprintable()]
    match request.POST.get("action", "").split():
        case ["delete"]:
            cases.delete(actor, branch.session, keys)
        case ["restore"]:
            cases.restore(actor, branch.session, keys)
        case ["accept"]:
            cases.accept(actor, branch.session, keys)
        case ["swap" | "discard" as verb, field, digest] if keys:
            case_edits.resolve(actor, branch.session, keys[0], field, digest, use=verb == "swap")
        case _:
            raise InputError("There is no such command for cases.")
    return command_done()


def _read_posted(request: HttpRequest, branch: Branch) -> CaseFile:
    upload = request.FILES.get("file")
    if upload is None:
        tool_names = [tool.name for tool in cases.tools_of(branch)]
        return read_pasted_cases(request.POST.get("text", ""), tool_names)
    check_size("The file", upload.size or 0, MAX_UPLOAD_BYTES)
    return read_cases(upload.read())


@branch_view(Need.WRITE, "POST")
def add(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    """Adds the cases of an uploaded file or of pasted text. The page needs their keys to undo that."""
    case_file = _read_posted(request, branch)
    added = cases.add(actor, branch, case_file.cases)
    return JsonResponse({"keys": [case.key for case in added], "notes": case_file.notes})


@branch_view(Need.READ)
def export_dialog(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    all_cases = cases.cases_of(branch.session_id)
    losses = csv_losses(all_cases)
    context = {"count": len(all_cases), "losses": join_words(losses) if losses else ""}
    return render(request, "suites/cases/export.html", branch_context(actor, branch) | context)


@branch_view(Need.READ)
def export(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    file_name = f"{slugify(branch.session.title)[:60] or 'suite'}.cases.csv"
    return download(write_csv(cases.cases_of(branch.session_id)), file_name, "text/csv; charset=utf-8")
