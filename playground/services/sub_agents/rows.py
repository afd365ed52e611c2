"""Moves some branches to another session, with every row that belongs to them.

The rows keep their ids, so whatever refers to them stays true. Call `move` with both sessions locked.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from django.db.models import F, Max, Q, QuerySet

from playground.models import (
    Branch,
    Comment,
    Echo,
    Event,
    Exchange,
    Run,
    SentSetup,
    Session,
    Shrink,
    StoredToolRun,
    Trial,
)
from playground.services.runs import exchanges, wire

_IDS_PER_QUERY = 500
_REQUEST_NUMBER = re.compile(r"^(Request|Reply) ([0-9]+)")


class _Reference(NamedTuple):
    """A column that points to a message or a context."""

    rows: QuerySet[Any]
    column: str
    branch_path: str  # Leads from one of the rows to the branch that it belongs to.


def move(source: Session, target: Session, branch_ids: Collection[int]) -> None:
    """The branches must be whole conversations, with their forks and their trials' runs."""
    branches = Branch.objects.filter(pk__in=branch_ids)
    moving = Exchange.objects.filter(branch__in=branch_ids)
    _move_messages_and_contexts(source, target, branch_ids)
    _move_setups(source, target, moving)
    _separate_bodies(source, branch_ids)

    number_offset = _last_number(target.exchanges.all())
    moving.update(session=target, number=F("number") + number_offset)
    trial_offset = _last_number(target.trials.all())
    Trial.objects.filter(branch__in=branch_ids).update(session=target, number=F("number") + trial_offset)
    Echo.objects.filter(exchange__branch__in=branch_ids).update(session=target)
    Run.objects.filter(branch__in=branch_ids).update(session=target)
    Shrink.objects.filter(branch__in=branch_ids).update(session=target)
    branches.update(session=target)
    _move_events(source, target, branch_ids, number_offset)


def _last_number(rows: QuerySet[Exchange] | QuerySet[Trial]) -> int:
    return int(rows.aggregate(last=Max("number", default=0))["last"])


def _referred_ids(references: Sequence[_Reference], condition: Q, parents: dict[int, int | None]) -> set[int]:
    """Return the ids that these columns hold where the condition is true, with all their ancestors."""
    ids: set[int] = set()
    for reference in references:
        rows = reference.rows.annotate(owner_id=F(reference.branch_path)).filter(condition)
        for pk in rows.values_list(reference.column, flat=True):
            while pk in parents and pk not in ids:
                ids.add(pk)
                pk = parents[pk]
    return ids


def _move_tree(
    rows: QuerySet[Any], references: Sequence[_Reference], branch_ids: Collection[int], target: Session
) -> None:
    """Move the messages or the contexts that the branches need. One that others need too is copied."""
    parents = dict(rows.order_by("id").values_list("pk", "parent"))  # A parent is older than its child.
    moves = Q(owner_id__in=branch_ids)
    needed = _referred_ids(references, moves, parents)
    staying = _referred_ids(references, ~moves, parents)
    moved: set[int] = set()
    for pk, parent_id in parents.items():
        # A row that nothing needs, such as a reply that its echo has replaced, goes with its parent.
        if pk not in staying and (pk in needed or parent_id in moved or not staying):
            moved.add(pk)
    moved_ids = sorted(moved)
    for start in range(0, len(moved_ids), _IDS_PER_QUERY):
        rows.filter(pk__in=moved_ids[start : start + _IDS_PER_QUERY]).update(session=target)

    copy_ids: dict[int | None, int] = {}
    for pk in sorted(needed & staying):
        copy = rows.get(pk=pk)
        copy.pk = None  # Django inserts a row that has no primary key as a new one.
        copy.session = target
        copy.parent_id = copy_ids.get(copy.parent_id)
        copy.save()
        copy_ids[pk] = copy.pk
        rows.model.objects.filter(session=target, parent=pk).update(parent=copy)
        for each in references:
            own_rows = each.rows.filter(**{f"{each.branch_path}__in": branch_ids, each.column: pk})
            own_rows.update(**{each.column: copy})


def _move_messages_and_contexts(source: Session, target: Session, branch_ids: Collection[int]) -> None:
    to_messages = [
        _Reference(source.branches.all(), "head", "pk"),
        _Reference(source.exchanges.all(), "reply_message", "branch"),
        _Reference(source.echoes.all(), "message", "exchange__branch"),
        _Reference(source.sub_agents.all(), "message", "caller"),
    ]
    _move_tree(source.messages.all(), to_messages, branch_ids, target)
    Comment.objects.filter(session=source, message__session=target).update(session=target)
    StoredToolRun.objects.filter(session=source, message__session=target).update(session=target)
    to_contexts = [
        _Reference(source.branches.all(), "context", "pk"),
        _Reference(source.exchanges.all(), "context", "branch"),
    ]
    _move_tree(source.contexts.all(), to_contexts, branch_ids, target)


def _move_setups(source: Session, target: Session, moving: QuerySet[Exchange]) -> None:
    """Copy the setups, since exchanges that stay may share one, and the target may have it already."""
    for setup in SentSetup.objects.filter(pk__in=moving.values("setup")):
        copy = exchanges.get_or_create_setup(target.pk, exchanges.fields_of(setup))
        moving.filter(setup=setup).update(setup=copy)
        if not source.exchanges.filter(setup=setup).exists():
            setup.delete()


def _separate_bodies(source: Session, branch_ids: Collection[int]) -> None:
    """Store a request's body whole if it is kept as its difference from one in the other session."""
    moves = Q(branch__in=branch_ids)
    base_moves = Q(request_base__branch__in=branch_ids)
    parted = source.exchanges.exclude(request_base=None).filter((moves & ~base_moves) | (~moves & base_moves))
    for exchange in parted.defer("reply_packed"):
        exchange.request_delta = wire.pack_request(b"", wire.request_body(exchange))
        exchange.request_base = None
        exchange.save(update_fields=["request_delta", "request_base"])


def _move_events(source: Session, target: Session, branch_ids: Collection[int], number_offset: int) -> None:
    """Put the branches' events after the target's own, with the requests' new numbers in their lines."""
    events = list(source.events.filter(branch__in=branch_ids).order_by("number"))
    target.refresh_from_db(fields=["last_event"])
    for event in events:
        target.last_event += 1
        event.session = target
        event.number = target.last_event
        if "exchange" in event.data:
            _shift_number_in(event, number_offset)
    Event.objects.bulk_update(events, ["session", "number", "text"], batch_size=100)
    target.save(update_fields=["last_event"])


def _shift_number_in(event: Event, offset: int) -> None:
    event.text = _REQUEST_NUMBER.sub(lambda old: f"{old[1]} {int(old[2]) + offset}", event.text)


def renumber_from(exchange: Exchange) -> None:
    """Number a request that has just been stored, and those adopted since, in the order of their arrival.

    Earlier requests keep their numbers, since someone may have noted them. Call it with the session locked.
    """
    latest = Exchange.objects.filter(session=exchange.session_id, number__gte=exchange.number)
    if latest.filter(state=Exchange.State.OPEN).exclude(pk=exchange.pk).exists():
        return  # Whoever waits for that reply holds its number.
    old_numbers = dict(latest.order_by("pk").values_list("pk", "number"))
    new_numbers = dict(zip(old_numbers, sorted(old_numbers.values()), strict=True))
    latest.update(number=-F("number"))  # No two may have the same number, even for a moment.
    for pk, number in new_numbers.items():
        Exchange.objects.filter(pk=pk).update(number=number)
    exchange.number = new_numbers.get(exchange.pk, exchange.number)

    lines = Event.objects.filter(session=exchange.session_id, kind="exchange").exclude(text="")
    events = [event for event in lines if event.data.get("exchange") in new_numbers]
    for event in events:
        pk = event.data["exchange"]
        _shift_number_in(event, new_numbers[pk] - old_numbers[pk])
    Event.objects.bulk_update(events, ["text"], batch_size=100)
