"""What the templates of trials and suites know about their branch."""

from typing import Any

from playground.models import Branch, Membership


def branch_context(actor: Membership, branch: Branch) -> dict[str, Any]:
    """Returns what every part of the page needs, also when it is rendered alone."""
    return {"branch": branch, "sid": branch.session_id, "bid": branch.pk, "can_write": actor.can_write}
