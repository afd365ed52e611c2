"""Parses what Node and Python print for a program's own objects, where that is more than data.

Such text may leave values out, or hold functions, exceptions and bytes. No request could have been sent
like that, so it is offered only to the formats that read a framework's objects.
"""

import base64
import re
from dataclasses import replace

from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern

from . import strings
from .literals import ABSENT, Parser, Path
from .source import PasteError

# Node prints these in place of what is too deep or too long. The class may be any, as in [ZodObject].
_LEFT_OUT = lazy_pattern(
    r"\[(?!(?:None|True|False|NaN|Infinity)\])"
    r"(?:[A-Z]\w{0,80}+(?:: null prototype)?|Circular[^\]\n]{0,9})\](?! \{)"
    r"|\.\.\. \d++ more items?|<\d++ empty items?>"
)
_MORE_CHARACTERS = lazy_pattern(r"\.\.\. \d++ more characters?")
_FUNCTION = lazy_pattern(
    r"\[(?:\w{0,20}Function|class|Getter/Setter)\b[^\]\n]{0,200}\]|Symbol\([^)\n]{0,200}\)"
)
_PREFIX_OF_OBJECT = lazy_pattern(r"<ref \*\d++> |\[\w{1,80}: null prototype\] ")
_COLLECTION = lazy_pattern(r"(\w{1,80})\(\d++\) (?:\[\w++\] )?(?=[\[{])")
_BUFFER = lazy_pattern(r"<Buffer((?: [0-9a-f]{2})*+) ?(\.\.\. \d++ more bytes?)?>")
_BYTES = lazy_pattern(r"""b['"]|<Buffer|Uint8Array""")
_DATE = lazy_pattern(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z")
_BIG_INTEGER = lazy_pattern(r"(-?\d{1,100})n\b")
_NO_JSON_NUMBER = lazy_pattern(r"-?(?:NaN|Infinity|nan|inf)\b")
_SYMBOL_KEY = lazy_pattern(r"\[?Symbol\([^)\n]{0,200}\)\]?|\[\w{1,80}\]")
_EXCEPTION = lazy_pattern(r"\[?\w{0,80}(?:Error|Exception)(?: \[\w++\])?(?:: |\n)")
_STACK = lazy_pattern(r"(?:\n *+(?:at |\.\.\. \d++ lines matching)[^\n]*+)++")
_BRACKET = lazy_pattern(r"[\[\]]")
_MAX_EXCEPTION_MESSAGE = 20_000
_ANY_REPR = lazy_pattern(r"<(?![\w.]++: )(?:[^<>\n]++|<[^<>\n]*+>)++>")
_SET_START = lazy_pattern(r"""\{\s*+(?:'[^'\n]{0,200}+'|-?\d++)\s*+[,}]""")
_WRAPPED_STRING = lazy_pattern(r"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\"""", re.DOTALL)


def may_be_printed_form(error: PasteError) -> bool:
    """Whether a second parse could get past this error. Broken or cut JSON is not worth one."""
    return error.source.text[error.offset : error.offset + 1].strip() not in ("", '"', "{")


def hides_worse_error(first: PasteError, later: PasteError) -> bool:
    """Some bytes are no reason to refuse a dump, and nor is anything else on the way to where it was cut."""
    if later.offset <= first.offset:
        return False
    is_at_bytes = _BYTES.match(first.source.text, first.offset) is not None
    return is_at_bytes or later.cause.startswith(("the text ends", "unterminated", "something was left out"))


class PrintedParser(Parser):
    def read_bare_value(self, path: Path, depth: int) -> Json:
        while self.take(_PREFIX_OF_OBJECT):
            pass
        if left_out := self.take(_LEFT_OUT):
            self.marks.shortened.append(path)
            return left_out.group()
        if text := self.take(_DATE) or self.take(_NO_JSON_NUMBER):
            return text.group()
        if function := self.take(_FUNCTION):
            self.skip_properties(path, depth)
            return function.group()
        if integer := self.take(_BIG_INTEGER):
            return int(integer[1])
        if buffer := self.take(_BUFFER):
            if buffer[2]:
                self.marks.shortened.append(path)
            return base64.b64encode(bytes.fromhex(buffer[1])).decode()
        if collection := self.take(_COLLECTION):
            return self.read_collection(collection[1], path, self.descend(depth))
        if _EXCEPTION.match(self.text, self.offset):
            return self.read_exception(path, depth)
        if _SET_START.match(self.text, self.offset):
            return self.read_collection("Set", path, self.descend(depth))
        if other := self.take(_ANY_REPR):
            return other.group()
        value = super().read_bare_value(path, depth)
        if isinstance(value, str) and self.take(_MORE_CHARACTERS):
            self.marks.shortened.append(path)
        return value

    def read_key(self) -> str:
        symbol = self.take(_SYMBOL_KEY)
        return symbol.group() if symbol else super().read_key()

    def read_text(self, opener: re.Match[str], path: Path) -> str:
        try:
            return super().read_text(opener, path)
        except PasteError:
            whole = _WRAPPED_STRING.match(self.text, opener.start("quote"))
            if not whole:
                raise
        # These are bytes that are no text, or else rich has broken the string at the edge of the terminal.
        self.offset = whole.end()
        literal = self.text[opener.start() : self.offset]
        self.source.paste.count_work(len(literal) // 1000)
        joined = replace(self.source.cut(opener.start(), self.offset), text=literal.replace("\n", ""))
        parser = Parser(joined, 0)
        return parser.read_as_base64() if strings.is_bytes(opener) else parser.read_joined_strings()

    def read_collection(self, name: str, path: Path, depth: int) -> Json:
        """Read a Map as an object, bytes as base64, and a Set or any other list as a list."""
        closer = "]" if self.text[self.offset] == "[" else "}"
        self.offset += 1
        items: list[Json] = []
        members: JsonObject = {}
        while self.has_next_item(closer, first=not (items or members)):
            item = self.read_value((*path, str(len(items))), depth)
            if self.peek() == "=" and self.text.startswith("=>", self.offset):
                self.offset += 2
                members[str(item)] = self.read_value((*path, str(item)), depth)
            else:
                items.append(None if item is ABSENT else item)
        if name in ("Uint8Array", "Buffer"):
            data = bytes(item for item in items if isinstance(item, int) and 0 <= item < 256)
            return base64.b64encode(data).decode()
        if name == "Map":
            return {key: value for key, value in members.items() if value is not ABSENT}
        return items

    def read_exception(self, path: Path, depth: int) -> str:
        """Node prints an exception with no quotes: its message, its stack, and then any properties."""
        start = self.offset
        self.source.paste.count_work(20)
        if self.text[start] == "[":  # One without a stack stands in brackets.
            self.offset = self.find_closing_bracket()
            message = self.text[start + 1 : self.offset - 1]
        else:
            first_frame = _STACK.search(self.text, start, start + _MAX_EXCEPTION_MESSAGE)
            stack = first_frame and _STACK.match(self.text, first_frame.start())
            if not stack:
                raise self.expected("a value")
            self.offset = stack.start() + len(stack.group().removesuffix(",").removesuffix(" {"))
            message = self.text[start : stack.start()]
        self.skip_properties(path, depth)
        return message

    def find_closing_bracket(self) -> int:
        open_count = 0
        for bracket in _BRACKET.finditer(self.text, self.offset, self.offset + _MAX_EXCEPTION_MESSAGE):
            self.source.paste.count_work()
            open_count += 1 if bracket.group() == "[" else -1
            if open_count == 0:
                return bracket.end()
        raise self.expected("a value")

    def skip_properties(self, path: Path, depth: int) -> None:
        if self.text.startswith(" {", self.offset):
            self.offset += 1
            shortened_before = len(self.marks.shortened)
            self.read_container(path, depth)
            del self.marks.shortened[shortened_before:]

    def read_unknown_name(self, match: re.Match[str]) -> Json:
        if "." in match[1]:  # This is a constant or a member of an enum, such as Color.RED.
            return match[1]
        return super().read_unknown_name(match)

    def read_unknown_call(self, name: str, start: int, positional: list[Json], fields: JsonObject) -> Json:
        """Read Class('text') as that text. Among other arguments, one without a name goes by its number."""
        arguments = {str(index): value for index, value in enumerate(positional)} | fields
        arguments = {key: value for key, value in arguments.items() if value is not ABSENT}
        return arguments["0"] if list(arguments) == ["0"] else arguments
