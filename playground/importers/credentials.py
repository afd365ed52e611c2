"""Removal of keys and cookies from the URL and headers of a pasted request."""

import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import unquote, urlsplit, urlunsplit

from .document import Document

_SECRET_NAME = re.compile(
    r"auth|key|token|secret|cookie|sig(?:nature)?$|session|passw|pwd|credential|jwt|bearer|csrf|xsrf|^code$",
    re.IGNORECASE,
)
_SECRET_VALUE = re.compile(
    r"\b(?:Bearer|Basic) \S|\b(?:sk-|gsk_|mvra_|dos_sk_|ak_|AIza|xai-|hf_|eyJ)[\w-]{8}"
)
_SHORTEST_SECRET = 8  # A shorter value, such as "none", would match ordinary words.
_REMOVED = "[redacted]"


def _is_secret(name: str, value: str) -> bool:
    return bool(_SECRET_NAME.search(name) or _SECRET_VALUE.search(value))


def _clean_url(url: str, secrets: set[str]) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    user, _, host = parts.netloc.rpartition("@")
    secrets.update(unquote(user).split(":"))
    kept = []
    for pair in re.split("[&;]", parts.query):
        name, _, value = map(unquote, pair.partition("="))
        if _is_secret(name, value or name):
            secrets.add(value)
        elif pair:
            kept.append(pair)
    path = "/".join(_REMOVED if _SECRET_VALUE.match(step) else step for step in parts.path.split("/"))
    cleaned = urlunsplit((parts.scheme, host, path, "&".join(kept), ""))
    # What is left of a malformed URL may not parse again.
    return cleaned if parts.netloc or not cleaned.startswith("//") else ""


def _clean_headers(headers: Mapping[str, str], secrets: set[str]) -> dict[str, str]:
    kept = {}
    for name, value in headers.items():
        if _is_secret(name, value):
            secrets.add(value.rpartition(" ")[2])
        else:
            kept[name] = _clean_url(value, secrets) if value.startswith(("http://", "https://")) else value
    return kept


def without_keys(document: Document) -> Document:
    """The body stays as it is. A key that the provider's error repeats is blanked there too."""
    found: set[str] = set()
    url, headers = _clean_url(document.url, found), _clean_headers(document.headers, found)
    reply = document.reply
    for secret in sorted((each for each in found if len(each) >= _SHORTEST_SECRET), key=len)[:-33:-1]:
        headers = {name: value for name, value in headers.items() if secret not in value}
        if not secret.startswith("$"):
            location, mark, query = url.partition("?")
            url = location + mark + query.replace(secret, _REMOVED)
        if reply and document.refused:
            reply = reply.replace(secret.encode(errors="replace"), _REMOVED.encode())
    return replace(document, url=url, headers=headers, reply=reply)
