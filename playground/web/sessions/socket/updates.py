"""Rendering the fragments that bring a page from one event number to the latest.

A fragment shows the current state, so applying one twice does no harm. Only the log's lines are selected
exactly by event number.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from django.db.models import Q

from playground.core.errors import NotFound
from playground.core.jsontext import JsonObject
from playground.models import Event, Exchange
from playground.services import access
from playground.services.access import Need
from playground.services.runs import wire
from playground.services.runs.streaming import ChunkSerializer
from playground.services.sub_agents import moving, tree
from playground.web.responses import branch_url, render_fragment
from playground.web.runs.panes import listings
from playground.web.runs.steps.pagination import MESSAGES_PER_PAGE, TurnPage
from playground.web.runs.steps.source import BranchSource
from playground.web.sessions.workbench.branch_view import BranchView
from playground.web.sessions.workbench.regions import REGIONS
from playground.web.sub_agents.folds import Fold, walk

_MAX_TRIMMED = 12  # When a context changes more messages, a page of turns is cheaper than each one alone.


@dataclass(frozen=True)
class Update:
    event: int  # The event number that the page is at once it has the frame.
    frame: str  # The JSON to send. It is empty when nothing on this branch has changed.
    branch_ids: Collection[int] = ()  # The page's branch, and those of the sub-agents below it.
    # The ids of their exchanges whose replies are arriving, each with the id of its branch.
    open_exchanges: Mapping[int, int] = field(default_factory=dict)
    has_moved: bool = False  # The branch is in another session now, so this is the page's last update.


def build_update(user_id: int, session_id: str, branch_id: int, after: int) -> Update:
    """Return the update for a page that is at event `after`. Raises NotFound if the user has lost access."""
    try:
        actor, session = access.open_session(user_id, session_id, Need.READ)
        branch = access.get_branch(session, branch_id)
    except NotFound:
        moved = moving.find_moved(user_id, session_id, branch_id)
        if moved is None:
            raise
        return Update(after, json.dumps({"type": "moved", "url": branch_url(moved)}), has_moved=True)
    below_ids = tree.branch_ids_below(branch)
    branch_ids = {branch_id, *below_ids}
    open_exchanges = open_exchanges_of(branch_ids)
    frame = ""
    if session.last_event > after:
        unseen = Q(number__gt=after, number__lte=session.last_event)
        events = list(listings.events_of(branch).filter(unseen).order_by("number"))
        if any(event.kind == "rebuilt" for event in events):  # A late span has changed the branch's shape.
            return Update(after, json.dumps({"type": "moved", "url": branch_url(branch)}), has_moved=True)
        changed_below = set(
            session.events.filter(unseen, branch__in=below_ids).values_list("branch", flat=True)
        )
        if events or changed_below:
            message = _update_message(BranchView(actor, branch), events, changed_below)
            frame = json.dumps(message | {"event": session.last_event, "arriving": list(open_exchanges)})
    return Update(max(after, session.last_event), frame, branch_ids, open_exchanges)


def _update_message(view: BranchView, events: Sequence[Event], changed_below: set[int]) -> JsonObject:
    html = "".join(_render_fragments(view, events)) if events else ""
    kinds = {event.kind for event in events}
    folds = []
    if changed_below or "comments" in kinds:
        folds = [
            fold for fold in walk(view.folds.all) if fold.branch.pk in changed_below or "comments" in kinds
        ]
        html += render_fold_summaries(view, folds)
    if changed_below:
        kinds.add("sub-agents")
    return {
        "type": "update",
        "kinds": sorted(kinds),
        "html": html,
        "outdatedBefore": outdated_before(view, events),
        "subAgents": [fold.id for fold in folds],
    }


def render_fold_summaries(view: BranchSource, changed: Sequence[Fold]) -> str:
    """Render what sums up these folds and those around them. The page fetches their steps itself."""
    if not changed:
        return ""
    changed_ids = {fold.id for fold in changed}
    fragments = [
        render_fragment("sub_agents/summary.html", {"fold": fold})
        for fold in walk(view.folds.all)
        if any(each.id in changed_ids for each in fold.with_nested)
    ]
    for template in ("sub_agents/findings.html", "runs/panes/finding_count.html"):
        fragments.append(render_fragment(template, view.context))
    return "".join(fragments)


def open_exchanges_of(branch_ids: Collection[int]) -> dict[int, int]:
    open_exchanges = Exchange.objects.filter(branch__in=branch_ids, state=Exchange.State.OPEN)
    return dict(open_exchanges.values_list("pk", "branch"))


def _render_fragments(view: BranchView, events: Sequence[Event]) -> Iterator[str]:
    context = view.context
    yield from render_outdated_turns(view, events)

    exchange_ids = {event.data["exchange"] for event in events if "exchange" in event.data}
    if exchange_ids:
        exchanges = list(listings.exchanges_of(view.branch).filter(pk__in=exchange_ids).order_by("number"))
        yield render_fragment("runs/panes/wire.html", context | {"wire": listings.ListingPage(exchanges, 0)})

    log_lines = [event for event in events if event.text]
    yield render_fragment("runs/panes/log.html", context | {"log": listings.ListingPage(log_lines, 0)})

    kinds = {event.kind for event in events}
    for region in REGIONS.values():
        if kinds.intersection(region.event_kinds):
            yield region.render(view)


def render_outdated_turns(view: BranchSource, events: Sequence[Event]) -> Iterator[str]:
    """Render the turns that these events have changed, for the steps and for the transcript pane."""
    for first, last in _outdated_depth_ranges(view, events):
        context = view.context | {"turn_page": TurnPage(view, view.whole_turns(first, last))}
        yield render_fragment("runs/steps/turn_page.html", context)
        yield render_fragment("runs/panes/transcript.html", context)


def outdated_before(view: BranchSource, events: Sequence[Event]) -> int:
    """Return the depth before which the turns are outdated but not rendered, or 0 if none are.

    Only the page knows which of those it has loaded, so it fetches them itself.
    """
    return _first_outdated_depth(events, view.head_depth) if _outdates_every_turn(events) else 0


def _outdates_every_turn(events: Sequence[Event]) -> bool:
    """Tools and mocks decide a step's verdict and buttons, and the provider and dialect its transcript."""
    if sum(len(event.data.get("depths", ())) for event in events if event.kind == "context") > _MAX_TRIMMED:
        return True
    return any(event.kind in ("tools", "mocks", "library") or "respelled" in event.data for event in events)


def _outdated_depth_ranges(view: BranchSource, events: Sequence[Event]) -> list[tuple[int, int]]:
    """Return (first, last) ranges of depths: single earlier messages, then everything up to the head."""
    head = view.head_depth
    start = _first_outdated_depth(events, head)
    single_depths = {depth for event in events for depth in event.data.get("depths", ()) if depth < start}
    ranges = [(depth, depth) for depth in sorted(single_depths)[-MESSAGES_PER_PAGE:]]
    if start <= head:
        ranges.append((start, head))
    return ranges


def _first_outdated_depth(events: Sequence[Event], head: int) -> int:
    """Return the depth from which all messages must be rendered again. It is past the head if none must."""
    kinds = {event.kind for event in events}
    # The turn before a new message is included, because failed attempts move there from the page's tail.
    starts = [event.data["depth"] - 1 for event in events if "depth" in event.data]
    if _outdates_every_turn(events):
        starts.append(head - MESSAGES_PER_PAGE)
    elif "run" in kinds:
        starts.append(head)
    return max(1, min(starts, default=head + 1))


def saved_chunks(exchange_id: int, first: int) -> list[JsonObject]:
    """Return the chunks of an open exchange from index `first` on, as far as they have been saved."""
    open_exchanges = Exchange.objects.select_related("setup").filter(state=Exchange.State.OPEN)
    exchange = open_exchanges.filter(pk=exchange_id).first()
    if exchange is None:
        return []
    chunks = wire.reply_chunks(exchange)
    if len(chunks) <= first:
        return []
    # The serializer keeps state from one chunk to the next, so it has to see the earlier ones too.
    serializer = ChunkSerializer(exchange.setup.dialect, exchange.setup.issuer)
    return [serializer.serialize(chunk) for chunk in chunks][first:]
