"""The keywords that have a field of their own."""

from dataclasses import dataclass

from .spelling import COUNT, ENUM, FLAG, LINE, NUMBER, PROSE, VALUE, VALUES, Spelling

FORMATS = ("date-time", "date", "time", "duration", "email", "uri", "uuid", "hostname", "ipv4", "ipv6")
_NUMBERS = ("integer", "number")


@dataclass(frozen=True)
class Keyword:
    label: str
    spelling: Spelling
    types: tuple[str, ...] = ()  # Those for which it is offered; empty for all.
    hint: str = ""
    suggestions: tuple[str, ...] = ()


OF_TOOL = {
    "name": Keyword("Name", LINE, hint="get_weather"),
    "description": Keyword("Description", PROSE, hint="What it does, when to use it and what it returns"),
    "strict": Keyword("Strict", FLAG),
}
OF_SCHEMA = {
    "description": Keyword("Description", PROSE, hint="Add a description"),
    "enum": Keyword("Allowed values", ENUM, ("string", *_NUMBERS), "red, green, blue"),
    "const": Keyword("Constant", VALUE, ("const",)),
    "format": Keyword("Format", LINE, ("string",), suggestions=FORMATS),
    "pattern": Keyword("Pattern", LINE, ("string",), "regex"),
    "minLength": Keyword("Min length", COUNT, ("string",)),
    "maxLength": Keyword("Max length", COUNT, ("string",)),
    "minimum": Keyword("Minimum", NUMBER, _NUMBERS),
    "maximum": Keyword("Maximum", NUMBER, _NUMBERS),
    "exclusiveMinimum": Keyword("More than", NUMBER, _NUMBERS),
    "exclusiveMaximum": Keyword("Less than", NUMBER, _NUMBERS),
    "multipleOf": Keyword("Multiple of", NUMBER, _NUMBERS),
    "minItems": Keyword("Min items", COUNT, ("array",)),
    "maxItems": Keyword("Max items", COUNT, ("array",)),
    "uniqueItems": Keyword("Unique items", FLAG, ("array",)),
    "minProperties": Keyword("Min keys", COUNT, ("object",)),
    "maxProperties": Keyword("Max keys", COUNT, ("object",)),
    "default": Keyword("Default", VALUE),
    "examples": Keyword("Examples", VALUES),
    "title": Keyword("Title", LINE),
}
