"""Parses data as people copy it: JSON with comments, JavaScript objects and Python reprs. Nothing is run."""

import base64
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.core.limits import MAX_NESTING

from . import python_values, strings
from .source import PasteError, PasteLimitError, SourceText

Path = tuple[str, ...]  # The keys and indexes that lead to a node.


def _holds_binary(path: Path) -> bool:
    """The SDKs of AWS and Google take bytes at these places, and send them as base64."""
    is_binary_key = path[-1:] in (("bytes",), ("redactedContent",), ("thought_signature",))
    return is_binary_key or path[-2:] == ("inline_data", "data")


class Span(NamedTuple):
    start: int
    end: int


@dataclass
class Marks:
    """What the text says about a value's nodes that the value itself cannot hold."""

    class_names: dict[Path, str] = field(default_factory=dict)
    shortened: list[Path] = field(default_factory=list)  # Node printed only a part of these, or nothing.
    printed_fields: dict[Path, list[str]] = field(default_factory=dict)  # These include the unset ones.


SHORTENED = "Node shortened this value; print it whole with console.log(JSON.stringify(value))"
IS_VARIABLE = "is not a JSON value; write the value itself, and text in quotes"
IS_CALL = "would have to be run; paste its value"
TOO_DEEP = f"nesting is deeper than the limit of {MAX_NESTING} levels"

# A gap is white space of any kind, comments, and the lines with which rich marks indentation.
# GAP is for looking ahead, so it bounds a comment's length.
_SPACE_OR_LINE_COMMENT = r"[\s\ufeff\u200b-\u200d\u2060│]++|(?://|\#)[^\n]*+"
GAP = rf"(?:{_SPACE_OR_LINE_COMMENT}|/\*(?s:.{{0,4000}}?)\*/)*+"
_UNBOUNDED_GAP = lazy_pattern(rf"(?:{_SPACE_OR_LINE_COMMENT}|/\*(?s:.*?)\*/)*+")

_NUMBER = lazy_pattern(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?![\w.])", re.ASCII)
_NAME = lazy_pattern(r"(?:new\s++)?([^\W\d][\w$.]*+|\$[\w$]*+)")
_CLASS_PREFIX = lazy_pattern(r"([A-Z_]\w*+) (?:\[\w++\] )?(?=\{)")  # Node prints Class { ... }.
_BARE_KEY = lazy_pattern(r"[\w$][\w$-]*+")
_KEYWORD_ARGUMENT = lazy_pattern(r"(\w++)\s*+=(?!=)")
_ENUM_MEMBER = lazy_pattern(r"<[\w.]++: ")
_OBJECT_REPR = lazy_pattern(r"<(?:[^<>\n]++|<[^<>\n]*+>)++>")
_SHORTENED_BY_NODE = lazy_pattern(r"\[(?:Object|Array|Circular[^\]\n]{0,9})\]")
_CUT_OFF = lazy_pattern(r"\.\.\.|…|\s*+\Z")
_WORD_AT_LINE_END = lazy_pattern(r"\w++(?:\.\.\.|…|\n|\Z)")
_CLOSERS = {"{": "}", "[": "]", "(": ")"}

ABSENT = object()  # Stands for what an SDK prints for an argument that was not given.
_ABSENT_NAMES = {"undefined", "NOT_GIVEN", "omit", "Unset"}
_CONSTANTS: JsonObject = {
    "true": True,
    "True": True,
    "false": False,
    "False": False,
    "null": None,
    "None": None,
}
_CONSTANTS |= dict.fromkeys(python_values.UTC_NAMES, python_values.UTC_OFFSET)
_ENCODERS = {"json.dumps": jsontext.inline, "JSON.stringify": jsontext.dump}


def _without_unset(fields: JsonObject) -> JsonObject:
    """A repr lists the fields that were never set, and that the SDK does not send, as None."""
    # A message always has content, and a function with a name has arguments. None is a real null there.
    nullable = ("content", "arguments") if fields.get("name") else ("content",)
    return {
        key: value
        for key, value in fields.items()
        if value is not ABSENT and (value is not None or key in nullable)
    }


class Parser:
    """Reads from `start`, and leaves `offset` after what it has read. `spans` receives each node's place."""

    def __init__(self, source: SourceText, start: int, spans: dict[Path, Span] | None = None) -> None:
        self.source = source
        self.text = source.text
        self.offset = start
        self.spans = spans
        self.marks = Marks()

    def parse(self) -> Json:
        value = self.read_value((), 0)
        return None if value is ABSENT else value

    def parse_fields(self) -> Json:
        """Read fields with spaces between them, as in a=1 b='x', which is how Pydantic prints a model."""
        fields: JsonObject = {}
        while keyword := self.take(_KEYWORD_ARGUMENT):
            fields[keyword[1]] = self.read_value((keyword[1],), 1)
            if self.text.startswith((" ", "\u00a0"), self.offset):
                self.offset += 1
        return _without_unset(fields)

    def peek(self) -> str:
        """Skip any gap and return the next character, or "" at the end."""
        if gap := _UNBOUNDED_GAP.match(self.text, self.offset):
            self.offset = gap.end()
        return self.text[self.offset : self.offset + 1]

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.offset)
        if match:
            self.offset = match.end()
        return match

    def require(self, character: str) -> None:
        if self.peek() != character:
            raise self.expected(f"'{character}'")
        self.offset += 1

    def expected(self, what: str) -> PasteError:
        found = self.peek()
        if not found:
            return self.source.error(len(self.text.rstrip()), f"the text ends where {what} should be")
        if self.text.startswith(("...", "…"), self.offset):
            return self.source.error(self.offset, "something was left out here (...); paste the whole text")
        if self.text.startswith("/*", self.offset):
            return self.source.error(self.offset, "this comment is never closed")
        return self.source.error(self.offset, f"expected {what}, but found {found!r}")

    def descend(self, depth: int) -> int:
        if depth >= MAX_NESTING:
            raise PasteLimitError(self.source, self.offset, TOO_DEEP)
        return depth + 1

    def has_next_item(self, closer: str, *, first: bool) -> bool:
        """Step over the comma before the next item, or over the closing bracket if there is no item."""
        if not first and self.peek() != closer:
            if self.peek() != ",":
                raise self.expected(f"',' or '{closer}'")
            self.offset += 1
        if self.peek() == closer:
            self.offset += 1
            return False
        return True

    def read_value(self, path: Path, depth: int) -> Json:
        self.source.paste.count_work()
        self.peek()
        start = self.offset
        value = self.read_bare_value(path, depth)
        if self.spans is not None:
            self.spans[path] = Span(start, self.offset)
        return value

    def read_bare_value(self, path: Path, depth: int) -> Json:
        first = self.text[self.offset : self.offset + 1]
        if first in _CLOSERS:
            return self.read_container(path, depth)
        if opener := strings.OPENER.match(self.text, self.offset):
            return self.read_text(opener, path)
        if number := self.take(_NUMBER):
            return self.read_number(number)
        if prefix := self.take(_CLASS_PREFIX):
            self.marks.class_names[path] = prefix[1]
            return self.read_container(path, depth)
        if name := self.take(_NAME):
            return self.read_name(name, path, depth)
        if first == "<":
            return self.read_angle_brackets(path, depth)
        raise self.expected("a value")

    def read_container(self, path: Path, depth: int) -> Json:
        if _SHORTENED_BY_NODE.match(self.text, self.offset):
            raise self.source.error(self.offset, SHORTENED)
        opener = self.text[self.offset]
        depth = self.descend(depth)
        self.offset += 1
        if opener == "{":
            return self.read_members(path, depth)
        items: list[Json] = []
        while self.has_next_item(_CLOSERS[opener], first=not items):
            item = self.read_value((*path, str(len(items))), depth)
            if opener == "(" and not items and self.peek() == ")":  # Without a comma, (x) is no tuple.
                self.offset += 1
                return item
            items.append(None if item is ABSENT else item)
        return items

    def read_members(self, path: Path, depth: int) -> JsonObject:
        members: JsonObject = {}
        while self.has_next_item("}", first=not members):
            key = self.read_key()
            self.require(":")
            members[key] = self.read_value((*path, key), depth)
        return {key: value for key, value in members.items() if value is not ABSENT}

    def read_key(self) -> str:
        if opener := strings.OPENER.match(self.text, self.offset):
            key, self.offset = strings.read_string(self.source, opener)
            return key
        if bare_key := self.take(_BARE_KEY):
            return bare_key.group()
        raise self.expected("a key or '}'")

    def read_text(self, opener: re.Match[str], path: Path) -> str:
        if not strings.is_bytes(opener):
            return self.read_joined_strings()
        if _holds_binary(path):
            return self.read_as_base64()
        text = self.read_joined_strings()
        self.marks.class_names[path] = "bytes"
        return text

    def read_as_base64(self) -> str:
        start = self.offset
        characters = self.read_joined_strings(is_binary=True)
        try:
            return base64.b64encode(characters.encode("latin-1")).decode()
        except UnicodeError:
            raise self.source.error(start, "bytes cannot hold this character") from None

    def read_joined_strings(self, *, is_binary: bool = False) -> str:
        """pprint sets the pieces of a long string side by side, and Node puts + between them."""
        pieces: list[str] = []
        end = self.offset
        while opener := strings.OPENER.match(self.text, self.offset):
            self.source.paste.count_work()
            piece, end = strings.read_string(self.source, opener, is_binary=is_binary)
            self.offset = end
            following = self.peek()
            if pieces and following == ":":
                raise self.source.error(opener.start(), "expected ',' before this key")
            pieces.append(piece)
            if following == "+":
                self.offset += 1
                self.peek()
            elif opener["quote"] == following == '"' and "'" not in piece:
                break  # A repr would have used single quotes, so this is JSON that lacks a comma.
        self.offset = end
        return "".join(pieces)

    def read_number(self, match: re.Match[str]) -> Json:
        # JSON allows none of +1, 1. and .5.
        token = match.group().lstrip("+")
        token = re.sub(r"\.(?!\d)", ".0", token)
        token = re.sub(r"(?<!\d)\.", "0.", token)
        try:
            return jsontext.parse(token)
        except jsontext.JsonLimitError as error:
            raise PasteLimitError(self.source, match.start(), error.cause) from None
        except jsontext.JsonError:
            raise self.source.error(match.start(), "a number cannot begin with 0") from None

    def read_name(self, match: re.Match[str], path: Path, depth: int) -> Json:
        name = match[1]
        if self.text.startswith("(", self.offset):
            value = self.read_call(name, path, self.descend(depth))
            self.marks.class_names[path] = name.rpartition(".")[2]
            return value
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in _ABSENT_NAMES:
            return ABSENT
        return self.read_unknown_name(match)

    def read_unknown_name(self, match: re.Match[str]) -> Json:
        if _CUT_OFF.match(self.text, match.start() + len(match.group().rstrip("."))):
            raise self.source.error(match.start(), "the text ends in the middle of a value; paste all of it")
        raise self.source.error(match.start(), f"{match[1][:24]} {IS_VARIABLE}")

    def read_call(self, name: str, path: Path, depth: int) -> Json:
        """Read an SDK's object, such as Function(name='f'), as its fields."""
        start = self.offset - len(name)
        self.offset += 1
        fields: JsonObject = {}
        positional: list[Json] = []
        while self.has_next_item(")", first=not (fields or positional)):
            if keyword := self.take(_KEYWORD_ARGUMENT):
                fields[keyword[1]] = self.read_value((*path, keyword[1]), depth)
            elif fields and _WORD_AT_LINE_END.match(self.text, self.offset):
                raise self.source.error(self.offset, "the text ends in a field's name; paste all of it")
            else:
                positional.append(self.read_value(path, depth))
        if (standard := python_values.read_call(name, positional, fields)) is not None:
            return standard
        if len(positional) == 1:
            (argument,) = positional
            if name in _ENCODERS and argument is not ABSENT:
                return _ENCODERS[name](argument)
            if not fields and isinstance(argument, dict | list):
                is_mapping = name.endswith(("Dict", "dict", "Headers"))
                return dict(argument) if is_mapping and _is_list_of_pairs(argument) else argument
        if positional:
            return self.read_unknown_call(name, start, positional, fields)
        if name in _ABSENT_NAMES:
            return ABSENT
        if name == "dict":
            return {key: value for key, value in fields.items() if value is not ABSENT}
        self.marks.printed_fields[path] = [key for key, value in fields.items() if value is not ABSENT]
        return _without_unset(fields)

    def read_unknown_call(self, name: str, start: int, positional: list[Json], fields: JsonObject) -> Json:
        raise self.source.error(start, f"{name[:40]}(...) {IS_CALL}")

    def read_angle_brackets(self, path: Path, depth: int) -> Json:
        """Read <Role.USER: 'user'> as its value, and <Client object at 0x1> or <dict len=3> as text."""
        if self.take(_ENUM_MEMBER):
            value = self.read_value(path, self.descend(depth))
            self.require(">")
            return value
        start = self.offset
        match = self.take(_OBJECT_REPR)
        if not match or not re.search(r" at 0x|^<class |^<\w+ len=\d+>", match.group()):
            raise self.source.error(start, "expected a value, but found '<'")
        return ABSENT if re.search(r"\b(Omit|NotGiven)\b", match.group()) else match.group()


def _is_list_of_pairs(value: Json) -> bool:
    return isinstance(value, list) and all(
        isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str) for pair in value
    )
