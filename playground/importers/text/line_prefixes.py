"""Blanks what a log or a quotation puts before every line, so that a value can run over several lines."""

import re

from playground.core.lazy_patterns import lazy_pattern

from .source import SourceText, find_line_end

_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[\d.]{0,10}+(?:Z|[+-]\d\d:\d\d)(?:[ \t]|$)"
# A prefix is the service's name from docker compose, the time from docker, kubectl or a CI log, or both.
_LOG_PREFIX = lazy_pattern(rf"^(?:[\w.-]{{1,80}}+ {{1,40}}+\|(?: |$)(?:{_TIME})?|{_TIME})", re.MULTILINE)
_LINE_WITHOUT_PREFIX = lazy_pattern(rf"^(?!{_LOG_PREFIX.pattern}|$)", re.MULTILINE)

# This is a logger's time, level and name, or the mark of a quotation, on a line that opens a value.
_PREFIX_OF_OPENING = lazy_pattern(
    r"(?P<time>[\[A-Za-z ]{0,6}+[\d /T-]{0,12}?\d\d:\d\d:\d\d[\d.,]{0,10}+)(?P<words>[^\n{'\"]{0,120}? )"
    r"(?=\{|\[(?:\n|\{|[A-Z]\w++\())|> "
)
_GOES_ON = ("[", "{", ",")


def without_line_prefixes(source: SourceText) -> SourceText:
    text = source.text
    first_line = len(text) - len(text.lstrip("\n"))
    if _LOG_PREFIX.match(text, first_line) and not _LINE_WITHOUT_PREFIX.search(text):
        return source.blank_out(_LOG_PREFIX)
    prefix = _prefix_of_one_value(text, first_line)
    if prefix and not re.search(rf"^(?!{prefix}|$)", text, re.MULTILINE):
        return source.blank_out(re.compile(f"^{prefix}", re.MULTILINE))
    return source


def _prefix_of_one_value(text: str, start: int) -> str:
    """Return a pattern for the first line's prefix, if that line leaves a value open.

    Only the time may differ from line to line, so no request's id is lost with the prefix.
    """
    opening = _PREFIX_OF_OPENING.match(text, start)
    if opening is None or not text[start : find_line_end(text, start)].rstrip().endswith(_GOES_ON):
        return ""
    if not opening["time"]:
        return ">(?: |$)"
    time = re.sub(r"\d", r"\\d", re.escape(opening["time"]))
    return time + re.escape(opening["words"])
