"""Gives a branch the tools that its calls name and that it lacks, as guesses, and accepts such a guess."""

from dataclasses import replace

from playground.core.errors import InputError
from playground.dialects.declared_tools import DeclaredTools
from playground.models import Branch, BranchTool, Membership
from playground.schemas.drafting import can_be_drafted, draft_tools
from playground.services.events import changing
from playground.services.sessions import history
from playground.transcript.messages import Call

from . import session_tools


def calls_without_tools(branch: Branch) -> list[Call]:
    """Return the calls to tools that the branch does not list. One that is switched off is listed."""
    if branch.read_as and branch.read_as.lacks_content:
        return []  # Nothing can be drafted from calls whose arguments were not traced.
    messages = history.messages_of(branch)
    tools = [session_tools.last_valid_tool(use) for use in session_tools.uses_of(branch)]
    declared = DeclaredTools(tools, branch.settings, lambda: messages)
    calls = (call for message in messages for call in message.calls)
    return [call for call in calls if can_be_drafted(call) and declared.find(call) is None]


def draft(actor: Membership, branch: Branch) -> list[BranchTool]:
    """The drafts stay out of the library, which is for tools that somebody stands behind."""
    with changing(branch):
        tools = draft_tools(calls_without_tools(branch))
        if not tools:
            raise InputError(
                "There is nothing to draft: no call shows the arguments of a tool that is missing."
            )
        return session_tools.add_many(actor, branch, tools, listed=False)


def is_guessed(use: BranchTool) -> bool:
    return session_tools.last_valid_tool(use).guessed


def accept(actor: Membership, branch: Branch, use_id: int) -> BranchTool:
    """Save the guess as a version with no mark. Requests that sent the guess still name that one."""
    with changing(branch):
        use = session_tools.commit_draft(actor, branch, use_id)
        if not is_guessed(use):
            return use
        accepted = replace(use.version.value, guessed=False)
        version = session_tools.new_version(actor, use.version.tool_id, accepted, use.version.number)
        return session_tools.use_version(actor, branch, use_id, version.number)
