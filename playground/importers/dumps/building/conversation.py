"""A conversation on its way into a session file, where it becomes a branch."""

from dataclasses import dataclass, field

from playground.importers.dumps.values import DumpedMessage, DumpedTool, ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.context import Context
from playground.transcript.requests import Settings
from playground.transcript.sub_agents import Evidence


@dataclass(frozen=True)
class Setup:
    """What a request had besides its messages."""

    settings: Settings = field(default_factory=Settings)
    tools: tuple[DumpedTool, ...] | None = None  # None if they are not known.
    vendor: str = ""
    system_place: PastedValue | None = None


@dataclass(eq=False)
class Attempt:
    """One request to the model, which becomes an exchange."""

    setup: Setup
    facts: ReplyFacts
    place: PastedValue
    depth: int  # How many messages the conversation had.
    context: Context = field(default_factory=Context)
    has_reply: bool = False  # Whether the message after those is its reply.


@dataclass(eq=False)
class Conversation:
    messages: list[DumpedMessage] = field(default_factory=list)  # Their results are paired with their calls.
    setup: Setup = field(default_factory=Setup)
    context: Context = field(default_factory=Context)
    attempts: list[Attempt] = field(default_factory=list)
    tool_runs: list[tuple[str, ToolRun]] = field(default_factory=list)  # Each with the id of its call.
    sub_agents: list["SubAgent"] = field(default_factory=list)
    name: str = ""
    parent: "Conversation | None" = None  # It went another way than this one, after `fork_depth` messages.
    fork_depth: int = 0


@dataclass(eq=False)
class SubAgent:
    conversations: list[Conversation]  # The last is the one that is shown.
    depth: int  # That of the caller's message which it hangs from.
    call_id: str | None  # A side request has none.
    evidence: Evidence
    title: str = ""
