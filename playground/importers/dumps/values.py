"""What a dump holds, in no framework's format. Each value knows where it stood in the paste."""

from dataclasses import dataclass, field
from datetime import datetime

from playground.importers.text.values import PastedValue
from playground.transcript.messages import Message
from playground.transcript.requests import Ending, ProviderError, Settings, Tool, Usage


@dataclass(frozen=True)
class ReplyFacts:
    """What is known about the request that a model's message answered. Any of it may be missing."""

    model: str = ""
    vendor: str = ""  # As the framework or the tracer spells it.
    id: str = ""  # The provider's id for the reply.
    usage: Usage = field(default_factory=Usage)
    stop_reason: str = ""  # The dump's own word, such as "tool_calls".
    ending: Ending = "complete"
    error: ProviderError | None = None  # Why the request failed, in the provider's words.
    status: int | None = None  # The HTTP status of a failure.
    started: datetime | None = None
    duration_ms: float | None = None
    first_byte_ms: float | None = None


@dataclass(frozen=True)
class DumpedMessage:
    """One message. Its calls and results have the dump's ids as `wire_id`, and are paired later."""

    message: Message
    place: PastedValue
    part_places: tuple[PastedValue, ...] = ()  # One for each part. With none, `place` stands for them all.
    reply: ReplyFacts | None = None  # Only a model's message has these.

    def place_of(self, part_index: int) -> PastedValue:
        return self.part_places[part_index] if part_index < len(self.part_places) else self.place


@dataclass(frozen=True)
class DumpedTool:
    tool: Tool
    place: PastedValue


@dataclass(frozen=True)
class ToolRun:
    """How one call was carried out. It names its call by id, or else by the tool and the arguments."""

    place: PastedValue
    name: str = ""
    wire_id: str | None = None
    arguments: str | None = None
    output: str | None = None  # What the tool returned, which the model may never have been sent.
    exception: str = ""  # The type, the message and the traceback, as far as they are known.
    started: datetime | None = None
    duration_ms: float | None = None


@dataclass(frozen=True)
class InvalidMessage:
    """Something that the framework itself refuses to send, although Toolstep can read it."""

    fault: str  # A clause, such as "a result is not in a tool message".
    place: PastedValue

    @property
    def note(self) -> str:
        line, _ = self.place.paste.line_and_column(self.place.span().start)
        return f"The framework refuses these messages as an invalid prompt: at line {line}, {self.fault}."


@dataclass(frozen=True)
class Dump:
    """One conversation from a framework's list of messages."""

    label: str  # The words that follow "Read as", such as "LangChain messages".
    messages: tuple[DumpedMessage, ...]
    tools: tuple[DumpedTool, ...] | None = None  # None if the dump does not say which tools there were.
    settings: Settings = field(default_factory=Settings)
    tool_runs: tuple[ToolRun, ...] = ()
    notes: tuple[str, ...] = ()  # What the reader had to assume or leave out.
    invalid: tuple[InvalidMessage, ...] = ()
    pasted: PastedValue | None = None  # The whole value, if it may turn out to be a request. See `sent`.

    @property
    def first_place(self) -> PastedValue | None:
        return self.messages[0].place if self.messages else None
