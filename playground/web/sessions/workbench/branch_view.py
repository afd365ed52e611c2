"""One branch as one user sees it, for the workbench's templates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.db.models import Q
from django.utils.functional import cached_property

from playground.doctor.branches.sent_requests import SentRequests
from playground.models import Branch, BranchTool, Exchange, Membership, Run, StoredMessage, StoredToolRun
from playground.services.debugger import diagnosis
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.runs import branch_records, live_offers, outgoing, runs
from playground.services.sessions import contexts, drafts, history, setup
from playground.services.tools import session_tools
from playground.transcript import bound_arguments
from playground.transcript.context import Context
from playground.transcript.messages import Call, Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Tool
from playground.transcript.turns import needs_reply, waiting_calls
from playground.web.debugger.shrink_panel import ShrinkPanel
from playground.web.runs.steps.source import MAX_ATTEMPTS_AT_HEAD, BranchSource, attempt_of
from playground.web.runs.steps.step_tools import StepTools
from playground.web.runs.steps.turns import AttemptView
from playground.web.sharing.comments.threads import Threads, comments_on_branch
from playground.web.sub_agents.callers import CallerLink, links_to_callers
from playground.web.sub_agents.folds import Folds, stored_folds


@dataclass
class BranchView(BranchSource):
    """Each value is fetched when a template first asks for it, so a fragment pays only for what it shows."""

    actor: Membership
    branch: Branch

    @property
    def context(self) -> dict[str, Any]:
        """The variables of every workbench template. A shared page has `source` too, but no `view`."""
        branch = self.branch
        return {
            "view": self,
            "source": self,
            "actor": self.actor,
            "session": branch.session,
            "branch": branch,
            "sid": branch.session_id,
            "bid": branch.pk,
            "base": f"/sessions/{branch.session_id}/branches/{branch.pk}/",
            "can_write": self.actor.can_write,
            "threads": self.threads,
        }

    @cached_property
    def threads(self) -> Threads:
        return Threads(partial(comments_on_branch, self.actor, self.branch), can_comment=True)

    @cached_property
    def folds(self) -> Folds:
        return stored_folds(self.branch)

    @property
    def links_to_callers(self) -> list[CallerLink]:
        return links_to_callers(self.branch)

    def whole_turns(self, first: int, last: int) -> list[StoredMessage]:
        return history.whole_turns(self.branch.head_id, first, last)

    @cached_property
    def head_depth(self) -> int:
        return self.branch.head_depth

    @cached_property
    def last_turn(self) -> list[Message]:
        return history.last_turn(self.branch)

    @property
    def has_missing_results(self) -> bool:
        """Whether the waiting calls are a fault of a pasted request, which the user may want to reproduce."""
        waiting_ids = {call.id for call in self.waiting}
        return any(
            error.finding.code == diagnosis.CALL_WITHOUT_RESULT and error.call_id in waiting_ids
            for error in self.errors
        )

    @property
    def answer_first_message(self) -> str:
        """Why Send is refused while the loop is paused for results that only a person can give, or ""."""
        if self.pause.get("reason") != "waiting" or not self.waiting or self.has_missing_results:
            return ""
        return runs.answer_first_message(self.waiting)

    @cached_property
    def waiting(self) -> list[Call]:
        return [] if self.lacks_content else waiting_calls(self.last_turn)

    @cached_property
    def needs_reply(self) -> bool:
        return needs_reply(self.last_turn)

    @cached_property
    def run(self) -> Run | None:
        return runs.latest_run(self.branch)

    @property
    def is_busy(self) -> bool:
        return self.run is not None and self.run.is_busy

    @property
    def pause(self) -> dict[str, Any]:
        """Why the latest run is paused. It is empty if the run is not."""
        return dict(self.run.pause) if self.run else {}

    @cached_property
    def failure(self) -> dict[str, Any]:
        """Why the latest run failed. It is empty once someone has gone on from the run's partial output."""
        if self.run is None or not self.run.failure:
            return {}
        kept = self.run.exchanges.exclude(state=Exchange.State.ANSWERED).exclude(reply_message=None)
        return {} if kept.exists() else dict(self.run.failure)

    @cached_property
    def retry_wait(self) -> runs.RetryWait | None:
        return runs.retry_wait(self.branch) if self.is_busy else None

    @cached_property
    def shrink_panel(self) -> ShrinkPanel:
        return ShrinkPanel(self.branch)

    @cached_property
    def cannot_send_reason(self) -> str:
        return outgoing.blocking_reason(self.branch)

    @property
    def provider_alternatives(self) -> dict[str, str]:
        return setup.provider_alternatives(self.actor, self.branch)

    @cached_property
    def drafts(self) -> dict[str, str]:
        return drafts.load(self.actor, self.branch)

    @property
    def leftover_drafts(self) -> dict[str, str]:
        return drafts.leftovers(self.drafts, [call.id for call in self.waiting])

    @cached_property
    def unsorted_findings(self) -> list[LocatedFinding]:
        return diagnosis.stored_findings(self.branch)

    @property
    def judged_as_dump(self) -> ReadAs | None:
        return diagnosis.judged_as_dump(self.branch)

    @cached_property
    def uses(self) -> list[BranchTool]:
        return list(session_tools.uses_of(self.branch))

    @cached_property
    def tools_by_name(self) -> dict[str, Tool]:
        """The tools as the model gets them, without their bound parameters."""
        return {
            name: bound_arguments.hide(session_tools.last_valid_tool(use), use.version.tool.bound)
            for name, use in session_tools.by_name(self.uses).items()
        }

    @cached_property
    def offers(self) -> dict[str, live_offers.Offer]:
        """The live calls that could answer the waiting calls, by call id."""
        uses = session_tools.by_name(self.uses)
        return live_offers.offers_for(self.actor.user_id, self.branch, uses, self.waiting)

    @property
    def offers_to_send(self) -> list[live_offers.Offer]:
        return [offer for offer in self.offers.values() if offer.can_be_sent]

    @cached_property
    def tool_names(self) -> dict[int, str]:
        return {use.pk: use.name for use in self.uses}

    @cached_property
    def mocked_tool_names(self) -> set[str]:
        """The names of the tools that have mock rules."""
        return {use.name for use in self.uses if use.version.tool.mocks}

    def step_tools(self, rows: Sequence[StoredMessage]) -> StepTools:
        turn_setups, first_setup = branch_records.turn_setups(self.branch, rows)
        return StepTools(turn_setups, first_setup, self.declared_tools, self.read_history)

    @cached_property
    def sent_requests(self) -> SentRequests:
        return branch_records.sent_requests(self.branch)

    @cached_property
    def next_context(self) -> Context:
        return contexts.read(self.branch.context_id)

    def tool_runs_for(self, rows: Sequence[StoredMessage]) -> list[StoredToolRun]:
        if self.branch.read_as is None:
            return []
        return list(StoredToolRun.objects.filter(message__in=[row.pk for row in rows if row.value.calls]))

    def attempts_for(self, rows: Sequence[StoredMessage], first: int, last: int) -> list[AttemptView]:
        depth_by_id = {row.pk: row.depth for row in rows}
        made_here = Q(branch=self.branch, depth__gte=first, depth__lte=last)
        produced_a_row = Q(reply_message__in=list(depth_by_id))
        exchanges = Exchange.objects.filter(made_here | produced_a_row).order_by("number")
        attempts = []
        for exchange in exchanges.select_related("setup").defer("request_delta", "reply_packed"):
            reply_id = exchange.reply_message_id
            if reply_id and reply_id in depth_by_id:
                attempts.append(attempt_of(exchange, depth_by_id[reply_id]))
            elif not reply_id and exchange.depth != self.head_depth:  # `attempts_at_head` has the others.
                attempts.append(attempt_of(exchange, 0))
        return attempts

    @cached_property
    def attempts_at_head(self) -> list[AttemptView]:
        """The latest attempts at the next reply, oldest first. Each is still open or gave no message."""
        latest = self.branch.exchanges.filter(depth=self.head_depth, reply_message=None).order_by("-number")
        latest = latest.select_related("setup").defer("request_delta")[:MAX_ATTEMPTS_AT_HEAD]
        return [attempt_of(exchange, 0) for exchange in reversed(latest)]
