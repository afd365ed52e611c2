"""Removes keys from spans before anything is written.

A span may hold a key in an attribute for a header, a setting or a URL. That key is hidden there, and wherever
else it occurs in the batch's spans of that trace. Text that is shaped like a key is hidden everywhere.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from playground.core.jsontext import Json, JsonObject
from playground.core.secrets import (
    JWT_PREFIX,
    KEY_PREFIX,
    REDACTED,
    find_keys,
    hide_own_urls,
    is_secret_setting,
)
from playground.outbound.redaction import (
    StreamRedactor,
    header_secrets,
    redact_headers,
    redact_url,
    url_secrets,
)

from .batches import LOGS, SPANS, Arrival, objects_under

_MAX_KEYS_OF_TRACE = 100  # More than these are still hidden where they stand, but are not searched for.

_HEADER_ATTRIBUTE = re.compile(r"(?:^|[._])(?:headers?|(?:request|response)\.metadata)\.([^.]+)$", re.I)
_URL_ATTRIBUTE = re.compile(r"^url\.|^http\.target$|(?:url|uri|endpoint|api_base|connection_string)$", re.I)
# These hold a whole object, as JSON or as Python prints it.
_OBJECT_ATTRIBUTE = re.compile(r"(?:headers|invocation_parameters|metadata|settings|options|config)$", re.I)
_QUOTED_PAIR = re.compile(r"""(["']([\w-]{1,100})["']\s?:\s?["'])([^"'\\]++)(?=["'])""")
_URL_IN_TEXT = re.compile(r"""(?<=:)//[^\s"'<>\\]++""")
_KEY_OR_BASE64 = re.compile(
    r"(?a)(?:(?<![\w-])|(?<=\\[nrt]))(?:"
    rf"(?P<key>(?:Bearer |Basic |AKIA|ASIA|{KEY_PREFIX})[\w~+/=-]{{8,}}+(?:\.[\w~+/=-]++)*+"
    rf"|{JWT_PREFIX}[\w-]{{8,}}+\.[\w-]++\.[\w-]*+)"
    # An image has the start of a key in it now and then, so a long run of Base64 is passed over.
    r"|[A-Za-z0-9+/]{512,}+)"
)


def _with_strings_changed(value: Json, change: Callable[[str], str]) -> Json:
    if isinstance(value, str):
        return change(value)
    if isinstance(value, list):
        return [_with_strings_changed(each, change) for each in value]
    if isinstance(value, dict):
        return {name: _with_strings_changed(each, change) for name, each in value.items()}
    return value


def _hide_key_shapes(text: str) -> str:
    def hide(match: re.Match[str]) -> str:
        found = match.group()
        for key in find_keys(match["key"] or ""):
            found = found.replace(key, REDACTED)
        return found

    return _KEY_OR_BASE64.sub(hide, hide_own_urls(text))


class _TraceKeys:
    """Hides the keys that attributes announce, and collects them."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def _hide_in_header(self, name: str, value: str) -> str:
        header = {name.replace("_", "-"): value}  # Older conventions write a header's dashes as underscores.
        self.found += header_secrets(header)
        (hidden,) = redact_headers(header).values()
        return hidden

    def _hide_in_setting(self, name: str, value: str) -> str:
        return self._hide_in_header(name, value) if is_secret_setting(name) else value

    def _hide_in_url(self, url: str) -> str:
        self.found += url_secrets(url)
        return redact_url(url)

    def hide_in_error(self, text: str) -> str:
        return _URL_IN_TEXT.sub(lambda url: self._hide_in_url(url.group()), text)

    def _hide_in_text(self, name: str, text: str) -> str:
        if header := _HEADER_ATTRIBUTE.search(name):
            return self._hide_in_header(header[1], text)
        if name == "url.query":
            return self._hide_in_url(f"?{text}").removeprefix("?")
        if _URL_ATTRIBUTE.search(name) and "message" not in name:  # A message's image is content.
            return self._hide_in_url(text)
        if name.startswith(("exception.", "error.")):
            return self.hide_in_error(text)
        if _OBJECT_ATTRIBUTE.search(name):
            hide = self._hide_in_header if name.lower().endswith("headers") else self._hide_in_setting
            return _QUOTED_PAIR.sub(lambda pair: pair[1] + hide(pair[2], pair[3]), text)
        return self._hide_in_setting(name.rpartition(".")[2], text)

    def hide_in_attribute(self, name: str, value: Json) -> None:
        """Changes the value in place. It is one of OTLP's tagged values."""
        if not isinstance(value, dict):
            return
        if isinstance(value.get("stringValue"), str):
            value["stringValue"] = self._hide_in_text(name, value["stringValue"])
        for each in objects_under(value.get("arrayValue"), "values"):
            self.hide_in_attribute(name, each)
        if _OBJECT_ATTRIBUTE.search(name):
            for pair in objects_under(value.get("kvlistValue"), "values"):
                self.hide_in_attribute(f"{name}.{pair.get('key')}", pair.get("value"))


def _attributes_in(item: JsonObject) -> Iterator[JsonObject]:
    for owner in (item, *objects_under(item, "events"), *objects_under(item, "links")):
        yield from objects_under(owner, "attributes")


def without_keys(arrivals: Sequence[Arrival], known_keys: Sequence[str]) -> list[Arrival]:
    """`known_keys` are those of the exporter's own request. The given arrivals are changed too."""
    keys_by_trace: dict[str, _TraceKeys] = defaultdict(_TraceKeys)
    for arrival in arrivals:
        keys = keys_by_trace[arrival.trace_id]
        item = (LOGS if arrival.is_log else SPANS).unwrap(arrival.data)
        for attribute in _attributes_in(item):
            keys.hide_in_attribute(str(attribute.get("key")), attribute.get("value"))
        if "status" in item:
            item["status"] = _with_strings_changed(item["status"], keys.hide_in_error)

    redactors = {}
    for trace_id, keys in keys_by_trace.items():
        found = list(dict.fromkeys(keys.found))[:_MAX_KEYS_OF_TRACE]
        redactors[trace_id] = StreamRedactor([*known_keys, *found])

    def cleaned(arrival: Arrival) -> Arrival:
        redactor = redactors[arrival.trace_id]
        data = _with_strings_changed(arrival.data, lambda text: _hide_key_shapes(redactor.redact(text)))
        return replace(arrival, data=data)

    return [cleaned(arrival) for arrival in arrivals]
