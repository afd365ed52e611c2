"""Messages, and the parts that they are made of.

The values are frozen. Python cannot freeze the JSON inside them, so copy it before you change it.
"""

import secrets
from dataclasses import dataclass
from typing import Literal

from playground.core import jsontext
from playground.core.jsontext import Json

Role = Literal["system", "user", "assistant", "tool"]

# A result was typed by the user, produced by a mock rule, returned by the real tool,
# or found in a request that was imported or recorded.
ResultSource = Literal["pasted", "mock", "live", "recorded"]

# This note marks a placeholder result that one of the doctor's fixes added. No tool returned it.
INVENTED_NOTE = "invented by a fix"

# Arguments have this key if the dump that they come from left some of them out, as Node's console.log does.
UNPRINTED_KEY = "(not printed)"

# These are values of `Call.kind`. Any other names a built-in tool that the client runs, such as "shell".
CUSTOM = "custom"  # The tool takes free text in place of JSON arguments.
APPROVAL = "approval"  # The provider asks whether it may make this call to an MCP server.
TOOLSET = "toolset"  # The tool is a member of a built-in toolset.
CUSTOM_INPUT_KEY = (
    "input"  # Wherever arguments must be an object, a custom call's text stands under this key.
)


@dataclass(frozen=True)
class Text:
    """Ordinary text from the user, the model or the system prompt."""

    text: str


@dataclass(frozen=True)
class Reasoning:
    """What the model thought before it answered, as far as the provider reveals it."""

    text: str
    # Whether a signature or encrypted content came with the text. Those stay in the message's origin.
    sealed: bool = False


@dataclass(frozen=True)
class Call:
    """A call that the model made and the client must answer."""

    id: str  # Toolstep's own id. It is unique along a branch, and safe in a URL or an element id.
    name: str  # The name of the tool.
    arguments: str  # The text exactly as the model wrote it, which is not always valid JSON.
    wire_id: str | None = None  # The provider's id. It may be missing, or the same for several calls.
    kind: str = ""  # This is empty for a call to a function.
    namespace: str = ""  # The namespace, the toolset or the MCP server that holds the tool.

    @property
    def is_builtin(self) -> bool:
        """Whether the provider defines the tool, so that the request has no schema for its arguments."""
        return self.kind not in ("", CUSTOM)

    @property
    def qualified_name(self) -> str:
        """The name with its namespace. OpenAI gives a tool that was loaded late its own name as one."""
        has_namespace = self.namespace and (self.is_builtin or self.namespace != self.name)
        return f"{self.namespace}.{self.name}" if has_namespace else self.name

    def is_to_tool_of(self, other: "Call") -> bool:
        """A custom tool is the same tool where a dialect calls it as a function."""
        return self.qualified_name == other.qualified_name and self.is_builtin == other.is_builtin

    def parsed_arguments(self) -> Json:
        """Return the arguments as a value, or raise JsonError. Blank text counts as an empty object."""
        if self.kind == CUSTOM:
            return {CUSTOM_INPUT_KEY: self.arguments}
        return jsontext.parse(self.arguments) if self.arguments.strip() else {}

    def arguments_or(self, default: Json) -> Json:
        """Return the arguments as a value, or the default if they are not JSON."""
        try:
            return self.parsed_arguments()
        except jsontext.JsonError:
            return default


@dataclass(frozen=True)
class Attachment:
    """An image or a file, either embedded in `data` or referred to by `url`."""

    kind: Literal["image", "file"]
    media_type: str = ""  # For example "image/png".
    data: str = ""  # The content in Base64.
    url: str = ""  # An address or a provider's file id. Toolstep never fetches it.
    name: str = ""  # The file name.

    @classmethod
    def from_url(cls, kind: Literal["image", "file"], url: str, name: str = "") -> "Attachment":
        """`url` may be a data URL, an address or a provider's file id."""
        head, marker, data = url.partition(";base64,")
        if marker and head.startswith("data:"):
            return cls(kind, head.removeprefix("data:"), data, name=name)
        return cls(kind, url=url, name=name)


@dataclass(frozen=True)
class Result:
    """A tool's answer to a call."""

    call_id: str | None  # The `Call.id` that it answers, or None if it matches no call.
    content: str
    is_error: bool = False  # Whether the result reports that the tool failed.
    source: ResultSource = "recorded"
    note: str = ""  # A remark that is shown but never sent, such as which mock rule answered.
    wire_id: str | None = None  # The provider's call id that the result arrived with.
    name: str = ""  # The tool name that the result arrived with. Some dialects pair by name.
    attachments: tuple[Attachment, ...] = ()
    # The state of the call, where the result states one. After "running", more results may follow.
    status: Literal["", "running", "completed", "failed"] = ""

    @property
    def is_invented(self) -> bool:
        return self.note == INVENTED_NOTE


@dataclass(frozen=True)
class Source:
    """A page or a document that a provider's own tool cites."""

    title: str
    url: str = ""


@dataclass(frozen=True)
class ServerStep:
    """A use of a tool that the provider ran itself, such as a web search. It needs no answer."""

    name: str
    arguments: str = ""
    output: str = ""
    duration_ms: float | None = None
    sources: tuple[Source, ...] = ()


@dataclass(frozen=True)
class Unknown:
    """Content that no other kind of part can hold.

    It is sent back unchanged in its own dialect. Any other dialect drops it and reports the change.
    """

    label: str  # What to call it on the page.
    value: Json  # The JSON that it arrived as.


Part = Text | Reasoning | Call | Result | Attachment | ServerStep | Unknown


@dataclass(frozen=True)
class Origin:
    """The JSON that a message, a tool or the settings arrived as.

    A request in the same dialect sends this JSON again, so signatures and unknown fields survive.
    """

    dialect: str  # The name of the dialect that `raw` is written in.
    raw: Json  # For a message this is a list, since one message can be several items of a history.
    issuer: str = ""  # The provider that may get the signatures in `raw` back. It is empty if unknown.
    # The id of the issuer's sandbox in which a reply's unfinished turn runs. The next request must name it.
    container: str = ""


@dataclass(frozen=True)
class Message:
    """One entry of a conversation."""

    role: Role
    parts: tuple[Part, ...]
    origin: Origin | None = None  # This is None for a message that was written in Toolstep.
    paused: bool = False  # The provider paused the model's turn here, so the model goes on and not the user.

    @property
    def speaker(self) -> Role:
        """The role to show. Some dialects put what the user wrote in the same message as a turn's results."""
        has_user_content = any(isinstance(part, Text | Attachment) for part in self.parts)
        return "user" if self.role == "tool" and has_user_content else self.role

    @property
    def calls(self) -> list[Call]:
        return [part for part in self.parts if isinstance(part, Call)]

    @property
    def results(self) -> list[Result]:
        return [part for part in self.parts if isinstance(part, Result)]

    @property
    def text(self) -> str:
        return "".join(part.text for part in self.parts if isinstance(part, Text))


def new_call_id() -> str:
    return secrets.token_hex(6)
