"""What the steps and the panes need from a branch, whether it is stored or comes from a session file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from playground.dialects.declared_tools import DeclaredTools
from playground.doctor.branches.sent_requests import SentRequests
from playground.doctor.coverage import describe_dump_check, describe_request_check
from playground.models import Branch, Exchange, StoredMessage, StoredToolRun
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.debugger.shrink.culprits import CULPRIT
from playground.services.runs import wire
from playground.transcript.context import Context
from playground.transcript.messages import Call, Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Tool
from playground.web.sharing.comments.threads import Threads
from playground.web.sub_agents.folds import Folds

from .outline import Outline
from .pagination import TurnPage, page_in_gap
from .step_tools import StepTools
from .turns import AttemptView, TurnContext, TurnView, build_turns

SEVERITIES = ("error", "warning", "advice")  # The worst comes first.
MAX_ATTEMPTS_AT_HEAD = 8


class BranchSource(ABC):
    """A branch on a page, which templates know as `source`.

    The workbench's is a BranchView. A share link and an exported page have a FileBranch.
    """

    branch: Branch

    @property
    @abstractmethod
    def context(self) -> dict[str, Any]: ...

    @property
    @abstractmethod
    def threads(self) -> Threads: ...

    @property
    @abstractmethod
    def folds(self) -> Folds: ...

    @property
    @abstractmethod
    def head_depth(self) -> int: ...

    @property
    @abstractmethod
    def waiting(self) -> list[Call]: ...

    @property
    @abstractmethod
    def tools_by_name(self) -> Mapping[str, Tool]: ...

    @property
    @abstractmethod
    def unsorted_findings(self) -> list[LocatedFinding]: ...

    @property
    @abstractmethod
    def sent_requests(self) -> SentRequests: ...

    @property
    @abstractmethod
    def next_context(self) -> Context: ...

    @property
    @abstractmethod
    def attempts_at_head(self) -> list[AttemptView]: ...

    @property
    @abstractmethod
    def judged_as_dump(self) -> ReadAs | None: ...

    @abstractmethod
    def whole_turns(self, first: int, last: int) -> list[StoredMessage]:
        """Returns the messages from depth `first` to depth `last`, widened so that no turn is cut."""

    @abstractmethod
    def attempts_for(self, rows: Sequence[StoredMessage], first: int, last: int) -> list[AttemptView]:
        """Returns the attempts that gave one of these rows, or were made at these depths and gave none."""

    @abstractmethod
    def tool_runs_for(self, rows: Sequence[StoredMessage]) -> list[StoredToolRun]:
        """Returns how a program ran the calls in these messages, where a dump or a trace tells that."""

    @cached_property
    def latest_page(self) -> TurnPage:
        """The turns that a page opens with. The outline needs them too."""
        return page_in_gap(self, 1, self.head_depth)

    @cached_property
    def lacks_content(self) -> bool:
        """Whether it is a trace whose content was switched off. Its calls were answered, though unseen."""
        read_as = self.judged_as_dump
        return read_as is not None and read_as.lacks_content

    @property
    def outline(self) -> Outline:
        return Outline(self)

    @cached_property
    def findings(self) -> list[LocatedFinding]:
        """All findings, the most severe first."""
        return sorted(self.unsorted_findings, key=lambda located: SEVERITIES.index(located.finding.severity))

    @cached_property
    def errors(self) -> list[LocatedFinding]:
        return [located for located in self.findings if located.finding.severity == "error"]

    @cached_property
    def culprits(self) -> list[LocatedFinding]:
        """What a search has shown to cause the refusal of the branch's next request."""
        return [located for located in self.errors if located.finding.code == CULPRIT]

    @cached_property
    def errors_and_warnings(self) -> list[LocatedFinding]:
        return [located for located in self.findings if located.finding.severity != "advice"]

    @property
    def coverage(self) -> str:
        """What the doctor checks the branch as, and what it cannot check."""
        branch = self.branch
        if read_as := self.judged_as_dump:
            return describe_dump_check(read_as.given(self.tools_by_name.values()))
        has_tools = any(not tool.guessed for tool in self.tools_by_name.values())
        return describe_request_check(branch.dialect, branch.preset, branch.settings, has_tools=has_tools)

    @cached_property
    def declared_tools(self) -> DeclaredTools:
        return DeclaredTools(self.tools_by_name.values(), self.branch.settings, self.read_history)

    @abstractmethod
    def step_tools(self, rows: Sequence[StoredMessage]) -> StepTools:
        """Returns the tools by which the calls in these messages are judged."""

    def read_history(self) -> list[Message]:
        return [row.value for row in self.whole_turns(1, self.head_depth)]

    def turns(self, rows: Sequence[StoredMessage]) -> list[TurnView]:
        """Groups these messages into turns, each with its attempts and findings."""
        first = rows[0].depth if rows else 1
        last = rows[-1].depth if rows else 0
        if first == 1:
            first = 0  # Attempts that were made before there was any message are shown with the first one.
        attempts = self.attempts_for(rows, first, last)
        waiting_ids = frozenset(call.id for call in self.waiting)
        read_as = self.branch.read_as
        context = TurnContext(
            tools=self.step_tools(rows),
            findings=self.findings,
            attempts=attempts,
            head_depth=self.head_depth,
            waiting=waiting_ids,
            tool_runs=self.tool_runs_for(rows),
            lacks_content=read_as is not None and read_as.lacks_content,
        )
        return build_turns(rows, context)


def attempt_of(exchange: Exchange, reply_depth: int) -> AttemptView:
    """Describes an exchange for the page. `reply_depth` is the depth of the message that it gave, or 0."""
    broke_off = not reply_depth and exchange.state != Exchange.State.OPEN and (exchange.status or 0) < 400
    return AttemptView(
        number=exchange.number,
        depth=exchange.depth,
        state=exchange.state,
        reply_depth=reply_depth,
        model=exchange.setup.settings_data.get("model", ""),
        simulated=exchange.setup.preset == "simulated",
        replayed=exchange.is_replayed,
        reported=exchange.is_reported,
        duration_ms=exchange.duration_ms,
        ending=exchange.ending,
        usage=exchange.usage,
        failure=exchange.failure,
        partial=wire.read_reply(exchange).message if broke_off and not exchange.is_reported else None,
        id=exchange.pk,
    )
