"""A request to a model, with its tools and settings, and the reply that comes back."""

from dataclasses import dataclass, field, replace
from typing import Literal

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject

from .messages import Message, Origin
from .turns import is_first_request

ChoiceMode = Literal[
    "auto",  # The model decides whether to call a tool.
    "none",  # It may not call any.
    "required",  # It must call at least one.
    "named",  # It must call the one in `ToolChoice.name`.
]
Ending = Literal[
    "complete",  # The model finished its turn.
    "length",  # It reached the token limit.
    "refused",  # The model or a content filter refused.
    "error",  # The provider reported the error in `Reply.error`.
    "cut",  # The body stopped before its end marker.
    "pending",  # The provider is still producing the reply in the background.
    "paused",  # The provider handed the turn back unfinished. Sending it again as it is continues it.
    "stopped",  # The provider stopped it early for a reason of its own, such as a time limit.
    "unknown",  # Its stop reason is one that Toolstep does not know.
]


@dataclass(frozen=True)
class Tool:
    """A function that the model may call, or a built-in tool.

    Any entry that is no plain function counts as built in, a custom tool and a namespace too.
    """

    # For a function, this holds name, description, parameters, strict and any other keys, with no wrapper
    # and in their author's order. For a built-in tool, it is the entry as its dialect writes it.
    definition: JsonObject
    origin: Origin | None = None
    builtin_of: str = ""  # The dialect that a built-in tool belongs to. It is empty for a function.
    guessed: bool = False  # It was drafted from the calls to it, and nobody has edited or accepted it since.

    @property
    def name(self) -> str:
        """A built-in tool that has no name goes by its type, or else by its first key."""
        name = self.definition.get("name")
        wrapped = self.definition.get("custom")
        if self.builtin_of and isinstance(wrapped, dict):
            name = wrapped.get("name")
        if not isinstance(name, str) and self.builtin_of:
            first_key = next(iter(self.definition), "")
            name = self.definition.get("type", first_key)
        return name if isinstance(name, str) else ""

    def with_text(self, text: str) -> "Tool":
        """Return a copy whose definition is this JSON text. Raises InputError with the line and column."""
        definition = jsontext.parse(text)
        if not isinstance(definition, dict):
            raise InputError("line 1, column 1: a tool is a JSON object")
        return replace(self, definition=definition, guessed=self.guessed and definition == self.definition)


@dataclass(frozen=True)
class ToolChoice:
    """Whether the model may, must or must not call a tool."""

    mode: ChoiceMode
    name: str = ""  # The tool to call when the mode is "named".

    @property
    def forces_call(self) -> bool:
        return self.mode in ("required", "named")


@dataclass(frozen=True)
class OutputFormat:
    """A demand that the model answer in JSON: any object, or one that fits `schema`."""

    kind: Literal["json_object", "json_schema"]
    schema: JsonObject | None = None
    name: str = "output"  # The schema's name, which some dialects require.
    strict: bool | None = None  # Whether the provider should enforce the schema.


@dataclass(frozen=True)
class Settings:
    """Everything in a request besides its messages and tools. A value of None or "" is not sent."""

    model: str = ""
    system: str = ""  # The system prompt.
    tool_choice: ToolChoice | None = None
    # A choice for only the first request after each of the user's messages. Later requests send "auto". While
    # this is set, `tool_choice` is empty on a branch, and `Request.sent_settings` fills it in.
    first_tool_choice: ToolChoice | None = None
    parallel_calls: bool | None = None  # Whether the model may make several calls in one turn.
    temperature: float | None = None
    max_tokens: int | None = None  # The limit on the length of the reply.
    stream: bool | None = None
    reasoning_effort: str = ""  # For example "low" or "high".
    output_format: OutputFormat | None = None
    # Further body fields, which are sent as they are. They come from a preset, an import or the user.
    extra: JsonObject = field(default_factory=dict)
    # An imported body without its history. It lets unchanged settings keep their spelling and order.
    origin: Origin | None = None


@dataclass(frozen=True)
class Request:
    """Everything that is sent to a model for one turn."""

    messages: tuple[Message, ...] = ()
    tools: tuple[Tool, ...] = ()
    settings: Settings = field(default_factory=Settings)

    @property
    def sent_settings(self) -> Settings:
        """The settings, with the tool choice that applies at this point of the conversation."""
        first_choice = self.settings.first_tool_choice
        if first_choice is None:
            return self.settings
        choice = first_choice if is_first_request(self.messages) else ToolChoice("auto")
        return replace(self.settings, tool_choice=choice)


@dataclass(frozen=True)
class Usage:
    """What one request consumed. A figure is None if the provider did not report it."""

    input_tokens: int | None = None  # This includes the cached tokens.
    output_tokens: int | None = None  # This includes the reasoning tokens.
    cached_tokens: int | None = None  # The input tokens that were read from a cache.
    reasoning_tokens: int | None = None
    cost: float | None = None  # The price, from providers that report one.
    credits: float | None = None  # The charge, from providers that bill in their own credits.
    # The input tokens that were written to a cache, and those of them that it keeps for an hour. These two
    # are None when there were none, and `input_tokens` includes them.
    cache_write_tokens: int | None = None
    cache_write_1h_tokens: int | None = None


@dataclass(frozen=True)
class ProviderError:
    """An error as a provider reported it. This is a value, not an exception."""

    message: str  # The provider's own words.
    code: str = ""  # The provider's code, such as "insufficient_quota".
    param: str = ""  # The field of the request that the provider blames.
    retry_after: float | None = None  # The seconds to wait, if the error's body names a wait.
    raised_by_program: bool = False  # It is a pasted exception of the user's own program.


@dataclass(frozen=True)
class Flaw:
    """Something wrong with a reply's bytes that its message does not show, since the reader got past it."""

    kind: Literal[
        "quirk",  # A stream strays from its format.
        "unread",  # An event or a field was skipped.
        "arguments-type",  # Arguments that must be a string were encoded as one.
        "stop-reason",  # There are calls, and the stop reason does not announce them.
        "no-choices",  # The list that should hold the message is empty.
    ]
    message: str  # What is wrong, and in which event.
    consequence: str = ""  # For a quirk, what usual clients do with it.
    remedy: str = ""  # For a quirk, what to change in the server or in the client.


@dataclass(frozen=True)
class Reply:
    """A provider's answer to one request. After a failure, `message` holds whatever had arrived."""

    message: Message
    ending: Ending = "complete"
    stop_reason: str = ""  # The provider's own word for the ending, such as "tool_calls".
    usage: Usage = field(default_factory=Usage)
    error: ProviderError | None = None
    id: str = ""  # The provider's id for this reply.
    model: str = ""  # The model that answered, according to the provider.
    refusal: str = ""  # The part of the message's text that the provider marked as a refusal.
    explanation: str = ""  # The provider's words on why the reply ended, apart from an error's.
    refused_midway: bool = False  # Whether a content filter stopped the reply before its end marker.
    flaws: tuple[Flaw, ...] = ()
    preset: str = ""  # The vendor that sent a pasted reply, if that is known.

    @property
    def ran_to_its_end(self) -> bool:
        """Whether nothing cut the reply short. Unlike `complete`, this is also true of a whole refusal."""
        return self.complete or (self.ending == "refused" and not self.refused_midway)

    @property
    def announces_calls(self) -> bool:
        """Whether the stop reason says that the model is waiting for results."""
        return self.stop_reason in ("tool_calls", "tool_use", "function_call")

    @property
    def complete(self) -> bool:
        return self.ending == "complete"
