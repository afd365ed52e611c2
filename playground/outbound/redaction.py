"""Keeps credentials out of whatever is stored or shown."""

import json
import re
from collections.abc import Iterable, Mapping
from urllib.parse import quote, unquote

REDACTED = "[redacted]"

_SECRET_NAME = re.compile(
    r"auth|token|secret|passw|cookie|credential|signature|jwt|assertion|key$|key[-_]|^sig$|^appid$|^code$|session$",
    re.IGNORECASE,
)
# Names that only look secret. What they carry is needed for debugging.
_HARMLESS_NAME = re.compile(r"rate-?limit|tokens|-authenticate$|^idempotency-key$|pagetoken", re.IGNORECASE)
_SCHEME = re.compile(r"(?:bearer|basic|token)\s+", re.IGNORECASE)
_USERINFO = re.compile(r"(?<=//)[^/?#]*@")
_QUERY_PAIR = re.compile(r"(?<=[?&])([^=&#]+)=([^&#]*)")

# Local servers want some key and accept any. Hiding such a word would mangle ordinary replies.
_SHORTEST_SECRET = 8
_PLACEHOLDERS = frozenset(
    ("anything", "whatever", "placeholder", "password", "lm-studio", "lmstudio", "llama-cpp", "llama.cpp")
)


def is_secret_name(name: str) -> bool:
    """Whether a header or a query parameter of this name carries a credential."""
    return bool(_SECRET_NAME.search(name)) and not _HARMLESS_NAME.search(name)


def _without_scheme(value: str) -> str:
    scheme = _SCHEME.match(value)
    return value[scheme.end() :] if scheme else value


def header_secrets(headers: Mapping[str, str]) -> list[str]:
    return [_without_scheme(value) for name, value in headers.items() if value and is_secret_name(name)]


def url_secrets(url: str) -> list[str]:
    found = [value for name, value in _QUERY_PAIR.findall(url) if is_secret_name(unquote(name))]
    if userinfo := _USERINFO.search(url):
        found.append(userinfo.group()[:-1].rpartition(":")[2])
    return [unquote(value) for value in found if value]


def redact_url(url: str) -> str:
    def hide(pair: re.Match[str]) -> str:
        return f"{pair[1]}={REDACTED}" if is_secret_name(unquote(pair[1])) else pair[0]

    return _QUERY_PAIR.sub(hide, _USERINFO.sub(f"{REDACTED}@", url, count=1))


def redact_headers(headers: Mapping[str, str], secrets: Iterable[str] = ()) -> dict[str, str]:
    """Hides the values of credential headers, and the given secrets in any other."""
    redactor = StreamRedactor(secrets)

    def shown(name: str, value: str) -> str:
        if is_secret_name(name):
            return value.removesuffix(_without_scheme(value)) + REDACTED
        return redactor.redact(redact_url(value) if name.lower() in ("location", "referer") else value)

    return {name: shown(name, value) for name, value in headers.items()}


def _spellings(secret: str) -> set[bytes]:
    in_json = json.dumps(secret)[1:-1]
    forms = (secret, in_json, in_json.replace("/", "\\/"), quote(secret, safe="", errors="replace"))
    return {form.encode(errors="replace") for form in forms}


class StreamRedactor:
    """Hides secrets in a body, however its bytes are split.

    Only an ending that could be the start of a secret waits for the next chunk, so an event, which ends in
    a line break, is never delayed.
    """

    def __init__(self, secrets: Iterable[str]) -> None:
        real = (s for s in secrets if len(s) >= _SHORTEST_SECRET and s.lower() not in _PLACEHOLDERS)
        self._secrets = sorted({form for s in real for form in _spellings(s)}, key=len, reverse=True)
        self._pattern = re.compile(b"|".join(map(re.escape, self._secrets)) or b"(?!)")
        self._held = b""

    def feed(self, chunk: bytes) -> bytes:
        if not self._secrets:
            return chunk
        data, shown, position = self._held + chunk, [], 0
        undecided = self._undecided_from(data, 0)
        for match in self._pattern.finditer(data):
            if match.start() >= undecided:
                break
            shown += [data[position : match.start()], REDACTED.encode()]
            position = match.end()
            if position > undecided:
                undecided = self._undecided_from(data, position)
        self._held = data[undecided:]
        return b"".join([*shown, data[position:undecided]])

    def finish(self) -> bytes:
        """What was held back. A body cut in the middle of a secret does not give away its start."""
        held, self._held = self._held, b""
        return REDACTED.encode() if len(held) >= _SHORTEST_SECRET else held

    def redact(self, text: str) -> str:
        """For a whole text, apart from the stream."""
        data = self._pattern.sub(REDACTED.encode(), text.encode(errors="surrogatepass"))
        return data.decode(errors="surrogatepass")

    def _undecided_from(self, data: bytes, position: int) -> int:
        earliest = len(data)
        for secret in self._secrets:
            start = data.find(secret[0], max(position, len(data) - len(secret) + 1), earliest)
            while start != -1 and not secret.startswith(data[start:]):
                start = data.find(secret[0], start + 1, earliest)
            if start != -1:
                earliest = start
        return earliest
