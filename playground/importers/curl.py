"""The URL, headers and body of a cURL command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import shell
from .source import Passage

_BODY_OPTIONS = {"-d", "--data", "--data-raw", "--data-binary", "--data-ascii", "--json"}
_SHORT_WITH_VALUE = "AbcCdDeEFHKmoPQrtTuUwxXyYz"
_LONG_WITH_VALUE = _BODY_OPTIONS | {
    "--" + name
    for name in re.findall(
        r"\S+",
        """aws-sigv4 cacert capath cert config connect-timeout connect-to cookie cookie-jar data-urlencode
        dump-header form header interface key limit-rate max-redirs max-time noproxy oauth2-bearer output pass
        preproxy proxy proxy-header proxy-user referer request resolve retry retry-delay retry-max-time trace
        trace-ascii unix-socket upload-file url url-query user user-agent write-out""",
    )
}
_SHORT = re.compile(rf"-[^-{_SHORT_WITH_VALUE}]*+([{_SHORT_WITH_VALUE}])")
_ADDRESS = re.compile(
    r"https?://|\$|(?:[^\s/@]++@)?(?:localhost|[\w-]++\.[\w.-]++)(?::\d++)?/", re.IGNORECASE
)


@dataclass
class CurlCommand:
    end: int
    url: str = ""
    headers: dict[str, str] = field(default_factory=dict)
    body: Passage | None = None
    body_elsewhere: Passage | None = None  # The @file or $VARIABLE that stands for the body.


def _options(words: list[Passage]) -> Iterator[tuple[str, Passage]]:
    """Each option that has a value. A word that follows no such option comes with the name ""."""
    rest = iter(words)
    for word in rest:
        text = word.text
        if text.startswith("--"):
            name, equals, _ = text.partition("=")
            attached = len(name) + 1 if equals else 0
            if name not in _LONG_WITH_VALUE:
                continue
        elif short := _SHORT.match(text):
            name, attached = "-" + short[1], short.end() if short.end() < len(text) else 0
        else:
            yield "", word
            continue
        if value := word.cut(attached, len(text)) if attached else next(rest, None):
            yield name, value


def read_curl(passage: Passage, start: int, piped: Passage | None = None) -> CurlCommand:
    command = shell.read_command(passage, start)
    curl = CurlCommand(command.end)
    for name, value in _options(command.words[1:]):
        text = value.text
        if name in ("", "--url") and not curl.url and _ADDRESS.match(text):
            curl.url = text if "://" in text or text.startswith("$") else "http://" + text
        elif name in ("-H", "--header") and ":" in text:
            header, _, content = text.partition(":")
            curl.headers[header.strip().lower()] = content.strip()
        elif name in _BODY_OPTIONS:
            if curl.body:
                raise value.error(0, "the command has a second body; cURL would join the two")
            if text in ("@-", "@/dev/stdin") and (given := command.standard_input or piped):
                curl.body = given
            elif text.startswith(("@", "$")):
                curl.body_elsewhere = value
            else:
                curl.body = value
    return curl
