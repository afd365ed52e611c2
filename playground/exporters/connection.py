"""Where exported code sends its requests. It names variables, and never holds a secret."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl

from playground import dialects
from playground.dialects.base import Target

# Stand-ins that pass through a dialect's own code, to learn where it puts the real thing.
_KEY_MARK = "\0key\0"
_URL_MARK = "\0url\0"


@dataclass(frozen=True)
class Variable:
    """An environment variable."""

    name: str

    @classmethod
    def named_after(cls, text: str) -> "Variable":
        return cls(re.sub(r"\W|^(?=\d)|^$", "_", text, flags=re.ASCII))


Pieces = tuple[str | Variable, ...]  # Text that is put together when the program runs.

BASE_URL = Variable("BASE_URL")


def _pieces(text: str, mark: str, variable: Variable) -> Pieces:
    before, found, after = text.partition(mark)
    return tuple(piece for piece in (before, variable if found else "", after) if piece)


@dataclass(frozen=True)
class Connection:
    dialect: str
    target: Target = field(default_factory=Target)
    base_url: str = ""  # With no query. When empty, it is read from BASE_URL.
    key: Variable | None = None  # None for a server that wants none.
    extra_headers: Mapping[str, Variable] = field(default_factory=dict)
    extra_query: Mapping[str, str | Variable] = field(default_factory=dict)

    def url(self, path: str, *, without: str = "") -> Pieces:
        """With no query. `without` is the ending that an SDK adds by itself."""
        url = dialects.join_url(self.base_url or _URL_MARK, path.partition("?")[0])
        return _pieces(url.removesuffix(without), _URL_MARK, BASE_URL)

    def query(self, path: str) -> dict[str, Pieces]:
        pairs = {**self.extra_query, **dict(parse_qsl(path.partition("?")[2]))}
        return {name: (value,) for name, value in pairs.items()}

    def headers(self) -> dict[str, Pieces]:
        own = dialects.get(self.dialect).headers(_KEY_MARK if self.key else "", self.target)
        replaced = {name.lower() for name in self.extra_headers}
        headers = {
            name: _pieces(value, _KEY_MARK, self.key) if self.key else (value,)
            for name, value in own.items()
            if name.lower() not in replaced
        }
        return headers | {name: (variable,) for name, variable in self.extra_headers.items()}

    @property
    def variables(self) -> list[str]:
        wanted = (
            None if self.base_url else BASE_URL,
            self.key,
            *self.extra_headers.values(),
            *self.extra_query.values(),
        )
        return list(dict.fromkeys(each.name for each in wanted if isinstance(each, Variable)))
