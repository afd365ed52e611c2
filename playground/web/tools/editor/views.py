"""Views that open the tool editor and apply its edits. Each responds with the whole editor."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest, HttpResponse

from playground.core import jsontext
from playground.core.errors import InputError, NotFound
from playground.core.limits import MAX_RESULT_BYTES, check_size
from playground.models import Branch, BranchTool, Membership
from playground.services.tools import divergence, guessed_tools, kept_edits, library, session_tools
from playground.web import diffs
from playground.web.guards import Need, branch_view
from playground.web.responses import render

from . import checks, commands
from .badges import arrange_badges
from .state import EditorNotice, EditorState
from .tabs import TABS
from .working_copy import WorkingCopy, row_key, short_digest, stored_revisions


@dataclass(frozen=True)
class ConflictDiff:
    """How the outcomes of Take theirs and Keep mine differ. The other edits of both sides are in both."""

    part: str
    revision: int
    other_editor: str
    diff: list[diffs.DiffRow]


def _conflict_diff(editor: EditorState, part: str) -> ConflictDiff:
    theirs = editor.merge(part, mine_wins=False).text
    mine = editor.merge(part, mine_wins=True).text
    name = editor.shown_name(editor.other_editor(part))
    return ConflictDiff(part, stored_revisions(editor.use)[part], name, diffs.compare_texts(theirs, mine))


def _banners_context(editor: EditorState) -> dict[str, Any]:
    """Return what the editor says, above its tabs' content, about other people's changes."""
    copy = editor.working_copy
    if editor.is_removed:
        return {"remover": session_tools.remover_of(editor.branch, editor.use.pk)}
    replacements = kept_edits.unseen_replacements(editor.actor, editor.use.version.tool)
    return {
        "conflicts": [_conflict_diff(editor, part) for part in copy.conflicts],
        "replacement": replacements.exclude(pk__in=copy.replaced_ids).first(),
        "divergence": divergence.find(editor.use),
    }


def _render_editor(request: HttpRequest, editor: EditorState) -> HttpResponse:
    copy = editor.working_copy
    is_builtin = bool(editor.use.version.value.builtin_of)
    tabs = [tab for tab in TABS if tab.for_builtins or not is_builtin]
    if editor.is_removed:
        tabs = [tab for tab in tabs if tab.name != "live"]  # That tab saves through the session's tool.
    tab = next((tab for tab in tabs if tab.name == copy.tab), tabs[0])
    copy.tab = tab.name
    copy.tool_id = editor.use.version.tool_id
    notice_diff = []
    if editor.notice and editor.notice.text_before:
        notice_diff = diffs.compare_texts(editor.notice.text_before, copy.text)
    report = checks.check_tool(editor)
    context: dict[str, Any] = {
        "branch": editor.branch,
        "use": editor.use,
        "editor": editor,
        "is_guessed": guessed_tools.is_guessed(editor.use) and not editor.is_removed,
        "working_copy": copy,
        "state_token": copy.to_token(editor.use),
        "content_digest": short_digest([copy.text, copy.rules, copy.unread]),
        "moves": jsontext.dump(editor.moves),
        "tabs": tabs,
        "tab": tab,
        **_banners_context(editor),
        "notice_diff": notice_diff,
        "parse_error": editor.parse_error(),
        "report": report,
        "badges": arrange_badges(editor, report.verdicts),
    }
    return render(request, "tools/editor/editor.html", context | tab.context(editor, report))


@branch_view(Need.READ)
def open_editor(request: HttpRequest, actor: Membership, branch: Branch, use_id: int) -> HttpResponse:
    editor = EditorState.resume(actor, branch, session_tools.get(branch, use_id))
    if requested_tab := request.GET.get("tab"):
        editor.working_copy.tab = requested_tab
    elif editor.parse_error():
        editor.working_copy.tab = "json"
    return _render_editor(request, editor)


@branch_view(Need.WRITE, "POST")
def add_tool(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    use = session_tools.add_blank(actor, branch)
    editor = EditorState(actor, branch, use, WorkingCopy.from_stored(use), focus=row_key("tool", ""))
    return _render_editor(request, editor)


def _editor_for(actor: Membership, branch: Branch, use_id: int, token: str) -> EditorState:
    """Return the editor that posted this token. It lives on if someone has removed its tool meanwhile."""
    try:
        use = session_tools.get(branch, use_id)
    except NotFound as missing:
        try:
            copy = WorkingCopy.from_token(token, use_id)
            [version] = library.latest_versions_of(actor, [copy.tool_id])
        except InputError:
            raise missing from None
        stand_in = BranchTool(pk=use_id, branch=branch, version=version)
        return EditorState(actor, branch, stand_in, copy, is_removed=True)
    return EditorState(actor, branch, use, WorkingCopy.from_token(token, use_id))


@branch_view(Need.WRITE, "POST")
def change(request: HttpRequest, actor: Membership, branch: Branch, use_id: int) -> HttpResponse:
    """Apply one command or one field's edit to the posted working copy, and save it."""
    posted = request.POST
    token = posted.get("state", "")
    editor = _editor_for(actor, branch, use_id, token)
    before = WorkingCopy.from_token(token, use_id)
    value = posted.get("value", "")
    check_size("The text", value, MAX_RESULT_BYTES)
    command = commands.COMMANDS.get(posted.get("command", ""))
    if command is None and "element" not in posted:
        raise InputError("The editor has no such command.")
    try:
        if command:
            command(editor, value)
        else:
            commands.edit_field(editor, posted["element"], value, posted.get("base", ""))
    except InputError as error:
        editor.working_copy = WorkingCopy.from_token(token, use_id)  # This undoes a half-applied command.
        editor.notice = EditorNotice(str(error), is_error=True)
    editor.store_edits(before)
    if posted.get("command") == "look":
        editor.load_changes(is_typing=bool(posted.get("typing")))
    editor.save_token_for_reload()
    return _render_editor(request, editor)
