"""Creates and updates a traced session. Call these functions inside a transaction."""

from collections.abc import Sequence
from dataclasses import replace

from playground.core.jsontext import JsonObject
from playground.models import Branch, Membership, Recorder, Recording, Session, StoredMessage, TracedSession
from playground.models.fields import clean_label
from playground.services.events import record
from playground.services.sessions import branches, history, search
from playground.services.sub_agents import rows
from playground.transcript.session_file import SessionFile

from .branches import SubAgents, pair_branches, remove_unless_in_use
from .exchanges import Exchanges, store_tool_runs
from .last_build import BuiltBranch, LastBuild
from .messages import Messages, store_contexts
from .tools import Tools, give_to_branch

_MAX_EXCHANGE_EVENTS = 20  # With more changes than this to a branch, its open pages are loaded again.


def _last_build_of(session: Session) -> LastBuild:
    return LastBuild.from_json(TracedSession.objects.get(session=session).last_build)


def _save_last_build(session: Session, build: LastBuild) -> None:
    TracedSession.objects.filter(session=session).update(last_build=build.to_json())


def _setup_in(entry: JsonObject) -> JsonObject:
    settings = entry.get("settings", {})
    return {"preset": entry.get("preset", ""), "dialect": entry["dialect"], "settings_data": settings}


def _count_shared(one: Sequence[StoredMessage], other: Sequence[StoredMessage]) -> int:
    return sum(first == second for first, second in zip(one, other, strict=False))


class _Update:
    """Each mapping has the ids of the file's branches as its keys, unless it says otherwise."""

    def __init__(self, actor: Membership, session: Session, file: SessionFile) -> None:
        self._actor = actor
        self._session = session
        self._file = file
        self._last = _last_build_of(session)
        # These two are by the id of the branch's row.
        self._old_paths = {built.id: history.path_to(built.head_id) for built in self._last.branches}
        self._old_branches = session.branches.in_bulk(self._old_paths)

        self._exchanges = Exchanges(session, file, list(self._old_paths))
        self._messages = Messages(session, file, (row for path in self._old_paths.values() for row in path))
        self._context_ids = store_contexts(session, file)
        self._tools = Tools(session, file, self._last.tool_ids)
        self._paired = pair_branches(file, self._last.branches, self._exchanges.old_branch_ids())
        self._branches: dict[int, Branch] = {}
        self._built: list[BuiltBranch] = []
        self._reshaped_ids: set[int] = set()  # The rows of the branches that a page cannot update in place.

    def run(self) -> list[int]:
        for entry in self._file.all_branches.values():
            self._store_branch(entry)
        main_path = [self._messages.rows[entry["id"]] for entry in self._file.path()]
        if self._messages.move_attachments(main_path):
            record(self._session, "comments")
        self._store_exchanges()
        store_tool_runs(self._session, self._file, self._messages.rows)
        sub_agents = SubAgents(self._session, self._branches, list(self._old_paths))
        sub_agents.store(self._file, self._messages.rows)
        self._set_parents()
        self._update_session()
        self._remove_old_branches()
        outdated_ids = self._reshaped_ids | sub_agents.moved_branch_ids | self._exchanges.left_branch_ids()
        for branch in self._session.branches.filter(pk__in=outdated_ids):
            record(branch, "rebuilt")
        return [branch.pk for branch in self._branches.values()]

    def _store_branch(self, entry: JsonObject) -> None:
        old = self._paired.get(entry["id"])
        old_path = self._old_paths[old.id] if old else []
        path = self._messages.store_path(entry["id"], old_path)
        name = clean_label(entry.get("name", "main"))
        if old is None:
            branch = Branch.objects.create(session=self._session, name=name, **_setup_in(entry))
            record(self._session, "branches")
        else:
            branch = self._old_branches[old.id]
        new = BuiltBranch(
            id=branch.pk,
            rank=old.rank if old else branch.pk,
            name=name,
            head_id=path[-1].pk if path else None,
            context_id=self._context_ids.get(entry.get("context")),
            setup=_setup_in(entry),
            version_ids=self._tools.version_ids_of(entry),
        )
        has_new_history = old is None or (old.head_id, old.context_id) != (new.head_id, new.context_id)
        if old and has_new_history and old.is_taken_over(branch):
            branch = branches.fork(self._actor, branch, _count_shared(old_path, path), "program")
            new = replace(new, id=branch.pk)
        if has_new_history:
            self._move_head(branch, new, old_path, path)
        self._update_setup(branch, old, new, entry.get("read_as", {}))
        self._branches[entry["id"]] = branch
        self._built.append(new)

    def _move_head(
        self, branch: Branch, new: BuiltBranch, old_path: list[StoredMessage], path: list[StoredMessage]
    ) -> None:
        has_new_context = branch.context_id != new.context_id
        branch.head_id = new.head_id
        branch.context_id = new.context_id
        branch.save(update_fields=["head", "context"])
        old_turns = [row.turn_depth for row in old_path]
        if old_turns != [row.turn_depth for row in path[: len(old_path)]]:
            self._reshaped_ids.add(branch.pk)
        record(branch, "message", depth=1 if has_new_context else _count_shared(old_path, path) + 1)

    def _update_setup(
        self, branch: Branch, old: BuiltBranch | None, new: BuiltBranch, read_as: JsonObject
    ) -> None:
        changes: JsonObject = {}
        if branch.read_as_data != read_as:
            changes["read_as_data"] = read_as
        if old and old.setup != new.setup and not old.has_own_setup(branch):
            changes |= new.setup
        if old and old.name != new.name and branch.name == old.name:
            changes["name"] = new.name
            record(self._session, "branches")
        if changes:
            Branch.objects.filter(pk=branch.pk).update(**changes)
            record(branch, "setup", respelled=True)
        if give_to_branch(branch, old, new.version_ids):
            record(branch, "tools")

    def _store_exchanges(self) -> None:
        changed = self._exchanges.store(self._branches, self._messages.rows, self._context_ids, self._tools)
        for branch in self._branches.values():
            own = [row for row in changed if row.branch_id == branch.pk]
            if len(own) > _MAX_EXCHANGE_EVENTS:
                self._reshaped_ids.add(branch.pk)
                continue
            for row in own:
                record(branch, "exchange", exchange=row.pk, depth=max(row.depth, 1))

    def _set_parents(self) -> None:
        for built, entry in zip(self._built, self._file.all_branches.values(), strict=True):
            if built.rank != built.id:
                continue  # It is a fork of the branch that a person took over.
            parent = self._branches.get(entry.get("parent", 0))
            parent_id = parent.pk if parent and parent.pk < built.id else None
            Branch.objects.filter(pk=built.id).update(parent=parent_id, fork_depth=entry.get("fork_depth", 0))

    def _gone(self) -> list[BuiltBranch]:
        return [built for built in self._last.branches if built not in self._paired.values()]

    def _update_session(self) -> None:
        """The title and the branch that it opens on follow the traces until a person chooses others."""
        session = self._session
        title = clean_label(self._file.title)
        if session.title == self._last.title != title:
            session.title = title
            session.save(update_fields=["title"])
            search.index_labels(session)
            record(session, "session")
        current = self._branches[self._file.branch()["id"]]
        followed_ids = [self._last.current_branch_id or 0, *(built.id for built in self._gone())]
        chosen = session.branches.filter(sub_agent=None).exclude(pk__in=followed_ids)
        Session.objects.filter(pk=session.pk).exclude(current_branch__in=chosen).update(
            current_branch=current
        )
        _save_last_build(session, LastBuild(title, current.pk, self._built, self._tools.ids))

    def _remove_old_branches(self) -> None:
        for built in sorted(self._gone(), key=lambda each: each.id, reverse=True):
            remove_unless_in_use(self._old_branches[built.id], built)
            record(self._session, "branches")


def update(actor: Membership, session: Session, file: SessionFile) -> list[int]:
    """Returns the ids of the branches, whose findings are now out of date. The session must be locked."""
    session.refresh_from_db()
    return _Update(actor, session, file).run()


def create(actor: Membership) -> Session:
    """Returns a session with no branch. `update` must follow in the same transaction."""
    session = Session.objects.create(workspace_id=actor.workspace_id, author=actor.name)
    Recording.objects.create(session=session)
    TracedSession.objects.create(session=session)
    record(session, "import", "Began with the spans that a program sent to the trace URL", actor)
    return session


def is_intact(session: Session) -> bool:
    """It is not once a person has detached one of the sub-agents that the traces brought."""
    branch_ids = [built.id for built in _last_build_of(session).branches]
    return session.branches.filter(pk__in=branch_ids).count() == len(branch_ids)


def absorb(target: Session, source: Session) -> None:
    """Moves all of a session into another of the same conversation. Both must be locked.

    The next `update` then keeps one of any two branches that have become the same.
    """
    build = _last_build_of(target)
    other = _last_build_of(source)
    rows.move(source, target, list(source.branches.values_list("pk", flat=True)))
    source.sub_agents.update(session=target)
    source.shares.update(session=target)
    source.traces.filter(former_session_id="").update(former_session_id=source.pk)
    source.traces.update(session=target)
    Recorder.objects.filter(replays=source.pk).update(replays=target.pk)
    search.merge(source, target)

    source.refresh_from_db()
    target.refresh_from_db()
    target.tags = list(dict.fromkeys([*target.tags, *source.tags]))
    if source.title != other.title and target.title == build.title:
        target.title = source.title  # A person gave it.
    target.save(update_fields=["title", "tags"])
    search.index_labels(target)
    joined = replace(
        build, branches=build.branches + other.branches, tool_ids=build.tool_ids + other.tool_ids
    )
    _save_last_build(target, joined)
    record(
        target, "session", "Joined another session, since a later trace showed them to be one conversation"
    )
    record(source, "session")  # Its open pages find out from this event's wake-up that it has moved.
    source.delete()
