"""Conversations on their way into a session file, where each becomes a branch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from playground.importers.dumps.values import DumpedMessage, DumpedTool, InvalidMessage, ReplyFacts, ToolRun
from playground.importers.text.values import PastedValue
from playground.transcript.context import Context
from playground.transcript.read_as import Crash
from playground.transcript.requests import Settings
from playground.transcript.sub_agents import Evidence


@dataclass(frozen=True)
class Setup:
    """What a request had besides its messages."""

    settings: Settings = field(default_factory=Settings)
    tools: tuple[DumpedTool, ...] | None = None  # None if they are not known.
    vendor: str = ""
    system_place: PastedValue | None = None


@dataclass(frozen=True, eq=False)
class Attempt:
    """One request to the model, which becomes an exchange."""

    setup: Setup
    facts: ReplyFacts
    place: PastedValue | None  # An error that was pasted beside a dump has none.
    depth: int  # How many messages the conversation had.
    context: Context = field(default_factory=Context)
    has_reply: bool = False  # Whether the message after those is its reply.

    @property
    def has_failed(self) -> bool:
        return self.facts.error is not None or self.facts.ending == "error"


@dataclass(eq=False)
class Conversation:
    place: PastedValue  # It stands for whatever has no place of its own.
    messages: list[DumpedMessage] = field(default_factory=list)  # Their results are paired with their calls.
    setup: Setup = field(default_factory=Setup)
    context: Context = field(default_factory=Context)
    last_sent: Sequence[DumpedMessage] = ()  # These have the places of what the context altered or inserted.
    # The results that any of its requests sent without their calls, by their ids.
    orphans: dict[str, PastedValue] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)
    tool_runs: list[tuple[str, ToolRun]] = field(default_factory=list)  # Each with the id of its call.
    sub_agents: list["SubAgent"] = field(default_factory=list)
    crashes: list[tuple[Crash, PastedValue]] = field(default_factory=list)  # Each with its span's place.
    invalid: Sequence[InvalidMessage] = ()
    has_content: bool = True  # It is false if the tracer left out what was said.
    name: str = "main"
    parent: "Conversation | None" = None  # It went another way than this one, after `fork_depth` messages.
    fork_depth: int = 0


@dataclass(frozen=True, eq=False)
class SubAgent:
    conversations: Sequence[Conversation]  # One with its forks. The last is the one that is shown.
    depth: int  # That of the caller's message which it hangs from.
    call_id: str | None  # A side request has none.
    evidence: Evidence
    title: str = ""


@dataclass(frozen=True, eq=False)
class Draft:
    """All that one session is written from."""

    source: Literal["dump", "trace"]
    label: str
    conversations: Sequence[Conversation]  # A parent comes before its forks.
    current: Conversation
    notes: Sequence[str] = ()
    content_switches: Sequence[str] = ()
    trace_ids: tuple[str, ...] = ()
    # What the user says the program speaks, or a pasted error shows. Each goes before what the dump names.
    dialect: str = ""
    preset: str = ""

    def walk(self) -> Iterator[Conversation]:
        """Yield the session's own conversations, and then those of its sub-agents."""
        found = list(self.conversations)
        for conversation in found:
            yield conversation
            for sub_agent in conversation.sub_agents:
                found += sub_agent.conversations


@dataclass(frozen=True, eq=False)
class BuiltSession:
    """The way back from a session file to the paste. It holds the paste, keys included, so never store it."""

    draft: Draft
    branches: Mapping[int, Conversation]  # By their ids in the file.
