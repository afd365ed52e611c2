"""Small operations on plain text that several packages need: wording, parsing, comparing and hashing."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

# For a regular expression's character class. JSON leaves these unescaped, but a terminal or an editor obeys
# or hides them: further controls, line separators, and the marks that reorder text.
UNSAFE_CHARACTERS = "\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069"


def pluralize(number: int, noun: str) -> str:
    """Returns the number with its noun, as in "1 run" and "1,000 runs"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def join_words(words: Sequence[str]) -> str:
    """Returns the words as a sentence lists them: "a", "a and b" or "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def format_duration(milliseconds: float) -> str:
    return f"{milliseconds:.0f} ms" if milliseconds < 1000 else f"{milliseconds / 1000:.1f} s"


def shorten(text: str, length: int) -> str:
    """Cuts the text after `length` characters, and marks the cut with an ellipsis."""
    return text if len(text) <= length else text[:length] + "…"


def numbered_names(stem: str, separator: str) -> Iterator[str]:
    """Yields the names to try until one is free: "main", "main 2", "main 3" and so on."""
    yield stem
    for number in count(2):
        yield f"{stem}{separator}{number}"


def parse_whole_number(text: str, max_digits: int = 9) -> int | None:
    """Returns None unless the text is ASCII digits only. Nine digits fit any integer column."""
    if text.isascii() and text.isdigit() and len(text) <= max_digits:
        return int(text)
    return None


def common_prefix_length(first: Iterable[object], second: Iterable[object]) -> int:
    """Returns how many characters, or other items, are equal at the start of both."""
    length = 0
    for one, other in zip(first, second, strict=False):
        if one != other:
            break
        length += 1
    return length


def sha256_hex(text: str, length: int = 64) -> str:
    """Returns the first `length` digits of the text's hash. These are stored, so they must never change."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]


def format_money(dollars: float) -> str:
    """Shows more decimals for small amounts, since one request often costs a fraction of a cent."""
    if dollars >= 1 or not dollars:
        decimals = 2
    elif dollars >= 0.001:
        decimals = 4
    else:
        decimals = 6
    return f"${dollars:,.{decimals}f}"
