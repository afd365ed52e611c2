"""The edits and commands that the page sends to an open editor.

Each changes the working copy, which the view saves afterwards. A command takes the one value that is posted
with it, and raises InputError to refuse.
"""

from collections.abc import Callable
from functools import partial
from random import Random

from playground import doctor
from playground.core import jsontext, pointers
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.text import parse_whole_number
from playground.mocks import form as mock_form
from playground.mocks.renaming import rename_parameter
from playground.models import KeptEdit
from playground.schemas import form as schema_form
from playground.schemas.examples import example_for
from playground.schemas.form import FormRow
from playground.services.tools import divergence, guessed_tools, kept_edits, renaming, session_tools

from . import checks, parts
from .state import EditorNotice, EditorState
from .tabs import TABS
from .working_copy import WorkingCopy, element_id, row_key


def edit_field(editor: EditorState, element: str, text: str, base_token: str = "") -> None:
    """Apply an edit. `element` is the id of a field, or of a button that adds, moves or removes a row.

    Consecutive edits to one field all start from `base_token`, the working copy before the first of them.
    So a value that is passed on the way, such as an empty one or another type, loses nothing.
    """
    copy = editor.working_copy
    if base_token:
        _restore(editor, base_token)
    if element == "editor-json":
        copy.text = text
        copy.discard_invalid_fields("tool")
        return

    part = "mocks" if element.startswith("mocks") else "tool"
    row, name = _find_element(editor.form_rows(part), part, element)
    copy.last_field = element
    copy.unread.pop(element, None)
    try:
        if part == "mocks":
            result = mock_form.edit(copy.rules, editor.parameters(), row.pointer, name, text)
        else:
            if row.role == "property" and name == "name":
                _check_not_bound(editor, row.pointer, text)
            result = schema_form.edit(editor.definition(), row.pointer, name, text)
    except InputError as error:
        field = row.fields.get(name)
        if field is None or field.control in ("select", "check"):
            raise
        # Typed text is never thrown away. It stays in its field until it is valid.
        copy.unread[element] = (text, str(error), f"{field.label.lower()} of {row.title}")
        return

    if part == "mocks":
        copy.rules = result.value
    elif jsontext.dump(result.value) != jsontext.dump(editor.definition()):
        if row.role == "property" and name == "name":
            _rename_in_mocks(editor, row.pointer, text)
        copy.text = jsontext.pretty(result.value)
    if result.notice:
        editor.notice = EditorNotice(result.notice)
    if result.focus is not None:
        editor.focus = row_key(part, result.focus)
    editor.follow_moves(part, result.moves)


def _check_not_bound(editor: EditorState, pointer: str, name: str) -> None:
    *parent, old_name = pointers.split(pointer)
    if parent == ["parameters", "properties"]:
        renaming.check_name_is_free(editor.use.version.tool, old_name, name)


def _rename_in_mocks(editor: EditorState, pointer: str, name: str) -> None:
    """Take the mocks along to a property's new name. Call it before the definition changes."""
    copy = editor.working_copy
    rules = rename_parameter(copy.rules, editor.parameters(), pointer.removeprefix("/parameters"), name)
    if rules != copy.rules:
        copy.rules = rules
        editor.notice = EditorNotice("Renamed in the mocks too, for every session that uses this tool.")


def _find_element(tree: FormRow, part: str, element: str) -> tuple[FormRow, str]:
    """Return the row that has this element id, and the name of the field or action."""
    for row in tree.walk():
        key = row_key(part, row.pointer)
        if not element.startswith(key):
            continue
        for name in (*row.fields, *row.actions):
            if element_id(key, name) == element:
                return row, name
    raise InputError("That field is no longer there.")


def _restore(editor: EditorState, token: str) -> None:
    """Go back to an earlier token's contents, unless that would undo changes that were loaded since."""
    copy = editor.working_copy
    earlier = WorkingCopy.from_token(token, editor.use.pk)
    if earlier.epoch == copy.epoch:
        copy.text = earlier.text
        copy.rules = earlier.rules
        copy.unread = earlier.unread


def _undo_or_redo(editor: EditorState, token: str) -> None:
    """Restore a token, and switch tabs where the user would otherwise not see what changed."""
    copy = editor.working_copy
    before = copy.part_digests()
    _restore(editor, token)
    after = copy.part_digests()
    if after["tool"] == before["tool"]:
        if after["mocks"] != before["mocks"]:
            copy.tab = "mocks"
    elif copy.tab == "mocks":
        copy.tab = "form"


def _apply_fixed(editor: EditorState, fixed: doctor.Fixed[JsonObject], message: str) -> None:
    copy = editor.working_copy
    if jsontext.dump(fixed.value) == jsontext.dump(editor.definition()):
        editor.notice = EditorNotice("Nothing was changed.", changes=fixed.changes)
        return
    editor.notice = EditorNotice(message, changes=fixed.changes, text_before=copy.text)
    copy.text = jsontext.pretty(fixed.value)
    editor.follow_moves("tool", {})  # This forgets the invalid fields that the fix removed.


def _fix_finding(editor: EditorState, note_key: str) -> None:
    for note in checks.check_tool(editor).notes:
        if note.key == note_key and note.finding.fix:
            _apply_fixed(editor, checks.fixed_definition(editor, note), "Fixed.")
            return
    raise InputError("That finding is gone.")


def _make_strict(editor: EditorState, _: str) -> None:
    copy = editor.working_copy
    fixed = checks.strict_definition(editor)
    copy.opened = [section for section in copy.opened if section != "editor-strict-diff"]
    _apply_fixed(editor, fixed, "Made strict." if fixed.value.get("strict") is True else "It stays loose.")


def _settle(editor: EditorState, part_and_revision: str, *, mine_wins: bool) -> None:
    part, _, revision = part_and_revision.partition(" ")
    if part in editor.working_copy.conflicts:
        editor.settle(part, parse_whole_number(revision) or 0, mine_wins=mine_wins)


def _restore_kept_edit(editor: EditorState, text: str) -> None:
    """Put a kept edit into the editor. What it replaces goes into the History first."""
    _check_no_conflict(editor)
    copy = editor.working_copy
    tool = editor.use.version.tool
    edit = kept_edits.get(tool, parse_whole_number(text) or 0)
    if edit.part == "tool" and not editor.is_removed:
        editor.use = session_tools.put_draft_in_history(editor.actor, editor.branch, editor.use.pk)
    else:
        current = copy.text_of(edit.part) if editor.is_removed else parts.stored_text(editor.use, edit.part)
        if current != edit.text:
            kept_edits.keep(tool.pk, edit.part, current, KeptEdit.Reason.RESTORED, editor.actor.name)
    kept_edits.mark_seen(editor.actor, tool)
    editor.notice = EditorNotice("Restored. What it replaces is in History.", text_before=copy.text)
    copy.set_text(edit.part, edit.text)
    copy.discard_invalid_fields(edit.part)
    copy.epoch += 1
    copy.tab = "json" if edit.part == "tool" else "mocks"
    editor.store(edit.part, parts.stored_text(editor.use, edit.part))


def _dismiss_replacements(editor: EditorState, _: str) -> None:
    kept_edits.mark_seen(editor.actor, editor.use.version.tool)


def _put_back(editor: EditorState, _: str) -> None:
    if editor.is_removed:
        editor.put_back()


def _discard_invalid_fields(editor: EditorState, _: str) -> None:
    editor.working_copy.discard_invalid_fields("tool")
    editor.store("tool", editor.working_copy.text)


def _toggle_section(editor: EditorState, section: str) -> None:
    copy = editor.working_copy
    copy.opened = sorted(set(copy.opened) ^ {section})


def _show_tab(editor: EditorState, name: str) -> None:
    if any(tab.name == name for tab in TABS):
        editor.working_copy.tab = name


def _show_preview(editor: EditorState, target: str) -> None:
    editor.working_copy.tab = "preview"
    editor.working_copy.target = target


def _try_arguments(editor: EditorState, text: str) -> None:
    editor.working_copy.arguments = text


def _try_example(editor: EditorState, _: str) -> None:
    """Generate arguments to try. The previous ones are the seed, so each click gives new ones."""
    copy = editor.working_copy
    rng = Random(copy.arguments.encode(errors="replace"))
    schema = editor.parameters() or {"type": "object"}
    copy.arguments = jsontext.inline(example_for(schema, rng))


def _check_no_conflict(editor: EditorState) -> None:
    if "tool" in editor.working_copy.conflicts:
        raise InputError("Settle the conflict first.")


def _parse_version_number(editor: EditorState, text: str) -> int:
    version_number = parse_whole_number(text) or 0
    if not 0 < version_number <= editor.use.version.tool.latest_number:
        raise InputError("This tool has no such version.")
    return version_number


def _save_version(editor: EditorState, choice: str) -> None:
    """Save the draft as a version. If that would drop a newer version's changes, `choice` must say so."""
    _check_no_conflict(editor)
    found = divergence.find(editor.use) if editor.use.draft is not None else None
    if found and found.other.number > editor.use.version.number and choice != f"without {found.other.number}":
        raise InputError(
            f"No version was saved, because it would drop changes of version {found.other.number}. "
            "Choose above whether to merge them."
        )
    editor.use = session_tools.commit_draft(editor.actor, editor.branch, editor.use.pk)
    editor.notice = EditorNotice(f"Saved as version {editor.use.version.number}.")


def _merge_version(editor: EditorState, text: str) -> None:
    _check_no_conflict(editor)
    number = _parse_version_number(editor, text)
    text_before = editor.working_copy.text
    divergence.merge_into_session(editor.actor, editor.branch, editor.use.pk, number)
    editor.use = session_tools.get(editor.branch, editor.use.pk)
    editor.load_stored("tool")
    message = f"Merged with version {number}, and saved as version {editor.use.version.number}."
    editor.notice = EditorNotice(message, text_before=text_before)


def _show_version(editor: EditorState, text: str) -> None:
    editor.working_copy.compared = {"version": _parse_version_number(editor, text)}
    editor.working_copy.tab = "history"


def _compare_with_version(editor: EditorState, text: str) -> None:
    editor.working_copy.compared["against"] = _parse_version_number(editor, text)


def _use_version(editor: EditorState, text: str) -> None:
    _check_no_conflict(editor)
    version_number = _parse_version_number(editor, text)
    editor.use = session_tools.use_version(editor.actor, editor.branch, editor.use.pk, version_number)
    editor.working_copy.discard_invalid_fields("tool")
    editor.load_stored("tool")
    editor.notice = EditorNotice(f"This session now uses version {editor.use.version.number}.")


def _accept_guess(editor: EditorState, _: str) -> None:
    _check_no_conflict(editor)
    editor.use = guessed_tools.accept(editor.actor, editor.branch, editor.use.pk)
    editor.load_stored("tool")
    editor.notice = EditorNotice(
        f"Accepted as version {editor.use.version.number}. Calls are checked against it."
    )


def _refresh(editor: EditorState, _: str) -> None:
    """Change nothing. The view still loads other people's changes and renders the editor again."""


# The keys are what the templates and static/js/editor-queue.js post as `command`.
COMMANDS: dict[str, Callable[[EditorState, str], None]] = {
    "look": _refresh,
    "restore": _undo_or_redo,
    "fix": _fix_finding,
    "strict": _make_strict,
    "keep-mine": partial(_settle, mine_wins=True),
    "take-theirs": partial(_settle, mine_wins=False),
    "restore-kept": _restore_kept_edit,
    "dismiss-replaced": _dismiss_replacements,
    "put-back": _put_back,
    "merge-version": _merge_version,
    "discard-fault": _discard_invalid_fields,
    "toggle": _toggle_section,
    "tab": _show_tab,
    "preview": _show_preview,
    "try": _try_arguments,
    "example": _try_example,
    "accept-guess": _accept_guess,
    "save": _save_version,
    "version": _show_version,
    "against": _compare_with_version,
    "use-version": _use_version,
}
