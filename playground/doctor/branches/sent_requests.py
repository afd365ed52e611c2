"""A branch's requests in order, each with its context and with what had changed since the one before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from playground.core.errors import NotFound
from playground.core.text import join_words, pluralize
from playground.doctor.work_limits import DigestCache, digest
from playground.transcript.branch_record import PastRequest, PastSetup
from playground.transcript.context import Context, ContextChange
from playground.transcript.session_file import SessionFile, records
from playground.transcript.summaries import may_be_summary

_changed_parts_cache: DigestCache[list[str]] = DigestCache(8192)


@dataclass(frozen=True)
class SentRequests:
    requests: Sequence[PastRequest]  # Those that failed are among them.
    # Each context's parent and its change from that, by the ids that the requests name.
    contexts: Mapping[int, tuple[int | None, ContextChange]]

    @staticmethod
    def of_file(file: SessionFile, branch_id: int | None = None) -> "SentRequests":
        contexts = {
            pk: (entry.get("parent"), ContextChange.from_json(entry)) for pk, entry in file.contexts.items()
        }
        return SentRequests(records.requests_on(file, branch_id), contexts)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {request.number: position for position, request in enumerate(self.requests)}

    def get(self, number: int) -> PastRequest:
        if number not in self._positions:
            raise NotFound("This branch has no such request.")
        return self.requests[self._positions[number]]

    def before(self, request: PastRequest) -> PastRequest | None:
        position = self._positions[request.number]
        return self.requests[position - 1] if position else None

    def after(self, request: PastRequest) -> PastRequest | None:
        position = self._positions[request.number] + 1
        return self.requests[position] if position < len(self.requests) else None

    def context_of(self, request: PastRequest | None) -> Context:
        latest_first = []
        context_id = request.context_id if request else None
        while context_id is not None:
            context_id, change = self.contexts[context_id]
            latest_first.append(change)
        return Context().after(reversed(latest_first))

    def change_before(self, request: PastRequest) -> ContextChange:
        """Return how this request's messages were sent differently from those of the request before."""
        earlier = self.before(request)
        earlier_id = earlier.context_id if earlier else None
        if request.context_id == earlier_id:
            return ContextChange()
        if request.context_id:
            parent_id, change = self.contexts[request.context_id]
            if parent_id == earlier_id:
                return change
        return self.context_of(earlier).change_to(self.context_of(request))

    @cached_property
    def lines(self) -> dict[int, str]:
        """What stands before each request that differs from the last, by its number: "2 messages dropped"."""
        lines = {request.number: self._describe_change(request) for request in self.requests}
        return {number: line for number, line in lines.items() if line}

    @cached_property
    def lines_by_depth(self) -> dict[int, str]:
        """The same lines, by the depth of the last message before each."""
        return {self.get(number).depth: line for number, line in self.lines.items()}

    def _describe_change(self, request: PastRequest) -> str:
        phrases = _message_phrases(self.change_before(request))
        earlier = self.before(request)
        changed = _changed_parts(earlier.setup, request.setup) if earlier else []
        if earlier and not (earlier.knows_tools and request.knows_tools):
            changed = [name for name in changed if name != "tools"]
        if changed:
            phrases.append(f"{join_words(changed)} changed")
        return "; ".join(phrases)


def _message_phrases(change: ContextChange) -> list[str]:
    """A cache marker that moves gets no phrase, since the model sees the same."""
    phrases = []
    inserted_count = sum(map(len, change.inserted.values()))
    if _is_summary(change):
        phrases.append("history summarised")
    else:
        if change.dropped:
            phrases.append(f"{pluralize(len(change.dropped), 'message')} dropped")
        if inserted_count:
            phrases.append(f"{pluralize(inserted_count, 'message')} inserted")
        elif change.inserted:
            phrases.append("inserted text taken out")
    if change.altered:
        are_results = all(message.results for message in change.altered.values())
        noun = "result" if are_results else "message"
        phrases.append(f"{pluralize(len(change.altered), noun)} altered")
    if change.restored:
        phrases.append(f"{pluralize(len(change.restored), 'message')} restored")
    return phrases


def _is_summary(change: ContextChange) -> bool:
    """New text that stands where messages were dropped is taken for their summary."""
    if not change.dropped:
        return False
    in_their_place = (messages for depth, messages in change.inserted.items() if depth <= max(change.dropped))
    return any(may_be_summary(message) for messages in in_their_place for message in messages)


def _changed_parts(earlier: PastSetup, later: PastSetup) -> list[str]:
    """Two setups are compared once, since a prompt with a clock makes a new one at each turn."""
    if earlier.key == later.key:
        return []
    key = digest(f"{earlier.key} {later.key}")
    names = _changed_parts_cache.get(key)
    if names is None:
        differs = {
            "model": earlier.settings.model != later.settings.model,
            "system prompt": earlier.settings.system != later.settings.system,
            "tools": earlier.tools_key != later.tools_key,
        }
        names = [name for name, is_different in differs.items() if is_different]
        _changed_parts_cache.put(key, names)
    return names
