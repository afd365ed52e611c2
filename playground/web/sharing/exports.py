"""The view of the Export dialog, and the HTML page of a session that opens offline."""

import base64
import hashlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify

from playground.exporters.markdown import as_markdown
from playground.models import Branch, Membership
from playground.redaction import Redactor, redact_file
from playground.transcript.session_file import SessionFile, write_session
from playground.web.guards import Need, branch_view
from playground.web.responses import download, render, render_fragment
from playground.web.runs.steps.pagination import TurnPage

from .choices import DialogChoices
from .file_branch import FileBranch

_STYLES = (
    "base",
    "controls",
    "components",
    "steps",
    "contexts",
    "sub-agents",
    "panes",
    "comments",
    "sharing",
)
# Content is escaped, so these can only be our own attributes. Icons are defined once for the page.
_ID_OR_ANCHOR = re.compile(r'( id="| href="#)(?!i-)')


def file_name(file: SessionFile, extension: str) -> str:
    return f"{slugify(file.title)[:60] or 'session'}.toolstep.{extension}"


class _OfflineSection(NamedTuple):
    anchor: str
    name: str
    html: SafeString


def _branch_sections(file: SessionFile) -> Iterator[_OfflineSection]:
    """A section for each branch, without the messages that an earlier section has.

    The current branch comes first and keeps the plain anchors. Those of the others get a prefix.
    """
    current_id = file.branch()["id"]
    other_ids = [entry["id"] for entry in file.entries("branches") if entry["id"] != current_id]
    shown_message_ids: set[int] = set()
    for branch_id in [current_id, *other_ids]:
        file_branch = FileBranch(file, branch_id)
        already_shown = len(shown_message_ids.intersection(file_branch.messages))
        rows = file_branch.whole_turns(already_shown + 1, file_branch.head_depth)
        shown_message_ids.update(file_branch.messages)
        skipped = rows[0].depth - 1 if rows else file_branch.head_depth
        context = file_branch.context | {"turn_page": TurnPage(file_branch, rows), "skipped": skipped}
        prefix = "" if branch_id == current_id else f"branch-{branch_id}-"
        html = _ID_OR_ANCHOR.sub(rf"\g<1>{prefix}", render_fragment("sharing/offline_branch.html", context))
        yield _OfflineSection(f"{prefix}top", file_branch.branch.name, mark_safe(html))


def offline_page(file: SessionFile) -> str:
    """The session as one HTML page. Its security policy allows only its own style sheet, by digest."""
    style = "".join((settings.STATIC_DIR / "css" / f"{name}.css").read_text("utf-8") for name in _STYLES)
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    sections = list(_branch_sections(file))
    context = {"file": file, "style": mark_safe(style), "digest": digest, "sections": sections}
    context["cases"] = FileBranch(file, file.branch()["id"]).cases
    return render_fragment("sharing/offline.html", context)


@branch_view(Need.READ, "GET", "POST")
def export(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    choices = DialogChoices(branch, request.POST, for_link=False)
    if request.method == "GET":
        context = {"sid": branch.session_id, "bid": branch.pk, "choices": choices}
        return render(request, "sharing/export.html", context)
    file = redact_file(choices.file, Redactor(choices.redactions))
    export_format = request.POST.get("format")
    if export_format == "markdown":
        return render(request, "sharing/markdown.html", {"text": as_markdown(file)})
    if export_format == "html":
        return download(offline_page(file), file_name(file, "html"), "text/html; charset=utf-8")
    return download(write_session(file), file_name(file, "json"), "application/json")
