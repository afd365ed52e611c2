"""What an import format is, and the items that its readers return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from playground.core.jsontext import Json
from playground.importers.document import Document
from playground.importers.dumps.values import Dump
from playground.importers.errors.found import FoundError
from playground.importers.pairing.clues import NO_CLUES, Clues
from playground.importers.text.scanning import Marker, Unreadable, UnreadText
from playground.importers.text.source import SourceText
from playground.importers.text.values import PastedValue
from playground.importers.tools.base import ToolImport
from playground.importers.traces.raw_spans import LoggedEvent, RawSpan
from playground.importers.traces.values import TraceSpan


@dataclass(frozen=True)
class Fragment:
    """One message, tool or stream event. Neighbours of the same kind are joined into one document."""

    kind: Literal["message", "tool", "event"]
    pasted: PastedValue
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)


@dataclass(frozen=True)
class RequestUrl:
    """The URL of a request that stands elsewhere in the paste."""

    url: str
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)


@dataclass(frozen=True)
class ReplyStatus:
    """The HTTP status of a reply that stands elsewhere in the paste, or is missing from it."""

    code: int
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)


@dataclass(frozen=True)
class CutLine:
    """A line of a log that cannot be read. It keeps its place, so that no other request gets its reply."""

    kind: Literal["request", "response", "exchange", "event", "unknown"]  # What it seems to have been.
    line: int
    cause: str
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)


@dataclass(frozen=True)
class OtherValue:
    """A value that is not model traffic."""

    pasted: PastedValue


Item = (
    Document
    | Dump
    | TraceSpan
    | RawSpan
    | LoggedEvent
    | Fragment
    | CutLine
    | RequestUrl
    | ReplyStatus
    | FoundError
    | OtherValue
    | Unreadable
    | UnreadText
)

# Offers a value to all the formats. A format that only wraps other data hands that data on with this.
ReadNested = Callable[[PastedValue], list[Item]]


def _no_items(*_: object) -> list[Item]:
    return []


def _unchanged(items: list[Item]) -> list[Item]:
    return items


def _no_tools(_: object) -> None:
    return None


@dataclass(frozen=True)
class Format:
    """A name, and the readers that the format needs. Most need only one.

    A reader returns the items that it finds, or an empty list for input that is not in its format. That
    input may be broken in any way. A Document needs no dialect, and may still hold keys in its URL and
    headers, since `reader.complete` sees to both. Its `notes` tell the user what had to be assumed.
    """

    name: str

    # This gets the whole paste before anything else does. If it claims the text, the text is not scanned.
    read_text: Callable[[SourceText, ReadNested], list[Item] | ToolImport] = _no_items

    # This is called wherever one of the words stands outside a value, and moves `Marker.end` past what it
    # reads. A word cannot begin with a bracket or a quote, since the scanner looks for a value there.
    marker_words: tuple[str, ...] = ()
    read_marker: Callable[[Marker, ReadNested], list[Item]] = _no_items

    # This is like `read_marker`, for a format with no word of its own. It is called where each line begins.
    read_line: Callable[[Marker, ReadNested], list[Item]] = _no_items

    # These get each value that the scanner finds, whether it was written as JSON, Python or JavaScript.
    read_object: Callable[[PastedValue, ReadNested], list[Item]] = _no_items
    read_list: Callable[[PastedValue, ReadNested], list[Item]] = _no_items
    # Whether those two also get a value that is more than data, such as one in which Node printed [Object].
    takes_printed_objects: bool = False

    # This gets all the items of a paste, so that a format can join its own where one depends on another.
    join: Callable[[list[Item]], list[Item]] = _unchanged

    # These are the last resort, for a paste that holds no model traffic but may describe tools.
    tools_from_text: Callable[[SourceText], ToolImport | None] = _no_tools
    tools_from_value: Callable[[Json], ToolImport | None] = _no_tools
