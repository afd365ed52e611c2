"""String literals as JSON, Python and JavaScript write them."""

import re

from .source import Passage

_CURLY = "“”„"
OPENER = re.compile(f"""([bBrRuU]{{0,2}})(\"\"\"|'''|["'`{_CURLY}])""")
_CONTENTS = {
    '"': r'(?:[^"\\\n]++|\\.)*+',
    "'": r"(?:[^'\\\n]++|\\.)*+",
    "`": r"(?:[^`\\]++|\\.)*+",
    '"""': r'(?:[^"\\]++|\\.|"(?!""))*+',
    "'''": r"(?:[^'\\]++|\\.|'(?!''))*+",
}
_BODIES = {quote: re.compile(f"({contents}){quote}", re.DOTALL) for quote, contents in _CONTENTS.items()}
_BODIES |= dict.fromkeys(_CURLY, re.compile(rf"((?:[^{_CURLY}\\\n]++|\\.)*+)[{_CURLY}]", re.DOTALL))
_ESCAPE = re.compile(
    r"\\(?:u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
    r"|u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)",
    re.DOTALL,
)
_SIMPLE = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v", "0": "\0", "\n": ""}
_SIMPLE |= {character: character for character in "\\/\"'`$"} | dict.fromkeys(_CURLY, '"')


def _meaning(escape: str) -> str | None:
    if len(escape) == 2:
        return _SIMPLE.get(escape[1])
    if len(escape) == 12:
        return bytes.fromhex(escape[2:6] + escape[8:]).decode("utf-16-be")
    return chr(int(escape[2:], 16))


def read_string(passage: Passage, opener: re.Match[str]) -> tuple[str, int]:
    """The value of the literal that `opener` begins, and the offset after it."""
    prefix, quote = opener[1].lower(), opener[2]
    body = _BODIES[quote].match(passage.text, opener.end())
    if not body:
        raise passage.error(opener.start(), "unterminated string")

    def unescape(match: re.Match[str]) -> str:
        meaning = _meaning(match.group())
        if meaning is None:
            raise passage.error(opener.end() + match.start(), "invalid escape; write a backslash as \\\\")
        return meaning

    value = body[1]
    if "\\" in value and "r" not in prefix:
        passage.paste.spend(value.count("\\") // 8)
        value = _ESCAPE.sub(unescape, value)
    if "b" in prefix:
        try:
            value = value.encode("latin-1").decode()
        except UnicodeError:
            raise passage.error(opener.start(), "these bytes are not valid UTF-8") from None
    return value, body.end()


def offset_in_literal(text: str, start: int, offset: int) -> int:
    """Where character `offset` of a string's value stands in `text`, whose literal begins at `start`."""
    opener = OPENER.match(text, start)
    if not opener:
        return start
    place = opener.end() + offset
    for escape in _ESCAPE.finditer(text, opener.end()):
        if escape.start() >= place:
            break
        place += len(escape.group()) - 1
    return min(place, len(text))
