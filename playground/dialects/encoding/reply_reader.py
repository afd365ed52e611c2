"""What all reply readers share: telling a stream from JSON, and a bad body from one that was cut short."""

import codecs
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from playground.core import jsontext
from playground.core.jsontext import Json, JsonError, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects import sse
from playground.dialects.json_access import (
    as_list,
    as_object,
    as_string,
    int_or_none,
    number_or_none,
    objects_in,
    value_at,
)
from playground.dialects.sse import SERVER_SENT_EVENTS
from playground.dialects.streams import Event
from playground.dialects.values import Delta, DeltaKind
from playground.transcript.messages import Call, Message, Origin, Part, new_call_id
from playground.transcript.requests import Ending, ProviderError, Reply, Usage

from .errors import error_from_json
from .flaws import (
    EVENT_AFTER_DONE,
    EVENT_NOT_JSON,
    EVENTS_RUN_TOGETHER,
    LINE_UNKNOWN,
    WRONG_STOP_REASON,
    FlawLog,
)
from .history import HistoryFormat

_EXCERPT_BYTES = 500

_CACHE_WRITES = lazy_pattern(rb'"cache(?:_write|_creation|Write)\w{0,20}"\s*:\s*[1-9]')


@dataclass(frozen=True)
class ParsedReply:
    """What a dialect's reader found in a body. `ReplyReader.finish` makes a Reply of it."""

    items: list[Json]  # These are sent back as history.
    ending: Ending = "complete"
    stop_reason: str = ""
    usage: Usage = field(default_factory=Usage)
    id: str = ""
    model: str = ""
    shown_only: Sequence[Part] = ()  # Reasoning and server steps that stand outside the items.
    arguments: Sequence[str] = ()  # Each call's text as streamed, where the items cannot hold broken text.
    error: ProviderError | None = None
    refusal: str = ""
    refused_midway: bool = False
    explanation: str = ""
    container: str = ""  # See `Origin.container`.


class ReplyReader(ABC):
    """Reads one reply body, an event stream or plain JSON alike, however its bytes are split.

    Nothing that a provider sends makes it raise: a bad body gives a Reply that ends in "error" or "cut".
    Whatever it forgives or skips, it notes in `flaws`.
    """

    # The stop reasons that announce calls, the usual one first. It is empty if the dialect has none.
    call_stop_reasons: tuple[str, ...] = ()

    def __init__(self, history: HistoryFormat, issuer: str) -> None:
        self._history = history
        self._issuer = issuer
        self._excerpt = b""  # The start of the body, from its first byte that is not white space.
        self._json_chunks: list[bytes] = []
        self._format = history.profile.stream_format
        # Logged events are kept as server-sent events in every dialect, so every reader takes those too.
        self._sse_parser = sse.Parser()
        self._splitters = {self._format: self._format.splitter(), SERVER_SENT_EVENTS: self._sse_parser}
        self.flaws = FlawLog()
        self._event_count = 0
        self._block_numbers: dict[Hashable, int] = {}
        self._deltas: list[Delta] = []
        self._error: ProviderError | None = None
        self.done = False  # Whether the stream's [DONE] has arrived.

    @abstractmethod
    def parse_body(self, body: JsonObject) -> ParsedReply | None:
        """Parse a reply that is not streamed. Return None if the body is no reply of this dialect."""

    @abstractmethod
    def on_event(self, event: JsonObject, name: str) -> None:
        """Collect one event of a stream, and call `emit` with whatever is new in it."""

    @abstractmethod
    def parse_stream(self) -> ParsedReply:
        """Return what `on_event` has collected."""

    def emit(self, kind: DeltaKind, block_key: Hashable, text: str, name: str = "") -> None:
        """Pass new text on to viewers. Deltas with the same kind and key extend the same block."""
        if text or name:
            number = self._block_numbers.setdefault((kind, block_key), len(self._block_numbers))
            self._deltas.append(Delta(kind, number, text, name))

    def fail(self, error: ProviderError) -> None:
        """End the reply in this error, unless an earlier one has been reported."""
        self._error = self._error or error

    @property
    def has_failed(self) -> bool:
        return self._error is not None

    def feed(self, chunk: bytes) -> list[Delta]:
        if len(self._excerpt) < _EXCERPT_BYTES:
            self._excerpt = (self._excerpt + chunk).removeprefix(codecs.BOM_UTF8).lstrip()[:_EXCERPT_BYTES]
            self.flaws.is_from_log = self._excerpt.startswith(sse.FROM_LOG)
        may_be_json = self._excerpt.startswith((b"{", b"["))
        if may_be_json:
            self._json_chunks.append(chunk)
        if self._excerpt and self._format.may_begin(self._excerpt):
            self._read_events(self._splitters[self._format].feed(chunk))
        elif not may_be_json:
            self._read_events(self._splitters[SERVER_SENT_EVENTS].feed(chunk))
        deltas = self._deltas
        self._deltas = []
        return deltas

    def finish(self) -> Reply:
        """What has arrived, as a reply whose message carries its origin."""
        body = b"".join(self._json_chunks)
        is_json = bool(body) and not self._format.is_stream(body)
        parsed = self._finish_json(body) if is_json else self._finish_stream()
        message = self._make_message(parsed)
        if message.calls and parsed.ending == "complete" and not self._error:
            self._check_stop_reason(parsed.stop_reason)
        return Reply(
            message,
            ending="error" if self._error else parsed.ending,
            stop_reason=parsed.stop_reason,
            usage=parsed.usage,
            error=self._error or parsed.error,
            id=parsed.id,
            model=parsed.model,
            refusal=parsed.refusal,
            explanation=parsed.explanation,
            refused_midway=parsed.refused_midway,
            flaws=self.flaws.collected(),
        )

    def _check_stop_reason(self, reason: str) -> None:
        if not self.call_stop_reasons or reason in self.call_stop_reasons:
            return
        if reason or not self._event_count:  # A stream with no reason at all has a quirk of its own.
            self.flaws.note(WRONG_STOP_REASON, reason or None, self.call_stop_reasons[0])

    def _make_message(self, parsed: ParsedReply) -> Message:
        streamed_arguments = iter(parsed.arguments)
        parts = []
        for located in self._history.locate_parts(parsed.items):
            part = located.part
            if isinstance(part, Call):
                part = replace(part, id=new_call_id(), arguments=next(streamed_arguments, part.arguments))
            parts.append(part)
        origin = Origin(self._history.profile.name, parsed.items if parts else [], self._issuer)
        is_paused = parsed.ending == "paused" and not self._error
        if is_paused or any(isinstance(part, Call) for part in parts):
            # A container expires, so it is kept only for a turn that goes on in it.
            origin = replace(origin, container=parsed.container)
        return Message("assistant", (*parsed.shown_only, *parts), origin, paused=is_paused)

    def _count_event(self) -> None:
        self._event_count += 1
        self.flaws.event_number = self._event_count

    def _read_events(self, events: list[Event], *, may_be_cut: bool = False) -> None:
        for event in events:
            self._count_event()
            value = jsontext.parse_or(event.data)
            if event.data.strip() == "[DONE]":
                self.done = True
            elif isinstance(value, dict):
                self._read_event(value, event.name)
            elif event.name == "error":
                self.fail(ProviderError(event.data))
            elif "}\n{" in event.data:
                self.flaws.note(EVENTS_RUN_TOGETHER, event.data)
            elif event.data.strip() and event.name != "ping" and not may_be_cut:
                self.flaws.note(EVENT_NOT_JSON, event.data)
        self.flaws.event_number = 0

    def _read_event(self, event: JsonObject, name: str) -> None:
        if self.done:
            self.flaws.note(EVENT_AFTER_DONE)
        if event.get("error") or "error" in (name, event.get("type"), event.get("object")):
            self.fail(error_from_json(event))
        self.on_event(event, name)

    def _finish_stream(self) -> ParsedReply:
        # A last line that is cut short is no stray line, so this is read before the splitters finish.
        stray_line = self._sse_parser.stray_line
        for splitter in self._splitters.values():
            self._read_events(splitter.finish(), may_be_cut=True)
        excerpt = self._excerpt
        if self._event_count or any(each.may_begin(excerpt) for each in self._splitters):
            if self._sse_parser.stray_line.lstrip().startswith("{"):
                stray_line = self._sse_parser.stray_line
            if stray_line:
                self.flaws.note(LINE_UNKNOWN, stray_line)
            return self.parse_stream()
        what = "an HTML page" if excerpt.startswith(b"<") else "neither JSON nor an event stream"
        return _failure(f"The reply is {what}: {excerpt.decode(errors='replace').strip()}")

    def _finish_json(self, data: bytes) -> ParsedReply:
        text = data.decode(errors="replace")
        opening_bracket = chr(self._excerpt[0])
        text = text[text.index(opening_bracket) :].rstrip()
        try:
            body = jsontext.parse(text)
        except JsonError as error:
            if _is_cut_short(text, error):
                return ParsedReply([], "cut")
            return _failure(f"The reply is not JSON: {error}")
        if as_list(body) and all(isinstance(event, dict) for event in body):
            self.flaws.is_from_log = True
            for event in body:  # Some servers stream a JSON list, and logs keep any stream as one.
                self._count_event()
                self._read_event(event, "")
            self.flaws.event_number = 0
            return self.parse_stream()
        fields = as_object(body)
        parsed = self.parse_body(fields)
        is_bare_error = parsed is None and fields.keys() & {"message", "detail", "Message", "Error"}
        has_failure_status = fields.get("success") is False or value_at(fields, "base_resp", "status_code")
        if fields.get("error") or has_failure_status or is_bare_error:
            self._error = error_from_json(body)
        dialect = self._history.profile.name
        return parsed or _failure(f"The reply is not in the {dialect} dialect: {text[:_EXCERPT_BYTES]}")


def _failure(message: str) -> ParsedReply:
    return ParsedReply([], "error", error=ProviderError(message))


def _is_cut_short(text: str, error: JsonError) -> bool:
    """Whether the text is the beginning of some JSON, as far as the parser has seen."""
    rest = text[error.offset :]
    ends_in_token = len(rest) <= len("false") and not any(mark in rest for mark in '{}[],:"')
    return error.cause == "unterminated string" or (ends_in_token and error.cause != "extra data")


@dataclass
class _GrowingText:
    """A string that is still arriving. Joining it on every event would take quadratic time."""

    fragments: list[str]


def append_text(container: JsonObject, key: str, text: str) -> None:
    """Extend a string in JSON that is being collected. Call `join_fragments` before that JSON is used."""
    if not isinstance(container.get(key), _GrowingText):
        container[key] = _GrowingText([as_string(container.get(key))])
    container[key].fragments.append(text)


def join_fragments(value: Json) -> Json:
    """A copy in which everything that `append_text` has extended is a plain string."""
    if isinstance(value, _GrowingText):
        return "".join(value.fragments)
    if isinstance(value, dict):
        return {key: join_fragments(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [join_fragments(inner) for inner in value]
    return value


def read_usage(usage: Json) -> Usage:
    """Read the token counts under any of the names that compatible servers give them."""

    def count(*paths: str) -> int | None:
        counts = (int_or_none(value_at(usage, *path.split("."))) for path in paths)
        return next((each for each in counts if each is not None), None)

    input_tokens = count("prompt_tokens", "inputTokens", "inputNeurons")
    output_tokens = count("completion_tokens", "outputTokens", "outputSynapses")
    reasoning_tokens = count(
        "completion_tokens_details.reasoning_tokens", "output_tokens_details.reasoning_tokens"
    )
    # Some servers count reasoning apart from the output, which their total shows.
    all_output = (output_tokens or 0) + (reasoning_tokens or 0)
    if reasoning_tokens and count("total_tokens") == (input_tokens or 0) + all_output:
        output_tokens = all_output
    written = count("prompt_tokens_details.cache_write_tokens", "input_tokens_details.cache_write_tokens")
    return Usage(
        input_tokens=input_tokens,
        output_tokens=output_tokens,
        cached_tokens=count(
            "prompt_tokens_details.cached_tokens",
            "input_tokens_details.cached_tokens",
            "num_cached_tokens",
            "prompt_cache_hit_tokens",
            "cached_tokens",
        ),
        cache_write_tokens=written or None,
        reasoning_tokens=reasoning_tokens,
        cost=number_or_none(value_at(usage, "cost")),
        credits=number_or_none(value_at(usage, "credits_used")),
    )


def may_count_cache_writes(body: bytes) -> bool:
    """A quick test that spares the reading of a reply whose usage has no tokens written to a cache."""
    return _CACHE_WRITES.search(body) is not None


def sum_counts(usage: Json, *keys: str) -> int | None:
    """The sum of the token counts under these keys, or None if there are none."""
    counts = [int_or_none(value_at(usage, key)) for key in keys]
    stated = [count for count in counts if count is not None]
    return sum(stated) if stated else None


def first_choice(choices: Json) -> JsonObject:
    """The alternative answer with index 0, or with none. Toolstep follows only that one."""
    return next((each for each in objects_in(choices) if (each.get("index") or "0") == "0"), {})
