"""The strip above the steps: where a branch came from, and the next move towards a verified fix."""

from dataclasses import dataclass
from typing import Any

from django.utils.functional import cached_property

from playground import presets
from playground.doctor.coverage import describe_reply_check, describe_tools_check
from playground.models import Exchange, Provider
from playground.services.debugger import branch_diff, fixes, imports, reproduction
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.providers.endpoints import usable_providers
from playground.services.sessions import branch_origin
from playground.services.sessions.branch_origin import BranchOrigin
from playground.services.tools import guessed_tools
from playground.services.trials.results import cell_of
from playground.web.sessions.workbench.branch_view import BranchView

_MAX_OFFERED_PROVIDERS = 3


@dataclass
class Guide:
    """What templates/debugger/guide.html shows. Each value is fetched when the template first asks for it."""

    view: BranchView

    @cached_property
    def origin(self) -> BranchOrigin:
        return branch_origin.origin_of(self.view.branch)

    @cached_property
    def lone_error(self) -> Exchange | None:
        """The error that was pasted without its request, until the branch is put to other use."""
        if self.origin.imported != "response" or self.view.branch.tick or not self.view.errors:
            return None
        latest = branch_diff.last_exchange(self.view.branch)
        return latest if latest and latest.failure.get("alone") else None

    @property
    def coverage(self) -> str:
        """What a clean import was checked as. It is empty if the doctor found something."""
        if self.view.errors_and_warnings:
            return ""
        branch = self.view.branch
        if self.origin.imported == "response":
            return describe_reply_check(branch.dialect)
        if self.origin.imported == "tools":
            return describe_tools_check(branch.dialect, branch.preset)
        return self.view.coverage

    @property
    def server(self) -> str:
        """The server that an imported request was addressed to."""
        return presets.issuer_of(self.origin.url)

    @cached_property
    def other_dialects(self) -> list[str]:
        return reproduction.other_dialects(self.view.branch)

    @cached_property
    def providers(self) -> list[Provider]:
        """The newest real providers that could take the request as it is."""
        candidates = imports.providers_for_dialect(self.view.actor, self.view.branch.dialect)
        if self.view.branch.read_as:  # A dump has no dialect of its own.
            candidates = list(usable_providers(self.view.actor).reverse())
        real = [provider for provider in candidates if not provider.is_simulated]
        return real[:_MAX_OFFERED_PROVIDERS]

    @cached_property
    def missing_tools(self) -> list[str]:
        """The names that a dump or a trace calls and does not define, until it has run with tools."""
        branch = self.view.branch
        if branch.read_as is None or (branch.tick and self.view.uses):
            return []
        return list(dict.fromkeys(call.name for call in guessed_tools.calls_without_tools(branch)))

    @property
    def offers_tools(self) -> bool:
        read_as = self.view.branch.read_as
        if read_as is None or not self.view.actor.can_write:
            return False
        return bool(self.missing_tools) or ("tools" in read_as.lacks and not self.view.uses)

    @cached_property
    def fixable(self) -> list[LocatedFinding]:
        return fixes.fixed_by_all(self.view.findings)

    @property
    def warning_count(self) -> int:
        return len(self.view.errors_and_warnings) - len(self.view.errors)

    @cached_property
    def fixed_refusal(self) -> Exchange | None:
        """The parent's refused exchange, if the same server has answered this branch's last request."""
        parent = self.view.branch.parent
        refused = branch_diff.last_exchange(parent) if parent else None
        if refused is None or (refused.status or 0) < 400:
            return None
        latest = branch_diff.last_exchange(self.view.branch)
        if latest is None or latest.state != Exchange.State.ANSWERED or latest.setup.preset == "simulated":
            return None
        # A pasted refusal may not say which server it came from.
        is_same_server = refused.setup.issuer in ("", latest.setup.issuer)
        return refused if is_same_server else None

    @cached_property
    def setup_has_changed(self) -> bool:
        """Whether the setup differs from that of the last request, so that a rerun is worth offering."""
        if self.view.is_busy:
            return False
        last_sent = branch_origin.last_sent_setup(self.view.branch)
        if last_sent is None or not self.view.head_depth:
            return False
        return branch_origin.setup_differs(self.view.branch, last_sent)


def region_context(view: BranchView) -> dict[str, Any]:
    return {"guide": Guide(view), "cell": cell_of(view.branch)}
