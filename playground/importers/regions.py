"""Code fences, and the prose between them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .source import Passage

_FENCE = re.compile(r"^((?: ?>)*+)[ \t]*+(`{3,}+|~{3,}+)[ \t]*+([\w+#.-]*+)[^\n`{\[]*+$", re.MULTILINE)
_QUOTE_MARKS = re.compile(r"^(?: ?>)++", re.MULTILINE)


class Region(NamedTuple):
    passage: Passage
    fenced: bool
    language: str = ""


def _fenced(passage: Passage, opener: re.Match[str], end: int) -> Region:
    inside = passage.cut(opener.end(), end)
    if opener[1]:
        text = _QUOTE_MARKS.sub(lambda marks: " " * len(marks.group()), inside.text)
        inside = Passage(text, inside.paste, inside.to_paste)
    return Region(inside, True, opener[3].lower())


def regions(passage: Passage) -> Iterator[Region]:
    """A fence that is never closed runs to the end."""
    at, opener = 0, None
    for fence in _FENCE.finditer(passage.text) if "```" in passage.text or "~~~" in passage.text else ():
        passage.paste.spend(10)
        if opener is None:
            yield Region(passage.cut(at, fence.start()), False)
            opener = fence
        elif fence[2].startswith(opener[2]) and not fence[3]:
            yield _fenced(passage, opener, fence.start())
            at, opener = fence.end(), None
    end = len(passage.text)
    yield _fenced(passage, opener, end) if opener else Region(passage.cut(at, end), False)
