"""A branch together with the requests that made it, so that each step can be held against its own."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from .context import Context, ContextChange
from .messages import Message
from .requests import Settings, Tool, Usage

NO_TOOLS_KEY = "[]"  # The `tools_key` of a setup that has no tools.

# An imported reply with this header may be another request's. Session files keep it, as they do every header.
GUESSED_HEADER = "x-toolstep-pairing-guessed"


@dataclass(frozen=True, eq=False)
class PastSetup:
    """The settings and tools of an earlier request. They are read when first needed, which is seldom."""

    key: str  # No other setup has it, in any session.
    tools_key: str  # The setups of a session share it if they have the same tools in the same order.
    read_settings: Callable[[], Settings]
    read_tools: Callable[[], tuple[Tool, ...]]

    @cached_property
    def settings(self) -> Settings:
        return self.read_settings()

    @cached_property
    def tools(self) -> tuple[Tool, ...]:
        return self.read_tools()


@dataclass(frozen=True)
class PastRequest:
    number: int
    depth: int  # How many messages the branch had when it was sent.
    setup: PastSetup
    usage: Usage = field(default_factory=Usage)
    # These two ids are the database's, or else the session file's.
    reply_id: int | None = None  # The message that its reply became.
    context_id: int | None = None
    has_failed: bool = False
    is_reported: bool = False  # Only a dump or a trace tells of it.
    is_pairing_guessed: bool = False  # Its reply is from a log, and may be another request's.

    @property
    def knows_tools(self) -> bool:
        """A dump or a trace that names no tools has left them out."""
        return not (self.is_reported and self.setup.tools_key == NO_TOOLS_KEY)


@dataclass(frozen=True)
class TurnSetup:
    """The request by which a model's message is judged."""

    setup: PastSetup
    number: int = 0  # The request's number, or 0 for the setup that the branch began with.
    # Whether this very request made the message, with these tools. If not, it is the best guess.
    is_own: bool = False
    is_pairing_guessed: bool = False  # The message is a logged reply that may be another request's.


@dataclass(frozen=True)
class BranchRecord:
    messages: Sequence[Message]  # All that happened, whether or not it is still sent.
    requests: Mapping[int, PastRequest]  # By the depth of the message that each one's reply became.
    # Each change of the context, with how many messages the branch had at the time.
    context_changes: Sequence[tuple[int, ContextChange]] = ()
    first_setup: PastSetup | None = None  # The setup that an import or an edit began with.
    # The replies of the branches that this one came from, the nearest first. An edit may have copied them.
    read_originals: Callable[[], Iterable[tuple[Message, PastRequest]]] = tuple
    # What each call's last run raised, by the call's id, as a dump or a trace tells it. It is "" for none.
    read_exceptions: Callable[[], Mapping[str, str]] = dict

    @cached_property
    def turn_setups(self) -> dict[int, TurnSetup]:
        """The best-known setup of each of the model's messages, by depth. Some may have none.

        That is the setup of its own request, or of the request that made its original. For a message that was
        pasted or typed, it is that of the first request which carried it, or else the branch's first.
        """
        setups = {}
        fallback = TurnSetup(self.first_setup) if self.first_setup else None
        for depth in range(len(self.messages), 0, -1):
            if self.messages[depth - 1].role != "assistant":
                continue
            if request := self._request_of_turn(depth):
                setups[depth] = TurnSetup(
                    request.setup, request.number, request.knows_tools, request.is_pairing_guessed
                )
                fallback = TurnSetup(request.setup, request.number)
            elif best := self._setup_of_original(depth) or fallback:
                setups[depth] = best
        return setups

    def _request_of_turn(self, depth: int) -> PastRequest | None:
        """One reply can become several messages in a row, and its request names only one of them."""
        while depth not in self.requests and depth > 1 and self.messages[depth - 2].role == "assistant":
            depth -= 1
        return self.requests.get(depth)

    def _setup_of_original(self, depth: int) -> TurnSetup | None:
        message = self.messages[depth - 1]
        for key in _keys_of(message):
            if found := self._originals.get(key):
                original, request = min(found, key=lambda each: abs(each[1].depth + 1 - depth))
                is_unedited = (original.calls, original.text) == (message.calls, message.text)
                return TurnSetup(request.setup, request.number, is_own=is_unedited and request.knows_tools)
        return None

    @cached_property
    def _originals(self) -> dict[Hashable, list[tuple[Message, PastRequest]]]:
        originals: dict[Hashable, list[tuple[Message, PastRequest]]] = {}
        for message, request in self.read_originals():
            for key in _keys_of(message):
                originals.setdefault(key, []).append((message, request))
        return originals

    @cached_property
    def changes_by_depth(self) -> dict[int, list[ContextChange]]:
        """The context's changes in order. Only the context after the last one at a depth counts as sent."""
        changes: dict[int, list[ContextChange]] = {}
        for depth, change in self.context_changes:
            changes.setdefault(depth, []).append(change)
        return changes

    def contexts(self) -> Iterator[tuple[int, Context, set[int]]]:
        """Yield each depth at which the context changed, the new context, and what it dropped or altered."""
        context = Context()
        for depth, changes in self.changes_by_depth.items():
            context = context.after(changes)
            yield depth, context, {each for change in changes for each in (*change.dropped, *change.altered)}


def with_unanswered(
    requests: Mapping[int, PastRequest], messages: Sequence[Message], others: Iterable[PastRequest]
) -> dict[int, PastRequest]:
    """Add to a branch's requests those of its `others` whose reply was not seen, as in a log of requests.

    The model's turn then arrived with the next request, just after the messages that this one sent.
    """
    turn_depths = {depth for depth, message in enumerate(messages, 1) if message.role == "assistant"}
    unanswered = (each for each in others if each.reply_id is None and not each.has_failed)
    return {each.depth + 1: each for each in unanswered if each.depth + 1 in turn_depths} | dict(requests)


def _keys_of(message: Message) -> Iterator[Hashable]:
    """Yield what a copy of the message shares with it. A call keeps its id through any edit."""
    for call in message.calls:
        yield "call", call.id
    if not message.calls:
        yield "text", message.text
