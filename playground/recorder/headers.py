"""Decides which headers cross the proxy.

A provider's reply reaches the browser from Toolstep's own origin, but must get none of its trust. In the
other direction, the provider must not learn Toolstep's cookies or the recorder's secret.
"""

from collections.abc import Iterable
from urllib.parse import unquote

from django.conf import settings
from django.http.request import split_domain_port, validate_host

from playground.services.recording import RECORDER_PATH_PREFIX

RawHeaders = list[tuple[bytes, bytes]]

SESSION_HEADER = b"x-toolstep-session"
# These stop a browser from running anything in a response.
SANDBOX_HEADERS = [
    (b"content-security-policy", b"sandbox; default-src 'none'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
]

_COOKIE_PREFIX = b"toolstep_"
_HOP_BY_HOP = frozenset(
    b"connection keep-alive proxy-authenticate proxy-authorization proxy-connection te trailer "
    b"transfer-encoding upgrade".split()
)
_FOR_TOOLSTEP = frozenset(b"host content-length expect forwarded x-real-ip x-csrftoken".split())
# A browser would apply these to the whole of Toolstep's origin.
_ORIGIN_WIDE = frozenset(
    b"alt-svc clear-site-data nel report-to service-worker-allowed strict-transport-security".split()
)


def decode(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def first_value(headers: Iterable[tuple[bytes, bytes]], name: bytes) -> str:
    """Returns "" if there is no such header."""
    return next((decode(value) for key, value in headers if key.lower() == name), "")


def without(headers: RawHeaders, *names: bytes) -> RawHeaders:
    return [(name, value) for name, value in headers if name.lower() not in names]


def as_mapping(headers: RawHeaders) -> dict[str, str]:
    """Returns the headers by their lower-case names, with the values of a repeated header joined."""
    by_name: dict[str, list[str]] = {}
    for name, value in headers:
        by_name.setdefault(decode(name).lower(), []).append(decode(value))
    return {name: ("; " if name == "cookie" else ", ").join(values) for name, values in by_name.items()}


def session_name(headers: RawHeaders) -> str:
    return unquote(first_value(headers, SESSION_HEADER)).strip()


def is_our_host(host: str) -> bool:
    """Checks a Host header as Django does, for the applications beside it."""
    domain, _ = split_domain_port(host)
    return validate_host(domain, settings.ALLOWED_HOSTS)


def loads_script(headers: RawHeaders) -> bool:
    """Returns whether a browser means to run the reply, which Toolstep's own pages would trust as theirs."""
    return first_value(headers, b"sec-fetch-dest").endswith(("script", "worker", "worklet", "style"))


def _without_hop_by_hop(headers: RawHeaders) -> RawHeaders:
    """Drops the standard hop-by-hop headers, and any others that a Connection header lists."""
    dropped = set(_HOP_BY_HOP)
    for name, value in headers:
        if name.lower() == b"connection":
            dropped.update(listed.strip() for listed in value.lower().split(b","))
    return without(headers, *dropped)


def for_provider(headers: RawHeaders) -> dict[str, str]:
    """Returns the headers of the program's request that go on to the provider."""
    passed = []
    for name, value in _without_hop_by_hop(headers):
        if name in _FOR_TOOLSTEP or name.startswith((b"x-forwarded-", b"x-toolstep-")):
            continue
        if name == b"referer" and RECORDER_PATH_PREFIX.encode() in value:
            continue  # It would give away the recorder's secret.
        if name == b"cookie":
            cookies = [cookie for cookie in value.split(b";") if _COOKIE_PREFIX not in cookie]
            value = b";".join(cookies).strip()
            if not value:
                continue
        passed.append((name, value))
    return as_mapping(passed)


def for_program(headers: RawHeaders) -> RawHeaders:
    """Returns the headers of the provider's reply that go on to the program, and the sandbox headers."""
    dropped = set(_ORIGIN_WIDE)
    if first_value(headers, b"transfer-encoding"):
        dropped.add(b"content-length")  # When a reply has both, the length is not that of what we pass on.
    passed = []
    for name, value in _without_hop_by_hop(headers):
        sets_our_cookie = name.lower() == b"set-cookie" and _COOKIE_PREFIX in value.lower()
        if name.lower() not in dropped and not sets_our_cookie:
            passed.append((name, value))
    return passed + [header for header in SANDBOX_HEADERS if header not in passed]
