"""Prints text safely: control characters from files and models are escaped before a terminal sees them."""

import io
import re
import sys

from playground.core.text import UNSAFE_CHARACTERS

# Controls, line separators, direction overrides and lone surrogates.
_UNSAFE = f"{UNSAFE_CHARACTERS}\ud800-\udfff"
_UNSAFE_IN_LINE = re.compile(f"[\x00-\x1f{_UNSAFE}]")
_UNSAFE_IN_TEXT = re.compile(f"[\x00-\x09\x0b-\x1f{_UNSAFE}]")
_SHORT_ESCAPES = {"\n": "\\n", "\r": "\\r", "\t": "\\t"}


def _escape(match: re.Match[str]) -> str:
    return _SHORT_ESCAPES.get(match.group()) or f"\\u{ord(match.group()):04x}"


def one_line(text: str) -> str:
    """Returns the text with every control character, line ends included, spelled as an escape."""
    return _UNSAFE_IN_LINE.sub(_escape, text)


def printable(text: str) -> str:
    """Escapes like `one_line`, but keeps line ends. JSON text still parses to the same value."""
    return _UNSAFE_IN_TEXT.sub(_escape, text)


def show(text: str) -> None:
    print(printable(text))


def tell(line: str) -> None:
    """Prints a line of progress or explanation at once, to standard error."""
    print(one_line(line), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    sys.stdout.flush()
    print("toolstep:", printable(message), file=sys.stderr)


def use_utf8() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
