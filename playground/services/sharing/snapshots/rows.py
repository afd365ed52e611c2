"""Reads the rows that a session file is written from, all as they were at one moment."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Q

from playground.core.errors import NotFound
from playground.models import Branch, BranchTool, Event, Exchange, LibraryTool, Session, SubAgent, ToolVersion
from playground.services.events import locked
from playground.services.runs import wire
from playground.services.sub_agents import tree


def assign_file_ids(row_ids: Iterable[int]) -> dict[int | None, int]:
    """Maps database ids to the ids in a file, which count up from 1 in the order of the rows."""
    return {row_id: file_id for file_id, row_id in enumerate(row_ids, 1)}


def _with_bases(exchange_ids: Iterable[int], base_ids: Mapping[int, int | None]) -> set[int]:
    """Returns these ids, and those of all the exchanges that their requests are rebuilt from."""
    needed: set[int] = set()
    for exchange_id in exchange_ids:
        next_id: int | None = exchange_id
        while next_id is not None and next_id not in needed:
            needed.add(next_id)
            next_id = base_ids.get(next_id)
    return needed


class SubAgentRows(NamedTuple):
    node: tree.Node
    caller: Branch
    branches: list[Branch]


class SessionRows:
    """The rows of some branches of a session. `branch_ids` means what it does for `capture`.

    The sub-agents of those branches come with them. With `branch_ids`, each brings only its current branch,
    unless `with_forks` is set.

    With `bodies_of`, bodies are read only for the exchanges of those numbers, and for replies that broke off.
    """

    def __init__(
        self,
        session: Session,
        branch_ids: Sequence[int] | None,
        bodies_of: Collection[int] | None = None,
        *,
        with_forks: bool = False,
    ) -> None:
        self.bodies_of = bodies_of
        self._with_forks = with_forks or branch_ids is None
        # Every change leaves an event, so a reader needs the lock only when one came while it read.
        if not self._read_undisturbed(session.pk, branch_ids):
            with locked(session.pk):
                self._read(session.pk, branch_ids)

    def _read_undisturbed(self, session_id: str, branch_ids: Sequence[int] | None) -> bool:
        try:
            self._read(session_id, branch_ids)
        except (KeyError, ObjectDoesNotExist):
            return False  # Some rows have moved to another session meanwhile, with their sub-agent.
        return Session.objects.filter(pk=session_id, last_event=self.session.last_event).exists()

    def _read(self, session_id: str, branch_ids: Sequence[int] | None) -> None:
        self.session = Session.objects.get(pk=session_id)
        self._read_branches(branch_ids)
        self._read_messages()
        self._read_exchanges()
        self._read_contexts()
        self._read_tools(all_versions=branch_ids is None)
        all_comments = self.session.comments.order_by("id")
        self.comments = [row for row in all_comments if row.message_id in self.branch_of_message]
        all_tool_runs = self.session.tool_runs.all()
        self.tool_runs = [row for row in all_tool_runs if row.message_id in self.branch_of_message]
        self.cases = list(self.session.cases.filter(deleted=None)) if self.subject == self.session else []
        self.events = self._read_log(branch_ids)

    def _read_branches(self, branch_ids: Sequence[int] | None) -> None:
        chosen = Q(hidden=False, sub_agent=None) if branch_ids is None else Q(pk__in=branch_ids)
        self.own_branches = list(self.session.branches.filter(chosen).order_by("id"))
        some_are_missing = branch_ids is not None and len(self.own_branches) < len(set(branch_ids))
        if some_are_missing or not self.own_branches:
            raise NotFound("This session has no such branch.")
        # A file of a sub-agent's branches is about that sub-agent, and has nothing of the session around it.
        self.subject: Session | SubAgent = self.own_branches[0].sub_agent or self.session
        self.sub_agents: list[SubAgentRows] = []
        self._read_sub_agents(tree.Tree(self.session.pk), self.own_branches)
        self.branches = self.own_branches + [branch for each in self.sub_agents for branch in each.branches]

    def _read_sub_agents(self, session_tree: tree.Tree, callers: Sequence[Branch]) -> None:
        """Each is listed under the branch that started it, or else under the first of these that has it."""
        found: dict[int, tuple[tree.Node, Branch]] = {}
        for caller in callers:
            for node in session_tree.of_branch(caller):
                if node.sub_agent.pk not in found or node.sub_agent.caller_id == caller.pk:
                    found[node.sub_agent.pk] = (node, caller)
        for node, caller in found.values():
            branches = [node.branch]
            if self._with_forks:
                branches = list(node.sub_agent.branches.filter(hidden=False).order_by("id"))
            self.sub_agents.append(SubAgentRows(node, caller, branches))
            self._read_sub_agents(session_tree, branches)

    def _read_messages(self) -> None:
        parent_ids = dict(self.session.messages.values_list("pk", "parent"))
        # Each message on the way to a chosen head, with the first branch that has it.
        self.branch_of_message: dict[int, int] = {}
        for branch in self.branches:
            message_id = branch.head_id
            while message_id is not None and message_id not in self.branch_of_message:
                self.branch_of_message[message_id] = branch.pk
                message_id = parent_ids[message_id]
        rows = self.session.messages.in_bulk(self.branch_of_message)
        self.messages = [rows[pk] for pk in sorted(rows)]

    def _read_exchanges(self) -> None:
        rows = self.session.exchanges.order_by("number")
        if self.bodies_of is not None:
            rows = rows.defer("request_delta", "reply_packed")
        branch_ids = {branch.pk for branch in self.branches}
        links = rows.values_list("pk", "request_base", "branch", "reply_message")
        base_ids = {}
        own_ids = []
        for pk, base_id, branch_id, reply_id in links:
            base_ids[pk] = base_id
            if branch_id in branch_ids or reply_id in self.branch_of_message:
                own_ids.append(pk)
        # A request is stored as its difference from an earlier one, which may be on any branch.
        needed = rows.in_bulk(_with_bases(own_ids, base_ids))
        self.all_exchanges = {pk: needed[pk] for pk in base_ids if pk in needed}
        self.exchanges = [needed[pk] for pk in own_ids]
        self.chunks = {
            row.pk: wire.reply_chunks(row) for row in self.exchanges if self._needs_reply_body(row)
        }
        setups = self.session.setups.in_bulk()
        self.setups = {row.setup_id: setups[row.setup_id] for row in self.exchanges}

    def _read_contexts(self) -> None:
        wanted_ids = {branch.context_id for branch in self.branches}
        wanted_ids |= {exchange.context_id for exchange in self.exchanges}
        latest_first = []
        for row in self.session.contexts.order_by("-id"):
            if row.pk in wanted_ids:
                wanted_ids.add(row.parent_id)
                latest_first.append(row)
        self.contexts = latest_first[::-1]

    def _needs_reply_body(self, row: Exchange) -> bool:
        broke_off = row.reply_message_id is None and row.state != Exchange.State.OPEN
        return self.bodies_of is None or row.number in self.bodies_of or broke_off

    def _read_tools(self, *, all_versions: bool) -> None:
        self.branch_tools: dict[int, list[BranchTool]] = {branch.pk: [] for branch in self.branches}
        version_ids = set()
        for branch_tool in BranchTool.objects.filter(branch__in=self.branch_tools):
            self.branch_tools[branch_tool.branch_id].append(branch_tool)
            version_ids.add(branch_tool.version_id)
        for setup in self.setups.values():
            version_ids.update(setup.version_ids)
        self.versions = ToolVersion.objects.in_bulk(version_ids)
        tool_ids = {version.tool_id for version in self.versions.values()}
        self.tools = list(LibraryTool.objects.filter(pk__in=tool_ids).order_by("id"))
        if all_versions:
            self.versions = ToolVersion.objects.filter(tool__in=tool_ids).in_bulk()

    def _read_log(self, branch_ids: Sequence[int] | None) -> list[Event]:
        own_ids = {row.pk for row in self.branches} | {row.branch_id for row in self.exchanges}
        is_wanted = Q(branch=None) | Q(branch__hidden=False) | Q(branch__in=own_ids)
        events = self.session.events.filter(is_wanted).exclude(text="").order_by("number")
        if isinstance(self.subject, SubAgent):
            events = events.exclude(branch=None)
        if branch_ids is not None:
            left_out = self.session.branches.filter(hidden=False).exclude(
                pk__in=[row.pk for row in self.branches]
            )
            if left_out.exists():
                events = events.exclude(kind="branches")  # Their text would name the other branches.
        return list(events)
