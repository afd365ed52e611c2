"""Decides which stored branch stands for which branch of a file, and puts each in its conversation."""

from collections.abc import Collection, Mapping, Sequence

from playground.core.jsontext import JsonObject
from playground.models import Branch, Session, StoredMessage, SubAgent
from playground.models.fields import clean_label
from playground.services.events import record
from playground.services.sharing.snapshots import unsaved
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.contents import current_branch_id

from .last_build import BuiltBranch


def pair_branches(
    file: SessionFile, built: Sequence[BuiltBranch], old_branch_ids: Mapping[int, Collection[int]]
) -> dict[int, BuiltBranch]:
    """Returns the stored branches by their ids in the file. A branch is known by its exchanges."""
    unpaired = sorted(built, key=lambda each: each.rank)
    paired = {}
    for file_id in file.all_branches:
        if match := next((each for each in unpaired if each.id in old_branch_ids.get(file_id, ())), None):
            unpaired.remove(match)
            paired[file_id] = match
    # The session's first branch stays even if all its exchanges are replaced, since pages are open on it.
    first_id = file.entries("branches")[0]["id"]
    if first_id not in paired and unpaired and unpaired[0].rank == min(each.rank for each in built):
        paired[first_id] = unpaired[0]

    # A fork must be younger than its parent, so among a branch and its forks the rows go in order of age.
    in_order: dict[int, BuiltBranch] = {}
    for file_ids in _families(file):
        rows = sorted((paired[each] for each in file_ids if each in paired), key=lambda each: each.rank)
        in_order.update(zip(file_ids, rows, strict=False))
    return in_order


def _families(file: SessionFile) -> list[list[int]]:
    """Returns each branch that has no parent, with all that have forked from it."""
    families = []
    family_of: dict[int | None, list[int]] = {}
    for file_id, entry in file.all_branches.items():
        family = family_of[file_id] = family_of.get(entry.get("parent"), [])
        if not family:
            families.append(family)
        family.append(file_id)
    return families


class SubAgents:
    """Hangs each conversation where the file has it. A person's forks move with the branch that they left."""

    def __init__(self, session: Session, branches: Mapping[int, Branch], built_ids: Collection[int]) -> None:
        self._session = session
        self._branches = branches
        self._built_ids = {*built_ids, *(branch.pk for branch in branches.values())}
        self._unused = {row.pk: row for row in session.sub_agents.filter(current_branch__in=self._built_ids)}
        self._changed_depths: set[int] = set()
        self.moved_branch_ids: set[int] = set()

    def store(self, file: SessionFile, messages: Mapping[int | None, StoredMessage]) -> None:
        for entry in file.entries("sub_agents"):
            sub_agent = self._store_sub_agent(file, entry, messages[entry["message"]])
            self._put_in(sub_agent.pk, entry["branches"])
        self._put_in(None, file.entries("branches"))
        for sub_agent in self._unused.values():
            self._changed_depths.add(sub_agent.message.depth)
            sub_agent.branches.update(sub_agent=None)
            sub_agent.delete()
        if self._changed_depths:
            record(self._session, "sub-agents", depths=sorted(self._changed_depths))

    def _store_sub_agent(self, file: SessionFile, entry: JsonObject, message: StoredMessage) -> SubAgent:
        branch_ids = [branch["id"] for branch in entry["branches"]]
        fields = {
            "current_branch_id": self._branches[current_branch_id(entry)].pk,
            "caller_id": self._branches[entry["caller"]].pk,
            "message_id": message.pk,
            "call_id": entry.get("call_id", ""),
            "evidence": entry["evidence"],
            "title": clean_label(entry.get("title", "")),
        }
        # Sub-agents of one call are listed by their age, which must not depend on when their spans came.
        started = [
            each for each in file.exchanges.values() if each["branch"] in branch_ids and "started" in each
        ]
        if started:
            fields["created"] = unsaved.read_time(started[0], "started")

        old_ids = (self._branches[each].sub_agent_id for each in branch_ids)
        old_id = next((pk for pk in old_ids if pk in self._unused), None)
        if old_id is None:
            self._changed_depths.add(message.depth)
            return SubAgent.objects.create(session=self._session, **fields)
        sub_agent = self._unused.pop(old_id)
        if any(getattr(sub_agent, name) != value for name, value in fields.items()):
            self._changed_depths |= {sub_agent.message.depth, message.depth}
            SubAgent.objects.filter(pk=sub_agent.pk).update(**fields)
        return sub_agent

    def _put_in(self, sub_agent_id: int | None, entries: Sequence[JsonObject]) -> None:
        for entry in entries:
            branch = self._branches[entry["id"]]
            if branch.sub_agent_id == sub_agent_id:
                continue
            moving_ids = [branch.pk]
            # A branch that a person took over is the parent of the one that has its place.
            relatives = self._session.branches.filter(sub_agent=branch.sub_agent_id)
            relatives = relatives.exclude(pk__in=self._built_ids)
            moving_ids += relatives.filter(pk=branch.parent_id or 0).values_list("pk", flat=True)
            for pk, parent_id in relatives.order_by("pk").values_list("pk", "parent"):
                if parent_id in moving_ids:
                    moving_ids.append(pk)
            Branch.objects.filter(pk__in=moving_ids).update(sub_agent=sub_agent_id)
            branch.sub_agent_id = sub_agent_id
            self.moved_branch_ids.update(moving_ids)


def _is_in_use(branch: Branch, built: BuiltBranch) -> bool:
    session = branch.session
    return (
        built.is_taken_over(branch)
        or built.has_own_setup(branch)
        or built.has_own_tools(branch)
        or bool(branch.expectations or branch.controls_data)
        or branch.exchanges.exists()
        or session.branches.filter(parent=branch).exists()
        or session.sub_agents.filter(caller=branch).exists()
        or session.shares.filter(branch=branch).exists()
        or session.trials.filter(branch=branch).exists()
        or branch.shrinks.exists()
    )


def remove_unless_in_use(branch: Branch, built: BuiltBranch) -> None:
    """The traces no longer make this branch. If a person has worked on it, it stays as theirs."""
    if not _is_in_use(branch, built):
        branch.session.events.filter(branch=branch).update(branch=None)
        branch.delete()
