"""Which headers cross the proxy. The provider and Toolstep share an origin here, but no trust."""

from collections.abc import Iterable
from urllib.parse import unquote

from playground.services.recording import PREFIX

Headers = list[tuple[bytes, bytes]]

SESSION_HEADER = b"x-toolstep-session"

_OUR_COOKIES = b"toolstep_"
_HOP_BY_HOP = frozenset(
    b"connection keep-alive proxy-authenticate proxy-authorization proxy-connection te trailer "
    b"transfer-encoding upgrade".split()
)
_FOR_TOOLSTEP = frozenset(b"host content-length expect forwarded x-real-ip x-csrftoken".split())
# A browser would apply these to the whole of Toolstep's origin.
_ABOUT_THE_ORIGIN = frozenset(
    b"alt-svc clear-site-data nel report-to service-worker-allowed strict-transport-security".split()
)
INERT = [
    (b"content-security-policy", b"sandbox; default-src 'none'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
]


def text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def value_of(headers: Iterable[tuple[bytes, bytes]], name: bytes) -> str:
    return next((text(value) for key, value in headers if key.lower() == name), "")


def session_name(headers: Headers) -> str:
    return unquote(value_of(headers, SESSION_HEADER)).strip()


def loads_script(headers: Headers) -> bool:
    """Whether a browser means to run the reply, which Toolstep's own pages would trust as theirs."""
    return value_of(headers, b"sec-fetch-dest").endswith(("script", "worker", "worklet", "style"))


def _end_to_end(headers: Headers) -> Headers:
    named = {
        name.strip()
        for key, value in headers
        if key.lower() == b"connection"
        for name in value.lower().split(b",")
    }
    return [(key, value) for key, value in headers if key.lower() not in _HOP_BY_HOP | named]


def as_mapping(headers: Headers) -> dict[str, str]:
    joined: dict[str, list[str]] = {}
    for key, value in headers:
        joined.setdefault(text(key).lower(), []).append(text(value))
    return {name: ("; " if name == "cookie" else ", ").join(values) for name, values in joined.items()}


def for_provider(headers: Headers) -> dict[str, str]:
    passed = []
    for key, value in _end_to_end(headers):
        if key == b"cookie":
            value = b";".join(one for one in value.split(b";") if _OUR_COOKIES not in one).strip()
        is_ours = key in _FOR_TOOLSTEP or key.startswith((b"x-forwarded-", b"x-toolstep-"))
        tells_secret = key == b"referer" and PREFIX.encode() in value
        if not (is_ours or tells_secret or (key == b"cookie" and not value)):
            passed.append((key, value))
    return as_mapping(passed)


def for_program(headers: Headers) -> Headers:
    # With both, the length is not that of what we pass on.
    stale = {b"content-length"} if value_of(headers, b"transfer-encoding") else set()
    passed = [
        (key, value)
        for key, value in _end_to_end(headers)
        if key.lower() not in _ABOUT_THE_ORIGIN | stale
        and not (key.lower() == b"set-cookie" and _OUR_COOKIES in value.lower())
    ]
    return [*passed, *(header for header in INERT if header not in passed)]


def without(headers: Headers, *names: bytes) -> Headers:
    return [(key, value) for key, value in headers if key.lower() not in names]
