"""The rule that every string in a body is valid Unicode."""

import re
from collections.abc import Iterator
from itertools import islice

from playground.core import pointers
from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.doctor.rule import Fix, Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.schemas.values import short_json

UNICODE_INVALID = Rule(
    code="unicode-invalid",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="A string holds a lone surrogate, such as half of an emoji. A warning at a server of your own.",
    consequence="The provider cannot read the body as JSON, and refuses the request.",
    remedy=(
        "Cut text between characters, not between UTF-16 units as JavaScript's slice() does, or call "
        "toWellFormed() afterwards. In Python, decode bytes with errors='replace'."
    ),
    fix="Replaces each lone surrogate in the body with U+FFFD.",
    milder_severity="warning",
    milder_consequence="Most providers cannot read such a body as JSON, and refuse the request.",
)

_SURROGATE = lazy_pattern("[\ud800-\udfff]")
# The two halves of a pair, as a printed Python string may have them, are valid once they are sent.
_PAIR_OR_LONE = lazy_pattern("[\ud800-\udbff][\udc00-\udfff]|(?P<lone>[\ud800-\udfff])")
_MAX_REPORTED = 20
_SHOWN_CHARACTERS = 20

_Path = tuple[str | int, ...]


def check_unicode(view: BodyView) -> Iterator[Problem]:
    if not _has_surrogate(view.body):
        return
    preset = view.target.preset
    refused = not (preset and preset.speaks_every_dialect)  # We know nothing of such a server's parser.
    fix = Fix("Replace the broken characters", lambda: _describe_repair(_repair(view.body)))
    for path, lone, noun in islice(_find_lone(view.body, ()), _MAX_REPORTED):
        before = lone.string[max(0, lone.start() - _SHOWN_CHARACTERS) : lone.start()]
        where = f"after {short_json(before)}" if before else "at its start"
        message = (
            f"{noun} has the lone surrogate \\u{ord(lone[0]):04x} {where}, which is half of a character."
        )
        yield UNICODE_INVALID.report(pointers.join("", *path), message, fix, refused=refused)


def _has_surrogate(body: Json) -> bool:
    """Nearly every body has none, so this first pass keeps no paths."""
    pending = [body]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            if not node.isascii() and _SURROGATE.search(node):
                return True
        elif isinstance(node, dict):
            pending += node.keys()
            pending += node.values()
        elif isinstance(node, list):
            pending += node
    return False


def _first_lone(text: str) -> re.Match[str] | None:
    return next((match for match in _PAIR_OR_LONE.finditer(text) if match["lone"]), None)


def _find_lone(node: Json, path: _Path) -> Iterator[tuple[_Path, re.Match[str], str]]:
    """Yield the path of each broken string, its first lone surrogate, and what a finding calls the string."""
    if isinstance(node, str):
        if lone := _first_lone(node):
            yield path, lone, "This text"
    elif isinstance(node, list):
        for index, member in enumerate(node):
            yield from _find_lone(member, (*path, index))
    elif isinstance(node, dict):
        for key, value in node.items():
            if lone := _first_lone(key):
                yield path, lone, "A key"  # A pointer with this key could not be printed.
            else:
                yield from _find_lone(value, (*path, key))


def _well_formed(text: str) -> str:
    return _PAIR_OR_LONE.sub(lambda match: "\ufffd" if match["lone"] else match[0], text)


def _repair(node: Json) -> int:
    """Mend the strings inside an object or a list in place, and return how many there were."""
    if not isinstance(node, dict | list):
        return 0
    count = 0
    members = list(node.items() if isinstance(node, dict) else enumerate(node))
    for key, value in members:
        if isinstance(value, str) and _first_lone(value):
            node[key] = _well_formed(value)
            count += 1
        else:
            count += _repair(value)
    if isinstance(node, dict) and any(map(_first_lone, node)):
        renamed = {_well_formed(key): value for key, value in node.items()}
        count += len(node.keys() - renamed.keys())
        node.clear()
        node.update(renamed)
    return count


def _describe_repair(count: int) -> str:
    strings = "one string" if count == 1 else f"{count:,} strings"
    return f"Replaced the lone surrogates in {strings} with U+FFFD." if count else ""
