"""Sorts requests into conversations, as the recorder does with those that it relays."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from playground.importers.dumps.values import ToolRun
from playground.matching import summaries, updates
from playground.matching.updates import Update
from playground.transcript.sub_agents import MAX_NESTING

from . import gaps, links, predecessors
from .predecessors import Predecessor
from .requests import TracedRequest
from .threads import Family, Link, Thread, with_places

_MAX_CANDIDATES = 32  # A request is compared with at most this many conversations.


def hang(family: Family, link: Link) -> None:
    """Make the family a sub-agent, unless that would put it inside itself or too deep."""
    callers = [link.caller, *link.caller.family.callers]
    if len(callers) <= MAX_NESTING and all(each.family is not family for each in callers):
        family.link = link


class Sorter:
    """Takes the requests below one tool's span, or all those below none, in the order in which they began."""

    def __init__(self, runs: Sequence[ToolRun]) -> None:
        self._runs = runs  # Those of the tools that its conversations called.
        self.families: list[Family] = []
        # These dictionaries serve as sets in which the thread with the latest request comes last.
        self._threads: dict[Thread, None] = {}
        self._by_key: dict[str, dict[Thread, None]] = defaultdict(dict)
        self._family_counts: dict[Thread, int] = {}  # How many families there were at its last request.

    def add(self, request: TracedRequest) -> None:
        sharing = self._sharing_keys(request)
        request = _with_servers_history(request, sharing)
        thread = (
            self._add_partial(request, sharing) if request.is_partial else self._add_whole(request, sharing)
        )
        for threads in (self._threads, *(self._by_key[key] for key in request.link_keys)):
            threads.pop(thread, None)
            threads[thread] = None
        self._family_counts[thread] = len(self.families)

    def _recent(self) -> list[Thread]:
        return list(islice(reversed(self._threads), _MAX_CANDIDATES))

    def _sharing_keys(self, request: TracedRequest) -> list[Thread]:
        """A key that few threads have, such as a call's id, says the most."""
        sharing = [self._by_key[key] for key in sorted(request.history_keys) if key in self._by_key]
        found: dict[Thread, None] = {}
        for threads in sorted(sharing, key=len):
            found |= dict.fromkeys(islice(reversed(threads), _MAX_CANDIDATES - len(found)))
        return list(found)

    def _add_partial(self, request: TracedRequest, sharing: list[Thread]) -> Thread:
        thread = predecessors.of_partial(request, sharing, self._recent())
        if thread is None:
            return self._start(request, None)
        thread.add_partial(request, gaps.new_messages(thread, request, self._runs))
        return thread

    def _add_whole(self, request: TracedRequest, sharing: list[Thread]) -> Thread:
        recent = self._recent()
        found = predecessors.by_history(request, sharing)
        found = self._after_summary(request, recent, found)
        if found is None:
            found = predecessors.by_hand_off(request, recent) or predecessors.by_empty_failure(
                request, recent
            )
        if found is None:
            link = links.link_at_once(request, recent)
            found = None if link else predecessors.by_agent(request, recent)
            if found is None:
                return self._start(request, link)
        if not request.sent[-1].message.results:
            # A sub-agent may be given its caller's history before its own task.
            link = links.link_to_call(request, [found.thread], "history")
            if link and link.evidence == "prompt":
                return self._start(request, link)
        return self._go_on(request, found)

    def _after_summary(
        self, request: TracedRequest, recent: list[Thread], found: Predecessor | None
    ) -> Predecessor | None:
        """Hang the summariser whose answer the request holds, and return the conversation that goes on."""
        link = found.thread.family.link if found else None
        if found and link and link.call_id is None:
            # A caller that keeps its summariser's prompt and answer looks as if it went on from there.
            return predecessors.by_summary(request, found.thread, [link.caller]) or found
        threads = [found.thread] if found else recent
        for summariser in recent:
            if found and (summariser.family.link or summariser.family is found.thread.family):
                continue
            summarised = predecessors.by_summary(request, summariser, threads)
            # Once the conversation has gone on, its summary says nothing about who sends it.
            if summarised and summarised.thread in recent[recent.index(summariser) :]:
                if summariser.family.link is None and summarised.thread.conversation.messages:
                    hang(summariser.family, links.side_link(summarised.thread, "summary"))
                return found or summarised
        return found

    def _new_family(self, request: TracedRequest, link: Link | None) -> Family:
        family = Family(request)
        if link:
            hang(family, link)
        self.families.append(family)
        return family

    def _start(self, request: TracedRequest, link: Link | None) -> Thread:
        thread = Thread(self._new_family(request, link), request)
        thread.add(request, updates.first_update(request.forms))
        return thread

    def _go_on(self, request: TracedRequest, predecessor: Predecessor) -> Thread:
        thread = predecessor.thread
        update = thread.update_for(predecessor.alignment)
        goes_back = update.depth < len(thread.conversation.messages)
        if not goes_back:
            begun_since = self.families[self._family_counts[thread] :][-_MAX_CANDIDATES:]
            since = [family.threads[-1] for family in begun_since]
            for sub_agent, link in links.links_by_answer(thread, update.added, since).items():
                hang(sub_agent.family, link)
        if update.depth and _asks_for_summary(request, thread, goes_back=goes_back):
            return self._start_summariser(request, thread, update, goes_back=goes_back)
        if goes_back:
            thread = thread.fork(thread.family, request, update.kept)
            thread.conversation.name = "diverged" if update.has_news else "retry"
        thread.add(request, update)
        return thread

    def _start_summariser(
        self, request: TracedRequest, thread: Thread, update: Update, *, goes_back: bool
    ) -> Thread:
        """The messages before the summariser's prompt did happen, so the conversation gets them."""
        count = 0
        if not (goes_back or update.echoed_depth):
            count = summaries.count_before_prompt(update.added)
            thread.extend(with_places(update.added, request.sent)[:count])
        family = self._new_family(request, links.side_link(thread, "asks"))
        side = thread.fork(family, request, update.kept + count)
        side.add(request, replace(update, kept=update.kept + count, added=update.added[count:]))
        return side


def _asks_for_summary(request: TracedRequest, thread: Thread, *, goes_back: bool) -> bool:
    link = thread.family.link
    is_second_try = link is not None and link.call_id is None
    if is_second_try or not summaries.may_ask_for_one(request.request):
        return False
    return summaries.is_asked_aside(request.request, thread.last.request, is_expected=goes_back)


def _with_servers_history(request: TracedRequest, threads: Iterable[Thread]) -> TracedRequest:
    for thread in threads:
        if thread.last.facts.id in request.references.values():
            return request.after_history(thread.conversation.messages)
    return request
