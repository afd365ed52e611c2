"""A conversation while it grows, request by request."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from playground.importers.dumps.building.conversation import Attempt, Conversation
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.matching import alignment, echoes, updates
from playground.matching.evidence import Candidate
from playground.matching.forms import Form
from playground.matching.past import Past
from playground.matching.sub_agents.texts import Caller, instructions_in, prompts_in
from playground.matching.updates import Update
from playground.transcript.messages import Call, Message, Result
from playground.transcript.sub_agents import Evidence
from playground.transcript.turns import waiting_calls

from .requests import TracedRequest


@dataclass(frozen=True)
class Link:
    """Where a sub-agent or a side request hangs."""

    caller: "Thread"
    depth: int
    call_id: str | None
    evidence: Evidence


@dataclass(eq=False)
class Family:
    """A conversation with its forks."""

    first: TracedRequest
    threads: list["Thread"] = field(default_factory=list)
    link: Link | None = None

    @property
    def callers(self) -> list["Thread"]:
        """The threads that it hangs from, the nearest first."""
        return [self.link.caller, *self.link.caller.family.callers] if self.link else []


class Thread:
    def __init__(self, family: Family, request: TracedRequest) -> None:
        """It is empty until `add` is called with the request."""
        self.family = family
        self.conversation = Conversation(request.span.place, has_content=False)
        self.last = request
        self.trace_ids: set[str] = set()
        # Each remembers its digest, so a long run is not digested again and again.
        self._forms: list[Form] = []
        family.threads.append(self)

    @property
    def messages(self) -> list[Message]:
        return [form.message for form in self._forms]

    @property
    def reply(self) -> Message | None:
        """The answer to its last request."""
        return self._forms[-1].message if self.conversation.attempts[-1].has_reply else None

    @property
    def has_failed(self) -> bool:
        return self.conversation.attempts[-1].has_failed

    @property
    def waiting_calls(self) -> list[Call]:
        return waiting_calls([self.reply]) if self.reply else []

    @cached_property
    def past(self) -> Past:
        return Past(self._forms, self.conversation.context)

    def as_candidate(self, request: TracedRequest) -> Candidate:
        # A span may fail after the program got its reply, as when it closes a stream early.
        may_have_got_reply = not self.has_failed or self.last.span.trace_id == request.span.trace_id
        return Candidate(
            conversation=self.family,
            alignment=alignment.align(self.past, request.forms),
            opening_length=len(self.family.first.sent),
            has_same_setup=self.last.setup_key == request.setup_key,
            has_just_failed=self.has_failed,
            has_unknown_reply=self.reply is None and may_have_got_reply,
        )

    def as_caller(self) -> Caller:
        threads = [self, *self.family.callers]
        return Caller(
            run=self.last.span.trace_id,
            prompts=frozenset(prompt for each in threads for prompt in prompts_in(each.messages)),
            instructions=frozenset(
                instructions_in(each.messages, each.last.setup.settings.system) for each in threads
            ),
            tool_sets=frozenset(each.last.tool_names for each in threads),
        )

    def update_for(self, aligned: alignment.Alignment) -> Update:
        """A reply gives way to its echo only if the two mean the same. Otherwise it is altered."""
        update = updates.update_for(aligned)
        if not update.echoed_depth:
            return update
        reply = self._forms[update.echoed_depth - 1].message
        if update.kept < update.echoed_depth and not echoes.differences(reply, update.added[0]):
            return update
        return updates.update_for(aligned, checks_echo=False)

    def fork(self, family: Family, request: TracedRequest, depth: int) -> "Thread":
        """Return a thread of that family which shares the first messages of this one."""
        fork = Thread(family, request)
        fork.conversation.messages = self.conversation.messages[:depth]
        fork.conversation.fork_depth = depth
        fork.trace_ids = set(self.trace_ids)
        fork._forms = self._forms[:depth]
        if family is self.family:
            fork.conversation.parent = self.conversation
        return fork

    def add_partial(self, request: TracedRequest, new: Sequence[DumpedMessage]) -> None:
        """Nothing shows that such a request changed anything, so it keeps whatever it does not tell."""
        self.extend(new)
        earlier = self.conversation.setup
        system = request.setup.settings.system or earlier.settings.system
        setup = replace(request.setup, settings=replace(request.setup.settings, system=system))
        self.add(replace(request, setup=setup), Update(len(self._forms), (), self.conversation.context))

    def add(self, request: TracedRequest, update: Update) -> None:
        request = _with_same_model_name(request, self.last)
        conversation = self.conversation
        del conversation.messages[update.kept :]
        del self._forms[update.kept :]
        self.extend(with_places(update.added, request.sent))
        if update.context != conversation.context:
            conversation.context = update.context

        attempt = Attempt(
            request.setup, request.facts, request.span.place, len(self._forms), conversation.context
        )
        if request.answer and (request.answer.message.parts or not attempt.has_failed):
            attempt = replace(attempt, has_reply=True)
            self.extend([request.answer])
        conversation.attempts.append(attempt)

        setup = request.setup
        if setup.tools is None and setup.settings.system == conversation.setup.settings.system:
            setup = replace(setup, tools=conversation.setup.tools)
        conversation.setup = setup
        if not request.is_partial:
            conversation.last_sent = request.sent
            conversation.orphans |= _orphans(request.sent)
        if not request.is_partial or len(conversation.attempts) == 1:
            conversation.has_content |= request.has_content
        self.last = request
        self.trace_ids.add(request.span.trace_id)

    def extend(self, messages: Sequence[DumpedMessage]) -> None:
        self.conversation.messages += messages
        self._forms += [Form(each.message) for each in messages]
        self.__dict__.pop("past", None)


def _with_same_model_name(request: TracedRequest, earlier: TracedRequest) -> TracedRequest:
    """A span that lost the name of the model asked for has that of the model that answered, or none."""
    name = request.setup.settings.model
    earlier_name = earlier.setup.settings.model
    answering = request.facts.model
    is_same = answering == earlier.facts.model and answering in (name, earlier_name)
    if name == earlier_name or not earlier_name or (name and not is_same):
        return request
    settings = replace(request.setup.settings, model=earlier_name)
    return replace(request, setup=replace(request.setup, settings=settings))


def _orphans(sent: Sequence[DumpedMessage]) -> dict[str, PastedValue]:
    return {
        part.wire_id: each.place_of(index)
        for each in sent
        for index, part in enumerate(each.message.parts)
        if isinstance(part, Result) and part.call_id is None and part.wire_id
    }


def with_places(added: Sequence[Message], sent: Sequence[DumpedMessage]) -> list[DumpedMessage]:
    """Give an update's new messages the places of the turns that they were made from, the last ones sent."""
    placed = []
    remaining = list(sent)
    for message in reversed(added):
        key = Form(message).key
        alike = (
            index for index in reversed(range(len(remaining))) if Form(remaining[index].message).key == key
        )
        index = next(alike, len(remaining) - 1)
        source = remaining[index] if remaining else sent[0]
        del remaining[index:]
        has_same_parts = len(source.message.parts) == len(message.parts)
        placed.append(DumpedMessage(message, source.place, source.part_places if has_same_parts else ()))
    return placed[::-1]
