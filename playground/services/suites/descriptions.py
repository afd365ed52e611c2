"""Reads and edits a tool's description alone, for the results of a suite."""

from playground.core import jsontext
from playground.core.errors import Conflict
from playground.core.limits import MAX_TOOL_BYTES, check_size
from playground.models import Branch, KeptEdit, Membership
from playground.services.events import changing
from playground.services.sessions.drafts import digest_of
from playground.services.tools import kept_edits, session_tools
from playground.transcript.requests import Tool


def description_of(tool: Tool) -> str:
    """Returns the description as a text box holds it, which has only one kind of line end."""
    description = tool.definition.get("description")
    return description.replace("\r\n", "\n") if isinstance(description, str) else ""


def save(actor: Membership, branch: Branch, use_id: int, text: str, base: str) -> None:
    """Puts the text into the tool's draft, which becomes its next version when it is sent.

    `base` is the digest of the description that the edit started from. If the description has changed since,
    the edit goes to the tool's History, and Conflict is raised.
    """
    with changing(branch):
        use = session_tools.get(branch, use_id)
        tool = session_tools.current_tool(use)
        if description_of(tool) == text:
            return
        edited = jsontext.pretty(tool.definition | {"description": text})
        if digest_of(description_of(tool)) == base:
            session_tools.save_draft(actor, branch, use_id, edited, use.revision)
            return
        check_size("The tool", edited, MAX_TOOL_BYTES)
        kept_edits.keep(use.version.tool_id, "tool", edited, KeptEdit.Reason.CONFLICT, actor.name)
    raise Conflict(
        f"{use.editor or 'Another tab'} changed the description of {use.name} while you were editing it. "
        "Your text is kept in the tool's History."
    )
