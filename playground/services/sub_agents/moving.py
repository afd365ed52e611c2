"""Attaches a session to another as its sub-agent, and detaches a sub-agent to be a session again."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.db.models import F, Q, QuerySet

from playground.core.errors import Conflict, InputError, LimitError, NotFound
from playground.matching.sub_agents.same_call import find_echo_of
from playground.models import (
    Branch,
    Exchange,
    Membership,
    RecordedRequest,
    Recorder,
    Recording,
    Run,
    Session,
    Shrink,
    StoredMessage,
    SubAgent,
    SuiteJob,
    Trace,
    Trial,
)
from playground.models.runs import BUSY_STATES
from playground.models.sessions import new_session_id
from playground.services.events import changing, locked, record
from playground.services.sessions import history, search
from playground.services.sharing.comments import step_of
from playground.services.suites import cases
from playground.transcript.messages import Call
from playground.transcript.sub_agents import MAX_NESTING, REASONS, Evidence

from . import rows, tree


@dataclass(frozen=True)
class Link:
    """Where a sub-agent hangs, and why."""

    caller: Branch
    message: StoredMessage
    call_id: str  # It is empty for a side request.
    evidence: Evidence


def hang(branch: Branch, link: Link, title: str, actor: Membership | None = None) -> SubAgent:
    """Make a sub-agent of the branch. Call it with the caller's session locked.

    The branch may have begun as a fork of the caller. It then keeps the messages that the two share.
    """
    sub_agent = SubAgent.objects.create(
        session_id=link.caller.session_id,
        current_branch=branch,
        caller=link.caller,
        message=link.message,
        call_id=link.call_id,
        evidence=link.evidence,
        title=title,
    )
    if branch.session_id == link.caller.session_id:
        branch.parent = None
    branch.sub_agent = sub_agent
    branch.save(update_fields=["parent", "sub_agent"])
    step = step_of(link.message, link.call_id)
    what = f"a sub-agent to step {step}" if step else "a side request"
    _record_change(sub_agent, f"Linked {what}, because {REASONS[link.evidence]}", actor)
    return sub_agent


def follow_echo(old_ids: Collection[int], echo: StoredMessage) -> None:
    """Hang the sub-agents of these messages from the echo that has replaced them on their branch."""
    for sub_agent in SubAgent.objects.filter(message__in=old_ids).select_related("message"):
        call = tree.call_in(sub_agent.message, sub_agent.call_id)
        echoed_call = find_echo_of(call, echo.value.calls) if call else None
        sub_agent.message = echo
        sub_agent.call_id = echoed_call.id if echoed_call else ""
        sub_agent.save(update_fields=["message", "call_id"])


def _record_change(sub_agent: SubAgent, text: str, actor: Membership | None) -> None:
    """The caller's forks share its message, so an event of the whole session tells their pages too."""
    record(sub_agent.caller, "sub-agents", text, actor)
    record(sub_agent.session, "sub-agents", depths=[sub_agent.message.depth])


def is_busy(branches: QuerySet[Branch]) -> bool:
    """Whether some process holds rows of these branches, and expects them to stay in their session."""
    return (
        Exchange.objects.filter(branch__in=branches, state=Exchange.State.OPEN).exists()
        or Run.objects.filter(branch__in=branches, state__in=BUSY_STATES).exists()
        or Shrink.objects.filter(branch__in=branches, state__in=BUSY_STATES).exists()
        or SuiteJob.objects.filter(branch__in=branches, state__in=BUSY_STATES).exists()
        or Trial.objects.filter(branch__in=branches, ended=None).exists()
    )


@contextmanager
def _both_locked(one_id: str, other_id: str) -> Iterator[None]:
    """Everyone takes the two locks in the same order, so that nobody waits for ever."""
    first_id, second_id = sorted([one_id, other_id])
    with locked(first_id), locked(second_id):
        yield


def adopt(session: Session, link: Link, actor: Membership | None = None) -> SubAgent:
    """Move the whole session into the caller's, as a sub-agent. Its address goes on leading to it."""
    target = link.caller.session
    if session.pk == target.pk:
        raise InputError("A session cannot be a sub-agent of itself.")
    with _both_locked(session.pk, target.pk):
        session.refresh_from_db()
        is_in_place = target.branches.filter(pk=link.caller.pk, session__deleted=None).exists()
        is_in_workspace = session.workspace_id == target.workspace_id
        if session.deleted or session.current_branch is None or not is_in_place or not is_in_workspace:
            raise NotFound("There is no such session. It may have been deleted.")
        if is_busy(session.branches.all()):
            raise Conflict("That session is still running. Attach it once it has stopped.")
        if len(tree.callers_of(link.caller)) + 1 + tree.height(session.pk) > MAX_NESTING:
            raise LimitError(f"Sub-agents can be nested at most {MAX_NESTING} deep.")

        sub_agent = hang(session.current_branch, link, session.title, actor)
        session.branches.filter(sub_agent=None).update(sub_agent=sub_agent)
        rows.move(session, target, list(session.branches.values_list("pk", flat=True)))
        _take_over(session, sub_agent)
        cases.take_over(session, target)
        search.merge(session, target)
        # Its open pages find out from this event's wake-up that it has moved.
        record(session, "session")
        session.delete()
    return sub_agent


def _take_over(session: Session, sub_agent: SubAgent) -> None:
    """Give the sub-agent all that was the session's own."""
    target = sub_agent.session
    recording = Recording.objects.filter(session=session).first()
    sub_agent.former_session_id = session.pk
    sub_agent.tags = session.tags
    sub_agent.name_key = (recording and recording.name_key) or ""
    sub_agent.created = session.created
    sub_agent.save()
    session.sub_agents.update(session=target)
    # A link goes on showing what it showed, and nothing of the target.
    session.shares.filter(sub_agent=None, branch=None).update(sub_agent=sub_agent)
    session.shares.update(session=target)
    Recorder.objects.filter(replays=session.pk).update(replays=target.pk)


def find_call(branch: Branch, depth: int, call_id: str) -> tuple[StoredMessage, Call]:
    message = history.message_at(branch, depth)
    call = tree.call_in(message, call_id) if message else None
    if message is None or call is None:
        raise NotFound("This branch has no such call.")
    return message, call


def attach(actor: Membership, branch: Branch, depth: int, call_id: str, session: Session) -> SubAgent:
    """Make the session a sub-agent of this call, which is in the branch's message at `depth`."""
    message, _ = find_call(branch, depth, call_id)
    return adopt(session, Link(branch, message, call_id, "attached"), actor)


def detach(actor: Membership, branch: Branch) -> Session:
    """Make the branch's sub-agent a session of its own, with the sub-agents inside it. Reloads `branch`."""
    source = branch.session
    with changing(branch):
        sub_agent = branch.sub_agent
        if sub_agent is None or branch.session_id != source.pk:
            raise Conflict("This is not a sub-agent any more.")
        nested = tree.nested_in(sub_agent)
        branches = Branch.objects.filter(sub_agent__in=[sub_agent, *nested])
        if is_busy(branches):
            raise Conflict("The sub-agent is still running. Detach it once it has stopped.")
        branch_ids = list(branches.values_list("pk", flat=True))

        session = _session_for(sub_agent, actor)
        rows.move(source, session, branch_ids)
        SubAgent.objects.filter(pk__in=[each.pk for each in nested]).update(session=session)
        moved_shares = Q(sub_agent__in=[sub_agent, *nested]) | Q(branch__in=branch_ids)
        source.shares.filter(moved_shares).update(session=session)
        session.shares.filter(sub_agent=sub_agent).update(sub_agent=None)
        sub_agent.branches.update(sub_agent=None)
        _keep_recording(session, sub_agent.name_key)

        _record_change(sub_agent, "Detached a sub-agent", actor)
        record(session, "detached", "Detached from another session", actor, left=source.pk)
        sub_agent.delete()
        search.rebuild(source)
        search.rebuild(session)
    branch.refresh_from_db()
    return session


def _session_for(sub_agent: SubAgent, actor: Membership) -> Session:
    return Session.objects.create(
        id=sub_agent.former_session_id or new_session_id(),
        workspace_id=actor.workspace_id,
        title=sub_agent.title,
        tags=sub_agent.tags,
        current_branch_id=sub_agent.current_branch_id,
        author=sub_agent.session.author,
        created=sub_agent.created,
    )


def _keep_recording(session: Session, name_key: str) -> None:
    """Mark a detached session as recorded if it was, and keep the recorder from linking it again."""
    recorded = RecordedRequest.objects.filter(exchange__session=session).order_by("pk")
    first = recorded.select_related("exchange__setup").first()
    if first is None:
        return
    recorded.filter(pk=first.pk).update(sender_key="")
    if first.exchange.setup.provider_name:  # The request of an imported log has none.
        is_name_free = bool(name_key) and not Recording.objects.filter(name_key=name_key).exists()
        Recording.objects.create(session=session, name_key=name_key if is_name_free else None)


def find_moved(user_id: int, session_id: str, branch_id: int = 0) -> Branch | None:
    """Return the branch that an address from before an attachment or a detachment now leads to."""
    workspace_ids = Membership.of_user(user_id).values("workspace")
    readable = Branch.objects.filter(session__workspace__in=workspace_ids, session__deleted=None)
    adopted = SubAgent.objects.filter(former_session_id=session_id).first()
    if adopted:
        wanted_ids = [branch_id, adopted.current_branch_id]
        found = {each.pk: each for each in readable.filter(pk__in=wanted_ids, session=adopted.session_id)}
        return found.get(branch_id) or found.get(adopted.current_branch_id)
    if joined := Trace.objects.filter(former_session_id=session_id, session__isnull=False).first():
        # Its traces turned out to continue the conversation of another session.
        return readable.filter(pk=F("session__current_branch"), session=joined.session_id).first()
    # A detached session has an event that names the session that it left.
    branch = readable.filter(pk=branch_id).exclude(session=session_id).first()
    detachments = branch.session.events.filter(kind="detached") if branch else ()
    return branch if any(event.data["left"] == session_id for event in detachments) else None
