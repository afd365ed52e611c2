"""Forking, renaming and listing branches. The messages before a fork are shared, not copied."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import Q, QuerySet

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.text import numbered_names
from playground.models import Branch, BranchTool, Membership, Session
from playground.models.fields import clean_label
from playground.services.events import changing, record
from playground.transcript import codec
from playground.transcript.messages import Message

from . import contexts, history

_MAX_NAME_LENGTH = 60


def fork(
    actor: Membership,
    parent: Branch,
    depth: int,
    name: str,
    then: Sequence[Message] = (),
    *,
    hidden: bool = False,
) -> Branch:
    """Create a branch with the parent's setup and its first `depth` messages, followed by `then`.

    A hidden branch, such as one run of a trial, is not logged and does not become the session's current one.
    """
    with changing(parent):
        head = history.message_at(parent, depth) if depth else None
        if depth and head is None:
            raise InputError(f"Branch {parent.name} has no message {depth}.")
        name = clean_label(name) if hidden else _unused_name(parent, clean_label(name, _MAX_NAME_LENGTH))
        branch = Branch.objects.create(
            session_id=parent.session_id,
            name=name,
            parent=parent,
            fork_depth=depth,
            read_as_data=codec.to_json(parent.read_as.forked_at(depth)) if parent.read_as else {},
            hidden=hidden,
            sub_agent_id=parent.sub_agent_id,
            head=head,
            context_id=contexts.id_at(parent, depth),
            provider_id=parent.provider_id,
            preset=parent.preset,
            dialect=parent.dialect,
            settings_data=parent.settings_data,
            unparsed=parent.unparsed,
            set_aside=parent.set_aside,
            controls_data=parent.controls_data,
            expectations=parent.expectations,
            trial_plan=_inherited_trial_plan(parent, depth),
        )
        _copy_tools(parent, branch)
        if not hidden:
            make_current(branch)
            record(branch.session, "branches", f"Made branch {branch.name} from {parent.name}", actor)
        history.append(branch, then, actor=actor)
    return branch


def make_current(branch: Branch) -> None:
    """Have the session open on this branch, unless it is a sub-agent's.

    A sub-agent's current branch follows the program alone, so its fold shows what answered the call.
    """
    if branch.sub_agent_id is None:
        Session.objects.filter(pk=branch.session_id).update(current_branch=branch)


def of_conversation(branch: Branch) -> QuerySet[Branch]:
    """Return the session's own branches, or all those of the sub-agent if the branch belongs to one."""
    return Branch.objects.filter(session=branch.session_id, sub_agent=branch.sub_agent_id)


def _unused_name(parent: Branch, wanted: str) -> str:
    """Return `wanted`, followed by a number if the conversation already has a branch of that name."""
    similar = of_conversation(parent).filter(name__startswith=wanted)
    taken = set(similar.values_list("name", flat=True))
    return next(name for name in numbered_names(wanted, " ") if name not in taken)


def _inherited_trial_plan(parent: Branch, depth: int) -> JsonObject:
    """Return the parent's trial plan, without its starting point if the fork comes before that point."""
    return {
        key: value for key, value in parent.portable_trial_plan.items() if key != "start" or value <= depth
    }


def _copy_tools(parent: Branch, branch: Branch) -> None:
    uses = list(parent.tools.all())
    for use in uses:
        use.pk = None  # Django inserts a row that has no primary key as a new one.
        use.branch = branch
    BranchTool.objects.bulk_create(uses)


def rename(actor: Membership, branch: Branch, name: str) -> None:
    name = clean_label(name, _MAX_NAME_LENGTH)
    if not name:
        raise InputError("The branch needs a name.")
    with changing(branch):
        if name == branch.name:
            return
        if of_conversation(branch).filter(name=name, hidden=False).exists():
            raise InputError(f"There is already a branch named {name}.")
        record(branch.session, "branches", f"Renamed branch {branch.name} to {name}", actor)
        branch.name = name
        branch.save(update_fields=["name"])


def tree(current: Branch) -> list[tuple[Branch, int]]:
    """Return the branches of this one's conversation depth first, each with its level of nesting.

    Hidden branches are left out, unless `current` is one.
    """
    visible = of_conversation(current).filter(Q(hidden=False) | Q(pk=current.pk))
    # Newest first, so that the stack below hands out the oldest first.
    branches = list(visible.select_related("head").defer("head__data", "settings_data").order_by("-id"))
    visible_ids = {branch.pk for branch in branches}
    children: dict[int | None, list[Branch]] = defaultdict(list)
    for branch in branches:
        parent_id = branch.parent_id if branch.parent_id in visible_ids else None
        children[parent_id].append(branch)

    rows = []
    stack = [(root, 0) for root in children[None]]
    while stack:
        branch, level = stack.pop()
        rows.append((branch, level))
        stack += [(child, level + 1) for child in children[branch.pk]]
    return rows
