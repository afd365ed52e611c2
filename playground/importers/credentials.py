"""Removes keys and cookies from the URL and the headers of a pasted request, and from its error."""

import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import unquote, urlsplit, urlunsplit

from playground.core.jsontext import Json
from playground.core.lazy_patterns import lazy_pattern
from playground.core.secrets import (
    MIN_SECRET_LENGTH,
    PASSWORD_LABEL,
    REDACTED,
    TOKEN_LABEL,
    find_keys,
    hide_keys,
    hide_own_urls,
    is_credential,
    is_secret_setting,
    starts_with_key,
)

from .document import Document

# Each removed value is searched for in the whole reply, so their number is bounded.
_MAX_SEARCHED_SECRETS = 32
# This is no secret. But pasted headers are offered for every later request, and this one is good for one.
_SINGLE_USE_HEADER = "idempotency-key"

# In an error, a key follows its name, as in "API key provided: ..." or "?key=...", or is the login of a URL.
_LABELLED_KEY = lazy_pattern(
    rf"""(?:(?:{TOKEN_LABEL}|{PASSWORD_LABEL})(?: provided| is| passed)?[\\"']{{0,9}} ?[:=] ?[\\"']{{0,9}}"""
    r"""|(?:(?:illegal|invalid|in) header value:?|Headers\.(?:append|set):) b?[\\"']{1,9} ?(?:Bearer )?"""
    r"""|[?&](?:key|sig|signature|code)=|Bearer |://[^\s/:@"]{0,80}:(?=[^\s/@"]{1,200}@))"""
    r"""(?P<key>[\w*~+/=%-]++(?:\.++[\w*~+/=%-]++)*+)""",
    re.IGNORECASE,
)
# An escape is matched by itself, so that the n of a line break is not taken for the start of a word.
_LONG_WORD = lazy_pattern(r"\\.|(?P<word>[\w.~+/=-]{16,}+)")
_ERROR_EVENT = lazy_pattern(rb'^data:.{0,400}?"error"(?!:\s?null).*+', re.MULTILINE)


def _clean_url(url: str, removed: set[str]) -> str:
    """The URL without its login, its fragment and its credentials. Their values are added to `removed`."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    login, _, host = parts.netloc.rpartition("@")
    removed.update(unquote(login).split(":"))
    kept_pairs = []
    for pair in re.split("[&;]", parts.query):
        name, _, value = map(unquote, pair.partition("="))
        if is_credential(name, value or name):  # A key may stand alone, with no name.
            removed.add(value)
        elif pair:
            kept_pairs.append(pair)
    path = "/".join(REDACTED if starts_with_key(segment) else segment for segment in parts.path.split("/"))
    cleaned = urlunsplit((parts.scheme, host, path, "&".join(kept_pairs), ""))
    if not parts.netloc and cleaned.startswith("//"):
        return ""  # What is left of a malformed URL may not parse again.
    return cleaned


def _clean_headers(headers: Mapping[str, str], removed: set[str]) -> dict[str, str]:
    """The headers that carry no credential. The values of the others are added to `removed`."""
    kept = {}
    for name, value in headers.items():
        if is_credential(name, value):
            removed.add(value.rpartition(" ")[2])
        elif name.lower() != _SINGLE_USE_HEADER:
            is_url = value.startswith(("http://", "https://"))
            kept[name] = _clean_url(value, removed) if is_url else value
    return kept


def _without_keys_in_error(reply: bytes) -> bytes:
    text = without_keys_in_text(reply.decode(errors="surrogateescape"))
    return text.encode(errors="surrogateescape")


def without_keys_in_text(text: str) -> str:
    """An error's words or a traceback, with each key replaced that has a label or a vendor's prefix."""
    text = _LABELLED_KEY.sub(_hide_labelled_key, hide_own_urls(text))
    return _LONG_WORD.sub(_hide_prefixed_key, text)


def without_keys_in_fields(value: Json) -> Json:
    """The parameters of a traced call without their keys. Tracers record a client's headers and URL too."""
    if isinstance(value, list):
        return [without_keys_in_fields(member) for member in value]
    if isinstance(value, str):
        is_url = value.startswith(("http://", "https://"))
        return _clean_url(hide_own_urls(value), set()) if is_url else without_keys_in_text(value)
    if not isinstance(value, dict):
        return value
    kept = {}
    for name, member in value.items():
        if isinstance(member, dict) and name.lower().endswith(("headers", "query")):
            member = {key: text for key, text in member.items() if not is_credential(key, str(text))}
        if not is_secret_setting(name):
            kept[name] = without_keys_in_fields(member)
    return kept


def _hide_labelled_key(found: re.Match[str]) -> str:
    """A word or a number after such a label is no key, as in "token: unexpected"."""
    key = found["key"]
    looks_like_key = re.search(r"[\d*]|[a-z][A-Z]", key) or starts_with_key(key)
    if len(key) < MIN_SECRET_LENGTH or key.isdigit() or not looks_like_key:
        return found.group()
    return found.group().removesuffix(key) + REDACTED


def _hide_prefixed_key(found: re.Match[str]) -> str:
    word = found["word"] or ""
    keys = find_keys(word)
    return word[: word.index(keys[0])] + REDACTED if keys else found.group()


def without_keys(document: Document) -> Document:
    """The document with no key in its URL, its headers or a provider's error. The body stays as it is."""
    removed: set[str] = set()
    url = _clean_url(document.url, removed)
    headers = _clean_headers(document.headers, removed)
    reply = document.reply
    long_enough = [value for value in removed if len(value) >= MIN_SECRET_LENGTH]
    longest_first = sorted(long_enough, key=len, reverse=True)
    for secret in longest_first[:_MAX_SEARCHED_SECRETS]:
        headers = {name: value for name, value in headers.items() if secret not in value}
        is_shell_variable = secret.startswith("$")
        if not is_shell_variable:
            address, separator, query = url.partition("?")
            url = address + separator + query.replace(secret, REDACTED)
        if reply and document.refused:
            reply = reply.replace(secret.encode(errors="replace"), REDACTED.encode())
    if reply and document.refused:
        reply = _without_keys_in_error(reply)
    elif reply and b'"error"' in reply:
        reply = _ERROR_EVENT.sub(lambda event: _without_keys_in_error(event.group()), reply)
    notes = tuple(map(hide_keys, document.notes))  # A note may quote a word that could not be read.
    skipped = tuple(replace(each, cause=hide_keys(each.cause)) for each in document.skipped_lines)
    return replace(document, url=url, headers=headers, reply=reply, notes=notes, skipped_lines=skipped)
