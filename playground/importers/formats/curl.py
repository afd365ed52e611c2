"""A cURL command, which gives a request its URL, its headers and its body."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from playground.core.lazy_patterns import lazy_pattern
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.dumps import sent
from playground.importers.text import shell
from playground.importers.text.scanning import TRAFFIC_KEY, Marker, Unreadable
from playground.importers.text.source import PasteError, SourceText, find_line_end
from playground.importers.text.values import parse_encoded, parse_single_value

from .base import Format, Item, OtherValue, ReadNested, RequestUrl

_CURL = lazy_pattern(
    r"""(?<![\w/.-])curl(?:\.exe)?[^\S\n]++(?=[-'"^\\$`]|https?:|localhost|[\w-]++\.[\w.-]++[/:])"""
)
_ECHO = lazy_pattern(r"""echo (?:-n )?\$?["']\s*+\{""")
_PIPE = lazy_pattern(r"\|[\s\\]*+")
_URL = lazy_pattern(r"https?://|\$|(?:[^\s/@]++@)?(?:localhost|[\w-]++\.[\w.-]++)(?::\d++)?/", re.IGNORECASE)

_BODY_OPTIONS = {"-d", "--data", "--data-raw", "--data-binary", "--data-ascii", "--json"}
# The other options that take a value are listed so that no such value is mistaken for the URL.
_OTHER_LONG_OPTIONS = """
    --aws-sigv4 --cacert --capath --cert --config --connect-timeout --connect-to --cookie --cookie-jar
    --data-urlencode --dump-header --form --header --interface --key --limit-rate --max-redirs --max-time
    --noproxy --oauth2-bearer --output --pass --preproxy --proxy --proxy-header --proxy-user --referer
    --request --resolve --retry --retry-delay --retry-max-time --trace --trace-ascii --unix-socket
    --upload-file --url --url-query --user --user-agent --write-out
"""
_LONG_WITH_VALUE = _BODY_OPTIONS | set(_OTHER_LONG_OPTIONS.split())
_LETTERS_WITH_VALUE = "AbcCdDeEFHKmoPQrtTuUwxXyYz"
_SHORT_WITH_VALUE = lazy_pattern(rf"-[^-{_LETTERS_WITH_VALUE}]*+([{_LETTERS_WITH_VALUE}])")  # As in -sSd.


@dataclass
class _CurlCommand:
    end: int
    url: str = ""
    headers: dict[str, str] = field(default_factory=dict)
    body: SourceText | None = None
    body_reference: SourceText | None = None  # The @file or $VARIABLE that stands for the body.


def _read_curl(marker: Marker, read_nested: ReadNested) -> list[Item]:
    try:
        curl = _find_command(marker.source, marker.start)
    except PasteError as error:
        # Skip the broken command, so that no piece of its body is taken for the whole.
        text = marker.source.text
        marker.end = len(text) if marker.word == "curl" else find_line_end(text, marker.start)
        return [Unreadable(error, fatal=bool(TRAFFIC_KEY.search(text, marker.start, marker.end)))]
    if not curl:
        return []
    marker.end = max(marker.end, curl.end)
    return _read_body(curl, read_nested)


def _find_command(source: SourceText, start: int) -> _CurlCommand | None:
    """Parse the command at `start`, which may be an echo that is piped into cURL. Any other echo is prose."""
    text = source.text
    if _CURL.match(text, start):
        return _parse_command(source, start)
    if _ECHO.match(text, start):
        echo = shell.read_command(source, start)
        pipe = _PIPE.match(text, echo.end)
        if pipe and _CURL.match(text, pipe.end()):
            return _parse_command(source, pipe.end(), piped=echo.words[-1])
    return None


def _parse_command(source: SourceText, start: int, piped: SourceText | None = None) -> _CurlCommand:
    command = shell.read_command(source, start)
    standard_input = command.standard_input or piped
    curl = _CurlCommand(command.end)
    for name, value in _parse_options(command.words[1:]):
        text = value.text
        if name in ("", "--url") and not curl.url and _URL.match(text):
            curl.url = text if "://" in text or text.startswith("$") else "http://" + text
        elif name in ("-H", "--header") and ":" in text:
            header, _, content = text.partition(":")
            curl.headers[header.strip().lower()] = content.strip()
        elif name in _BODY_OPTIONS:
            if curl.body:
                raise value.error(0, "the command has a second body; cURL would join the two")
            if text in ("@-", "@/dev/stdin") and standard_input:
                curl.body = standard_input
            elif text.startswith(("@", "$")):
                curl.body_reference = value
            else:
                curl.body = value
    return curl


def _parse_options(words: list[SourceText]) -> Iterator[tuple[str, SourceText]]:
    """Yield each option that takes a value, with that value. Any other argument comes with the name ""."""
    remaining = iter(words)
    for word in remaining:
        text = word.text
        if text.startswith("--"):
            name, equals, _ = text.partition("=")
            if name not in _LONG_WITH_VALUE:
                continue
            has_own_value = bool(equals)
            value_start = len(name) + 1
        elif short := _SHORT_WITH_VALUE.match(text):
            name = "-" + short[1]
            has_own_value = short.end() < len(text)
            value_start = short.end()
        else:
            yield "", word
            continue
        value = word.cut(value_start, len(text)) if has_own_value else next(remaining, None)
        if value:
            yield name, value


def _read_body(curl: _CurlCommand, read_nested: ReadNested) -> list[Item]:
    if curl.body is None:
        if curl.body_reference is None:
            return [RequestUrl(curl.url)]
        cause = "the command's body is in a file or a variable; paste the body itself"
        return [RequestUrl(curl.url), Unreadable(curl.body_reference.error(0, cause), fatal=False)]
    try:
        body = parse_encoded(parse_single_value(curl.body))
    except PasteError as error:
        fatal = bool(TRAFFIC_KEY.search(curl.body.text))
        return [Unreadable(_with_apostrophe_hint(error, curl.body), fatal, was_skipped=True)]
    if kinds.has_history_key(body.value) and not kinds.is_request(body.value):
        return [RequestUrl(curl.url), OtherValue(body)]  # It counts as a request if it stands alone.
    items = sent.with_sent_dumps_as_requests(read_nested(body), url=curl.url)
    return [
        replace(item, url=curl.url, headers=curl.headers) if isinstance(item, Document) else item
        for item in items
    ]


def _with_apostrophe_hint(error: PasteError, body: SourceText) -> PasteError:
    """An apostrophe in a string ends the shell's quotes early, which leaves that string unterminated."""
    if error.cause != "unterminated string":
        return error
    string_start = error.source.to_paste(error.offset)
    body_end = body.to_paste(len(body.text))
    if "'" not in body.paste.text[string_start:body_end]:
        return error
    return error.source.error(error.offset, f"{error.cause}; {shell.APOSTROPHE_HINT}")


CURL = Format("cURL command", marker_words=("curl", "echo "), read_marker=_read_curl)
