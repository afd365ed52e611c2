"""A session with a suite to measure."""

from playground.models import Membership
from playground.services.suites import cases
from playground.suites.cases import NO_CALL, Case
from scripts.benchmark import conversation

from . import sessions


def make(actor: Membership, provider_url: str, case_count: int) -> tuple[str, int]:
    """The provider always calls the tool, so the cases that expect no call, one in five, fail."""
    branch = sessions.create_branch(actor, sessions.get_or_create_provider(actor, provider_url), 0)
    table = [
        Case("", f"Is order {number} late?", conversation.TOOL["name"] if number % 5 else NO_CALL)
        for number in range(case_count)
    ]
    cases.add(actor, branch, table)
    return branch.session_id, branch.pk
