"""A model's span as a request that can be compared with the conversations so far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from playground import dialects
from playground.core.text import sha256_hex
from playground.importers.dumps.building.conversation import Setup
from playground.importers.dumps.building.histories import split_setup, with_calls_paired
from playground.importers.dumps.values import DumpedMessage, ReplyFacts
from playground.importers.traces.media import without_stand_ins
from playground.importers.traces.values import ModelCall, TraceSpan
from playground.matching import turns
from playground.matching.forms import Form
from playground.matching.sub_agents.texts import Opening
from playground.transcript.requests import Request

_REFERENCE_KEYS = [
    key for name in dialects.NAMES for key in dialects.profile_of(name).server_state.reference_keys
]


@dataclass(frozen=True, eq=False)
class TracedRequest:
    span: TraceSpan
    agent: TraceSpan | None  # The span of the agent's run that made it.
    setup: Setup
    sent: Sequence[DumpedMessage]  # One for each turn.
    answer: DumpedMessage | None
    facts: ReplyFacts
    is_partial: bool  # The span holds only some of the history, or none of it.

    @classmethod
    def of(cls, span: TraceSpan, call: ModelCall, agent: TraceSpan | None) -> "TracedRequest":
        facts = replace(call.facts, started=call.facts.started or span.started)
        settings = replace(call.settings, model=call.settings.model or facts.model)
        messages, setup = split_setup(list(map(without_stand_ins, call.sent)), settings, call.tools)
        sent = with_calls_paired(_as_turns(messages), _id_prefix(span, "s"))
        answer = (
            with_calls_paired(_as_turns([call.answer]), _id_prefix(span, "a"))[0] if call.answer else None
        )
        is_partial = call.is_sent_partial or not sent
        return cls(span, agent, replace(setup, vendor=facts.vendor), sent, answer, facts, is_partial)

    @property
    def has_content(self) -> bool:
        """A part of a history would mislead if it was cut between a call and its result."""
        if not (self.sent or self.answer) or self.span.content_switch:
            return False
        messages = self.request.messages
        answered = {result.call_id for message in messages for result in message.results}
        return not self.is_partial or answered == {call.id for message in messages for call in message.calls}

    @cached_property
    def forms(self) -> list[Form]:
        return [Form(each.message) for each in self.sent]

    @cached_property
    def request(self) -> Request:
        tools = tuple(each.tool for each in self.setup.tools or ())
        return Request(tuple(each.message for each in self.sent), tools, self.setup.settings)

    @cached_property
    def setup_key(self) -> str:
        return turns.setup_key(self.request)

    @cached_property
    def tool_names(self) -> frozenset[str]:
        return frozenset(tool.name for tool in self.request.tools)

    @cached_property
    def opening(self) -> Opening:
        return Opening.of(self.request.messages, self.request.settings.system, self.tool_names)

    @cached_property
    def history_keys(self) -> set[str]:
        """If it goes on from an earlier request, one of these is among that one's `link_keys`."""
        model_turns = [index for index, form in enumerate(self.forms) if form.is_by_model]
        # The earlier request ended before the model's last turn, or else this one is its second try.
        ends = [self.forms[index - 1] for index in (*model_turns[-1:], len(self.forms)) if index]
        keys = {form.key for form in ends} | {self.forms[index].key for index in model_turns}
        ids = [wire_id for each in self.sent for wire_id in turns.wire_ids(each.message)]
        return keys | {f"id {each}" for each in (*ids, *self.references.values())}

    @cached_property
    def link_keys(self) -> set[str]:
        keys = set(self.history_keys)
        ids = [self.facts.id] if self.facts.id else []
        if self.answer:
            keys.add(turns.turn_key(self.answer.message))
            ids += turns.wire_ids(self.answer.message)
        return keys | {f"id {each}" for each in ids}

    @cached_property
    def references(self) -> dict[str, str]:
        """The settings that refer to an earlier reply, whose history the server keeps."""
        extra = self.setup.settings.extra
        return {key: extra[key] for key in _REFERENCE_KEYS if isinstance(extra.get(key), str)}

    def after_history(self, history: Sequence[DumpedMessage]) -> "TracedRequest":
        """Return the request as the model saw it, with the history that the server put before it."""
        extra = {key: value for key, value in self.setup.settings.extra.items() if key not in self.references}
        setup = replace(self.setup, settings=replace(self.setup.settings, extra=extra))
        sent = with_calls_paired([*history, *self.sent], _id_prefix(self.span, "s"))
        return replace(self, setup=setup, sent=sent, is_partial=False)


def _id_prefix(span: TraceSpan, letter: str) -> str:
    """A call's id comes from its span's, so it stays the same when further spans arrive."""
    return f"{sha256_hex(ascii((span.trace_id, span.span_id)), 10)}-{letter}"


def _as_turns(messages: Sequence[DumpedMessage]) -> list[DumpedMessage]:
    """A reply and its echo must compare as equal, so neither keeps the JSON that it arrived as."""
    merged = []
    for span in turns.spans([each.message for each in messages]):
        group = messages[span]
        first = group[0]
        if len(group) == 1 and first.message.origin is None:
            merged.append(first)
            continue
        message = replace(turns.merge([each.message for each in group]), origin=None)
        places = tuple(each.place_of(index) for each in group for index in range(len(each.message.parts)))
        merged.append(DumpedMessage(message, first.place, places))
    return merged
