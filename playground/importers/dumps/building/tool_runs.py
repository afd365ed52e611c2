"""Finds the call that a tool's run carried out."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from playground.importers.dumps.values import ToolRun
from playground.matching import turns
from playground.transcript.messages import Call

from .conversation import Conversation


def seconds_of(moment: datetime | None) -> float:
    """Return a number to sort by, which is 0 for an unknown time. A time with no zone is taken for UTC."""
    if moment is None:
        return 0
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


@dataclass(eq=False)
class FoundCall:
    conversation: Conversation
    depth: int  # That of the call's message.
    call: Call
    asked_at: float  # When the request that made it began, or 0.
    has_run: bool = False

    @cached_property
    def arguments(self) -> str:
        return turns.canonical_arguments(self.call)


class CallFinder:
    """Takes the runs in the order in which they began."""

    def __init__(self, conversations: Iterable[Conversation]) -> None:
        self._by_id: dict[str, list[FoundCall]] = defaultdict(list)
        self._by_name: dict[str, list[FoundCall]] = defaultdict(list)
        for conversation in conversations:
            self._add_calls(conversation)

    def _add_calls(self, conversation: Conversation) -> None:
        starts = {each.depth + 1: seconds_of(each.facts.started) for each in conversation.attempts}
        asked_at = 0.0
        for depth, each in enumerate(conversation.messages, 1):
            asked_at = starts.get(depth, asked_at)
            if depth <= conversation.fork_depth:
                continue
            for call in each.message.calls:
                found = FoundCall(conversation, depth, call, asked_at)
                self._by_name[call.name].append(found)
                if call.wire_id:
                    self._by_id[call.wire_id].append(found)

    def find(self, run: ToolRun) -> FoundCall | None:
        """Ids may repeat or be missing, so the latest call that fits and that has not run yet is taken."""
        started = seconds_of(run.started)
        candidates = self._by_id.get(run.wire_id or "")
        if not candidates:
            alike = self._by_name.get(run.name, ())
            candidates = [each for each in alike if not (run.wire_id and each.call.wire_id)]
        if started and len(candidates) > 1:
            candidates = [each for each in candidates if each.asked_at <= started]
        arguments = turns.canonical_json(run.arguments or "")

        def fit(each: FoundCall) -> tuple[bool, bool, bool, float]:
            was_asked = 0 < each.asked_at <= started
            recency = each.asked_at if was_asked else 0
            return each.arguments == arguments, not each.has_run, was_asked, recency

        best = max(candidates, key=fit, default=None)
        if best:
            best.has_run = True
        return best
