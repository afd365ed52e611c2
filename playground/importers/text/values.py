"""Values that were parsed from a paste, and can say where in it each of their nodes stands."""

import contextlib
from dataclasses import dataclass, field, replace
from functools import cached_property

from playground.core import jsontext, pointers
from playground.core.errors import InputError
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.importers.limits import MAX_ENCODINGS

from . import literals, strings
from .literals import Marks, Parser, Path, Span
from .printed import PrintedParser
from .source import Paste, PasteError, PasteLimitError, Place, SourceText, count_leading_space

_AFTER_VALUE = lazy_pattern(f"{literals.GAP};?{literals.GAP}")
_CLASS_BEFORE_VALUE = lazy_pattern(r"(?<!\w)([A-Z_]\w*+) \Z")


@dataclass(frozen=True)
class _Literal:
    """The text of an outermost value."""

    source: SourceText
    start: int
    marks: Marks = field(default_factory=Marks, compare=False)
    parser: type[Parser] = Parser

    @cached_property
    def spans(self) -> dict[Path, Span]:
        """The place of each node. Places are rarely needed, so the text is parsed a second time for them.

        That parse has a work limit of its own. A huge value keeps the places that were found within it.
        """
        spans: dict[Path, Span] = {}
        source = replace(self.source, paste=Paste(self.source.paste.text))
        with contextlib.suppress(InputError):
            self.parser(source, self.start, spans).parse()
        return spans

    @cached_property
    def shortened_paths(self) -> set[Path]:
        """The nodes that Node shortened, and all those around them."""
        return {path[:length] for path in self.marks.shortened for length in range(len(path) + 1)}


@dataclass(frozen=True)
class PastedValue:
    value: Json = field(repr=False)
    _literal: _Literal
    _path: Path = ()

    @property
    def paste(self) -> Paste:
        return self._literal.source.paste

    @property
    def key(self) -> str:
        """The key or the index under which it stands. It is empty for an outermost value."""
        return self._path[-1] if self._path else ""

    @property
    def pointer(self) -> str:
        """Its JSON Pointer within the outermost value around it.

        A pointer cannot lead into a string, so a value that was parsed from one has the pointer of that.
        """
        return self._literal.source.string_pointer or pointers.join("", *self._path)

    @property
    def place(self) -> Place:
        """Where the outermost value around it begins."""
        return Place(self._literal.source, self._literal.start)

    @property
    def class_name(self) -> str:
        """The class that it was printed as, in Python's Class(...) or Node's Class { ... }. It may be empty.

        Python's bytes have the class "bytes" if they were read as text, and none if they are in base64.
        """
        name = self._literal.marks.class_names.get(self._path, "")
        if name or self._path:
            return name
        start = self._literal.start
        before = _CLASS_BEFORE_VALUE.search(self._literal.source.text, max(0, start - 80), start)
        return before[1] if before else ""

    @property
    def is_shortened(self) -> bool:
        """Whether Node left out this value or anything in it. A mark such as [Object] is read as text."""
        return self._path in self._literal.shortened_paths

    def with_unset_fields(self) -> Json:
        """Return the value with the fields that a repr printed as None, which are otherwise left out."""
        printed_fields = self._literal.marks.printed_fields
        if not printed_fields or not isinstance(self.value, dict | list):
            return self.value
        if isinstance(self.value, list):
            return [each.with_unset_fields() for each in self.elements()]
        unset = dict.fromkeys(printed_fields.get(self._path, ()))
        return unset | {key: self.child(key).with_unset_fields() for key in self.value}

    def first_shortened(self) -> PasteError | None:
        """Return an error at the first place where Node shortened the outermost value, if it did."""
        paths = self._literal.marks.shortened
        return PastedValue(None, self._literal, paths[0]).error(literals.SHORTENED) if paths else None

    def child(self, key: str | int) -> "PastedValue":
        return PastedValue(self.value[key], self._literal, (*self._path, str(key)))

    def get(self, *keys: str) -> "PastedValue | None":
        """Return the member at a path of keys, or None if the path leads nowhere."""
        node = self
        for key in keys:
            if not isinstance(node.value, dict) or key not in node.value:
                return None
            node = node.child(key)
        return node

    def elements(self) -> list["PastedValue"]:
        return [self.child(index) for index in range(len(self.value))]

    def span(self, path: Path = ()) -> Span:
        """Return the place in the paste of a node, or of its nearest ancestor that has one."""
        return Span(*map(self._literal.source.to_paste, self._span_in_source(path)))

    def error(self, cause: str) -> PasteError:
        start = self._span_in_source().start if self._path else self._literal.start
        return self._literal.source.error(start, cause)

    def string_contents(self) -> SourceText:
        """Return the text of a string value, so that it can be parsed in its turn."""
        outer = self._literal.source

        def to_paste(index: int) -> int:
            return outer.to_paste(strings.offset_in_literal(outer.text, self._span_in_source().start, index))

        return SourceText(self.value, outer.paste, to_paste, self.pointer)

    def _span_in_source(self, path: Path = ()) -> Span:
        spans = self._literal.spans
        path = self._path + path
        while path and path not in spans:
            path = path[:-1]
        return spans.get(path, Span(self._literal.start, self._literal.start + 1))


@dataclass(frozen=True)
class _JoinedValues(PastedValue):
    members: tuple[PastedValue, ...] = ()

    def child(self, key: str | int) -> PastedValue:
        return self.members[int(key)]

    def span(self, path: Path = ()) -> Span:
        if path and path[0].isdecimal() and int(path[0]) < len(self.members):
            return self.child(path[0]).span(path[1:])
        return self.members[0].span()


def join_as_list(members: list[PastedValue]) -> PastedValue:
    """Make one list of values that were pasted one after another, such as one message on each line."""
    first = members[0]
    return _JoinedValues([member.value for member in members], first._literal, first._path, tuple(members))


@dataclass(frozen=True)
class _GatheredValues(PastedValue):
    members: dict[str, PastedValue] = field(default_factory=dict, compare=False, repr=False)

    def child(self, key: str | int) -> PastedValue:
        return self.members[str(key)]

    def span(self, path: Path = ()) -> Span:
        if path and path[0] in self.members:
            return self.child(path[0]).span(path[1:])
        return super().span()


def gather(place: PastedValue, members: dict[str, PastedValue] | list[PastedValue]) -> PastedValue:
    """Make an object or a list that stands at `place`, of values that each keep a place of their own."""
    value: Json
    if isinstance(members, list):
        value = [member.value for member in members]
        members = {str(index): member for index, member in enumerate(members)}
    else:
        value = {key: member.value for key, member in members.items()}
    return _GatheredValues(value, place._literal, place._path, members)


@dataclass(frozen=True)
class _Passage(PastedValue):
    end: int = 0

    def string_contents(self) -> SourceText:
        return self._literal.source.cut(self._literal.start, self.end)

    def _span_in_source(self, path: Path = ()) -> Span:
        return Span(self._literal.start, self.end)


def passage(source: SourceText, start: int, end: int) -> PastedValue:
    """Make a string value of plain text, which has no quotes around it."""
    return _Passage(source.text[start:end], _Literal(source, start), (), end)


def parse_plain_json(source: SourceText, start: int = 0, end: int | None = None) -> PastedValue | None:
    """Parse the text, or a part of it, as one JSON value, which is fast. Return None for anything else."""
    text = source.text[start:end]
    try:
        value = jsontext.parse(text)
    except jsontext.JsonLimitError as error:
        raise PasteLimitError(source, start + error.offset, error.cause) from None
    except jsontext.JsonError:
        return None
    return PastedValue(value, _Literal(source, start + count_leading_space(text)))


def parse_loose(source: SourceText, start: int) -> tuple[PastedValue, int]:
    """Return the value that begins at `start`, however it is spelled, and the offset after it."""
    parser = Parser(source, start)
    return PastedValue(parser.parse(), _Literal(source, start, parser.marks)), parser.offset


def parse_printed(source: SourceText, start: int) -> tuple[PastedValue, int]:
    """This is like `parse_loose`, but also takes what is no data, such as [Object] or an exception."""
    parser = PrintedParser(source, start)
    return PastedValue(parser.parse(), _Literal(source, start, parser.marks, PrintedParser)), parser.offset


def parse_printed_fields(source: SourceText, start: int) -> tuple[PastedValue, int]:
    """Return the fields that are printed in a row from `start` as an object, and the offset after them."""
    parser = Parser(source, start)
    return PastedValue(parser.parse_fields(), _Literal(source, start, parser.marks)), parser.offset


def parse_single_value(source: SourceText) -> PastedValue:
    """Parse text that should hold one value, however it is spelled, and nothing else."""
    if pasted := parse_plain_json(source):
        return pasted
    pasted, end = parse_loose(source, 0)
    rest = _AFTER_VALUE.match(source.text, end)
    if rest and rest.end() < len(source.text):
        raise source.error(rest.end(), "there is more text after the end of the value")
    return pasted


def parse_encoded(pasted: PastedValue) -> PastedValue:
    """Return the value that a string spells, even if it was encoded several times. Other values stay."""
    for _ in range(MAX_ENCODINGS):
        if not isinstance(pasted.value, str):
            break
        pasted = parse_single_value(pasted.string_contents())
    return pasted
