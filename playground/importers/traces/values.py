"""What a span says about an agent's run, in no tracer's format."""

from dataclasses import dataclass, field
from datetime import datetime

from playground.importers.dumps.values import DumpedMessage, DumpedTool, ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.requests import Settings


@dataclass(frozen=True)
class ModelCall:
    """One request to a model, and its reply."""

    sent: tuple[DumpedMessage, ...] = ()  # The history, as far as the span holds it.
    tools: tuple[DumpedTool, ...] | None = None  # None if the span does not say which tools there were.
    settings: Settings = field(default_factory=Settings)
    answer: DumpedMessage | None = None  # None if the request failed, or if its content was not traced.
    facts: ReplyFacts = field(default_factory=ReplyFacts)
    # The model got more than `sent`: the tracer cut or hid the history, or the provider had stored its start.
    is_sent_partial: bool = False


@dataclass(frozen=True)
class AgentRun:
    """One agent's whole loop. The spans below it are its own, or those of its sub-agents."""

    name: str = ""
    exception: str = ""
    history: tuple[DumpedMessage, ...] = ()  # Its messages at the end, if the span holds them all.


@dataclass(frozen=True)
class TraceSpan:
    """One span. Those that say nothing about the run are kept too, since they link the others."""

    trace_id: str
    span_id: str
    parent_id: str  # It is empty for a root.
    name: str
    place: PastedValue
    label: str  # The words that follow "Read as", such as "an OpenInference trace".
    started: datetime | None = None
    ended: datetime | None = None
    activity: ModelCall | ToolRun | AgentRun | None = None
    step_exception: str = ""  # What a framework's own step or a root raised, if the span has no activity.
    # If the tracer left the content out, this sentence names the setting that turns it on.
    content_switch: str = ""
    notes: tuple[str, ...] = ()  # What the reader had to assume or leave out.
