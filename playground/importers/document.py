"""A request, reply, tool list or session that was read from a paste, and excerpts that point back into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal
from urllib.parse import urlsplit

from playground import dialects, presets
from playground.core import jsontext, pointers
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.presets.families import family_of
from playground.transcript.requests import ProviderError

from . import kinds
from .pairing.clues import NO_CLUES, Clues
from .text.literals import Span
from .text.source import Paste, count_leading_space, find_line_end
from .text.values import PastedValue

if TYPE_CHECKING:
    from .dumps.building.conversation import BuiltSession

Kind = Literal["request", "response", "tools", "session"]

_MAY_BE_ERROR = lazy_pattern(rb'[eE]rror|"status_msg"|"__type"|"[mM]essage"\s*+:\s*+"|"detail"')
_STREAM_OF_ERROR = lazy_pattern(rb'\s*+(?:event: ?error\b|data: ?\{\s*+"(?:type"\s*+:\s*+")?error")')
_EXCERPT_WIDTH = 100
_MAX_CHARACTERS_BEFORE = 40
_MAX_FOLLOWING_LINES = 5
_MAX_FOLLOWING_CHARACTERS = 2000


@dataclass(frozen=True)
class Excerpt:
    line: int
    column: int
    before: str  # The same line, up to the node.
    marked: str  # The node, as far as this line shows it.
    after: str
    following: tuple[str, ...] = ()  # The node's next few lines, without the indent of its first.


@dataclass(frozen=True)
class SkippedLine:
    """A line of a log that could not be read, and so was left out."""

    line: int
    cause: str

    @property
    def note(self) -> str:
        return f"Skipped line {self.line}: {self.cause}."


@dataclass(frozen=True)
class Document:
    kind: Kind
    # The likeliest dialect. It is None for a session, and for tools that are wrapped for no dialect.
    dialect: str | None = None
    possible_dialects: tuple[str, ...] = ()  # All that fit, likeliest first. It is empty if only one does.
    preset: str | None = None  # The vendor that the URL names, or with no URL the model's name.
    body: Json = None  # The request object, the list of tool entries, or the session file.
    reply: bytes | None = None  # A reply, a stream or an error: alone, or the answer to `body`.
    status: int | None = None
    url: str = ""  # `reader.read` removes any keys from this and from the headers.
    headers: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = field(default=(), compare=False)  # What the reader had to assume.
    # The text around the error, which may name the vendor. It may hold a key, so `reader.read` empties it.
    error_text: str = field(default="", repr=False, compare=False)
    error_names_vendor: bool = field(default=False, compare=False)  # Whether `preset` comes from the error.
    # The value that `body` was made from. It holds the whole paste, keys included, so never store it.
    pasted: PastedValue | None = field(default=None, repr=False, compare=False)
    # Where that value stands in `body`, if it was wrapped. A bare list of messages may be at /messages.
    pointer_in_body: str = field(default="", compare=False)
    # Where `body` stands in that value, if it was unwrapped. An MCP server's tools are at /result/tools.
    pointer_in_file: str = field(default="", compare=False)
    # The parts of `body` that stand elsewhere in that value, as an SDK's arguments do. Both are pointers.
    moved: Mapping[str, str] = field(default_factory=dict, compare=False)
    # A session that was built from a dump or a trace has the places of its pieces here.
    built: "BuiltSession | None" = field(default=None, repr=False, compare=False)
    trace_ids: tuple[str, ...] = ()  # The traces that such a session holds, the earliest first.
    # The ids and thread names that a log has beside it. One may be a secret, so never show or store them.
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)
    is_pairing_guessed: bool = field(default=False, compare=False)  # `reply` may be another request's.
    # The lines of the whole log that could not be read. The first document has them, and a note on each.
    skipped_lines: tuple[SkippedLine, ...] = field(default=(), compare=False)

    @property
    def lacks_reply(self) -> bool:
        return self.kind == "request" and self.reply is None

    @property
    def path(self) -> str:
        return urlsplit(self.url).path

    @property
    def path_and_query(self) -> str:
        query = urlsplit(self.url).query
        return f"{self.path}?{query}" if query else self.path

    @cached_property
    def refused(self) -> bool:
        """Whether the reply is an error and nothing else."""
        reply = self.reply or b""
        if (self.status or 0) >= 400 or _STREAM_OF_ERROR.match(reply):
            return True
        if not _MAY_BE_ERROR.search(reply):
            return False
        value = jsontext.parse_or(reply.decode("utf-8-sig", errors="replace"))
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        return (kinds.is_error(value) and not kinds.is_reply(value)) or kinds.is_bare_message(value)

    @property
    def error(self) -> ProviderError | None:
        """The provider's error, if the reply is one."""
        if self.reply is None or not self.refused:
            return None
        return dialects.get(self.dialect or dialects.DEFAULT).read_error(self.reply)

    @property
    def names_server(self) -> bool:
        return "://" in self.url

    def describe_inference(self) -> list[str]:
        """Return a note on the vendor and the model family that were inferred, if there are any."""
        if self.preset and self.error_names_vendor:
            return [f"The vendor, {presets.get(self.preset).label}, was inferred from the error."]
        if self.kind != "request" or self.dialect is None:
            return []
        family = family_of(dialects.profile_of(self.dialect).model_of(self.body, self.path))
        vendor = presets.get(self.preset).label if self.preset else ""
        if family is None:
            return [f"The vendor, {vendor}, was inferred from the URL."] if vendor else []
        by_name = f"The model family ({family.name}) was inferred from the model's name"
        if not (vendor or family.maker):
            return [f"{by_name}."]
        if not vendor:
            return [f"{by_name}. Who serves it is not known, so what its maker refuses is only a warning."]
        if self.names_server:
            return [f"{by_name}, and the vendor, {vendor}, from the URL."]
        return [f"{by_name}, and so was the vendor, {vendor}."]

    def file_pointer(self, pointer: str) -> str:
        """Translate a pointer into `body` to one into the value that the user gave."""
        for in_body, in_file in self.moved.items():
            if pointers.is_within(pointer, in_body):
                return self.pointer_in_file + in_file + pointer.removeprefix(in_body)
        if not pointers.is_within(pointer, self.pointer_in_body):
            return self.pointer_in_file
        return self.pointer_in_file + pointer.removeprefix(self.pointer_in_body)

    def excerpt(self, pointer: str) -> Excerpt | None:
        """Return the place in the paste of a node of `body`."""
        if self.pasted is None:
            return None
        path = tuple(pointers.split(self.file_pointer(pointer)))
        node = self.pasted.span(path)
        body = self.pasted.span()
        if not body.start <= node.start < body.end:  # The body was joined from several values.
            body = self.pasted.span(path[:1])
        return _cut_excerpt(self.pasted.paste, node, body)


def excerpt_of(pasted: PastedValue) -> Excerpt:
    """Return an excerpt that shows this value and nothing around it."""
    node = pasted.span()
    return _cut_excerpt(pasted.paste, node, node)


def _cut_excerpt(paste: Paste, node: Span, body: Span) -> Excerpt:
    """The excerpt shows nothing outside the body, since a key may stand there."""
    text = paste.text
    line, column = paste.line_and_column(node.start)
    line_start = node.start - column + 1
    line_end = find_line_end(text, node.start)
    left = max(line_start, min(body.start, node.start), node.start - _MAX_CHARACTERS_BEFORE)
    right = min(line_end, max(body.end, node.start + 1), left + _EXCERPT_WIDTH)
    marked_end = max(min(node.end, right), node.start)

    before = text[left : node.start]
    if text[line_start:left].strip():
        before = "..." + before
    after = text[marked_end:right]
    if right < line_end:
        after += "..."

    indent = count_leading_space(text[line_start : node.start])
    rest = text[line_end : min(node.end, line_end + _MAX_FOLLOWING_CHARACTERS)]
    next_lines = rest.split("\n")[1 : _MAX_FOLLOWING_LINES + 1]
    following = tuple(_dedent_and_shorten(each, indent) for each in next_lines)
    return Excerpt(line, column, before, text[node.start : marked_end], after, following)


def _dedent_and_shorten(line: str, indent: int) -> str:
    line = line[:indent].lstrip() + line[indent:]
    return line[:_EXCERPT_WIDTH] + "..." if len(line) > _EXCERPT_WIDTH else line
