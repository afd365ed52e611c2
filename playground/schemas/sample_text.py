"""Made-up strings: for a format, for a field's name, or for a pattern."""

import re
import string
import uuid
from collections.abc import Callable
from importlib import import_module
from random import Random
from typing import Any

from . import patterns

_WORDS = ("amber", "harbor", "maple", "orbit", "pebble", "quartz", "river", "summit", "willow", "zephyr")
_CITIES = ("Lisbon", "Oslo", "Tokyo", "Nairobi", "Lima", "Toronto", "Seoul", "Vienna", "Cairo", "Perth")
_ALPHABETS = (string.ascii_letters + string.digits, string.punctuation + " ", "\t\néαжあ中")


def _date(rng: Random) -> str:
    return f"2026-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"


def _time(rng: Random) -> str:
    return f"{rng.randint(6, 21):02}:{rng.choice((0, 15, 30, 45)):02}:00Z"


def _url(rng: Random) -> str:
    return f"https://example.com/{word(rng)}"


def word(rng: Random) -> str:
    return rng.choice(_WORDS)


def _one_of(*options: str) -> Callable[[Random], str]:
    return lambda rng: rng.choice(options)


FORMATS: dict[str, Callable[[Random], str]] = {
    "date": _date,
    "time": _time,
    "date-time": lambda rng: f"{_date(rng)}T{_time(rng)}",
    "duration": lambda rng: f"PT{rng.randint(1, 59)}M",
    "email": lambda rng: f"{word(rng)}@example.com",
    "hostname": lambda rng: f"{word(rng)}.example.com",
    "ipv4": lambda rng: f"192.0.2.{rng.randint(1, 254)}",
    "ipv6": lambda rng: f"2001:db8::{rng.randint(1, 0xFFFF):x}",
    "uri": _url,
    "url": _url,
    "uri-reference": _url,
    "uuid": lambda rng: str(uuid.UUID(int=rng.getrandbits(128), version=4)),
}
# A word of the prompt would be a poor value for these.
_CODED: dict[str, Callable[[Random], str]] = {
    **FORMATS,
    **dict.fromkeys(("link", "website"), _url),
    **dict.fromkeys(("at", "timestamp", "datetime", "since", "until"), FORMATS["date-time"]),
    "currency": _one_of("USD", "EUR", "JPY"),
    "timezone": _one_of("Europe/Lisbon", "Asia/Tokyo", "America/Lima"),
    "phone": lambda rng: f"+1-202-555-01{rng.randint(0, 99):02}",
    "sha": lambda rng: f"{rng.getrandbits(160):040x}",
}
_NAMED: dict[str, Callable[[Random], str]] = {
    **dict.fromkeys(("city", "cities", "location", "destination", "origin", "place"), _one_of(*_CITIES)),
    **dict.fromkeys(("id", "ids", "sku", "code"), lambda rng: f"{word(rng)[:3]}-{rng.randint(1000, 9999)}"),
    **dict.fromkeys(("path", "file", "filename"), lambda rng: f"docs/{word(rng)}.md"),
    "country": _one_of("Portugal", "Norway", "Japan", "Kenya", "Peru"),
    "language": _one_of("en", "de", "ja"),
    "status": _one_of("active", "pending", "done"),
    "branch": _one_of("main", "develop"),
    "color": _one_of("red", "green", "blue"),
}


def name_words(name: str) -> list[str]:
    return [part.lower() for part in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def coded(name: str, rng: Random) -> str | None:
    """A value in the notation that the name implies, such as a date for `start_date`."""
    make = _CODED.get("".join(name_words(name)[-1:]))
    return make(rng) if make else None


def named(name: str, rng: Random) -> str | None:
    make = next((_NAMED[part] for part in reversed(name_words(name)) if part in _NAMED), None)
    return make(rng) if make else None


def matching(pattern: str, rng: Random, stretch: int = 3) -> str | None:
    """A string that is likely to match; lookarounds are ignored. None when the pattern cannot be read."""
    try:
        patterns.compile_pattern(pattern)
        plain = re.sub(r"\\p\{(\w+)\}", _unicode_class, re.sub(r"\(\?<(?=\w)", "(?P<", pattern))
        return _Speller(rng, stretch).spell(import_module("re._parser").parse(plain))
    except (patterns.PatternError, re.error, RecursionError, OverflowError):
        return None


def _unicode_class(found: re.Match[str]) -> str:
    return {"Lu": "A", "N": "1", "Nd": "1"}.get(found[1], "a")


class _Speller:
    """Spells out the tree that the standard library's parser makes of a pattern."""

    def __init__(self, rng: Random, stretch: int) -> None:
        self.rng, self.stretch = rng, stretch
        self.groups: dict[int, str] = {}
        self.steps = 5000

    def spell(self, nodes: Any) -> str:
        self.steps -= 1
        return "".join(self._node(str(kind), detail) for kind, detail in nodes) if self.steps > 0 else ""

    def _node(self, kind: str, detail: Any) -> str:
        self.steps -= 1
        match kind:
            case "LITERAL":
                return chr(detail)
            case "ANY" | "NOT_LITERAL":
                return self.rng.choice([c for c in string.ascii_lowercase if ord(c) != detail])
            case "IN":
                return self._character([(str(name), value) for name, value in detail])
            case "BRANCH":
                return self.spell(self.rng.choice(detail[1]))
            case "SUBPATTERN":
                self.groups[detail[0]] = self.spell(detail[3])
                return self.groups[detail[0]]
            case "ATOMIC_GROUP":
                return self.spell(detail)
            case "GROUPREF":
                self.steps -= len(self.groups.get(detail, ""))
                return self.groups.get(detail, "") if self.steps > 0 else ""
            case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
                least, most, body = detail
                count = min(most, least + self.rng.randint(self.stretch // 2, self.stretch))
                return "".join(self.spell(body) for _ in range(min(count, self.steps)))
        return ""

    def _character(self, members: list[tuple[str, Any]]) -> str:
        ranges = [v if kind == "RANGE" else (v, v) for kind, v in members if kind in ("RANGE", "LITERAL")]
        classes = [str(value) for kind, value in members if kind == "CATEGORY"]
        negated = members[0][0] == "NEGATE"

        def fits(char: str) -> bool:
            traits = {"DIGIT": char.isdigit(), "SPACE": char.isspace(), "WORD": char.isalnum() or char == "_"}
            in_class = any(traits.get(name.rpartition("_")[2]) != ("_NOT_" in name) for name in classes)
            return (in_class or any(low <= ord(char) <= high for low, high in ranges)) != negated

        self.steps -= len(members) // 4
        for alphabet in _ALPHABETS:
            for char in self.rng.sample(alphabet, len(alphabet)):
                if fits(char):
                    return char
        return chr(ranges[0][0]) if ranges else ""
