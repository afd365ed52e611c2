"""A streamed reply: as server-sent events in the text, or logged as one JSON event after another."""

import re

from playground.core import jsontext
from playground.core.lazy_patterns import lazy_pattern
from playground.importers import kinds
from playground.importers.document import Document
from playground.importers.pairing.chunks import split_raw_stream
from playground.importers.text.scanning import Marker, begins_line
from playground.importers.text.values import PastedValue

from . import fields
from .base import Format, Fragment, Item, ReadNested

_STREAM_START = lazy_pattern(r"event: ?[\w.-]++[ \t]*+\n\s*+(?:data|id|event):|data:[ \t]*+(?:\{|\[DONE\])")
_START_OF_OTHER_DATA = lazy_pattern(r"\n[ \t]*+(?:[{\[]|(?:\$ )?curl |POST |HTTP/|```)")
_THROUGH_LAST_FIELD = lazy_pattern(r"(?s:.*)^[ \t]*+(?:data|event):[^\n]*+\n{0,2}", re.MULTILINE)
_INDENT = lazy_pattern(r"^[ \t]++(?=data:|event:|id:|:|$)", re.MULTILINE)
_DATA_LINE = lazy_pattern(r"^data:(.*+)$", re.MULTILINE)
_DATA_THEN_BLANK_LINE = lazy_pattern(r"^data:.*+\n\n", re.MULTILINE)
_CLOSING_ERROR = lazy_pattern(r'\s*+\{\s*+"error"\s*+:(?s:.{0,20000}+)\Z')


def _read_server_sent_events(marker: Marker, _: ReadNested) -> list[Item]:
    text = marker.source.text
    stream = _find_stream(text, marker.start)
    if not stream:
        return []
    marker.end = marker.start + len(stream)
    stream = _INDENT.sub("", stream)
    if not _DATA_THEN_BLANK_LINE.search(stream.rstrip()):
        # Logs and consoles drop the blank lines that end events.
        stream = _DATA_LINE.sub(_end_event, stream.rstrip(), count=100_000)
    error = _CLOSING_ERROR.match(text, marker.end)  # Some servers break off with a bare error body.
    if error and (body := jsontext.parse_or(error.group())):
        stream += f"\n\ndata: {jsontext.dump(body)}\n\n"
        marker.end = error.end()
    return [Document("response", reply=each) for each in split_raw_stream(stream.encode(errors="replace"))]


def _find_stream(text: str, start: int) -> str:
    """Return the text of the stream that begins at `start`, or "" if none does."""
    if not _STREAM_START.match(text, start) or not begins_line(text, start):
        return ""
    other_data = _START_OF_OTHER_DATA.search(text, start)
    end = other_data.start() + 1 if other_data else len(text)
    stream = text[start:end]
    if through_last_field := _THROUGH_LAST_FIELD.match(stream):
        stream = through_last_field.group()
    if stream.partition("\n")[0].rstrip() == "data: {" and stream.count("data:") == 1:
        return ""  # This "data:" is a log's label for an indented object.
    return stream


def _end_event(line: re.Match[str]) -> str:
    is_complete = line[1].strip() == "[DONE]" or isinstance(jsontext.parse_or(line[1]), dict)
    return line.group() + "\n" if is_complete else line.group()


def _read_event(pasted: PastedValue, _: ReadNested) -> list[Item]:
    if kinds.is_event(pasted.value) or kinds.is_reply_or_event(pasted.value):
        return [Fragment("event", pasted)]
    return []


def _read_event_list(pasted: PastedValue, _: ReadNested) -> list[Item]:
    events = pasted.value
    if any(map(kinds.is_event, events)) or (events and all(map(kinds.is_reply_or_event, events))):
        return [Document("response", reply=fields.stream_bytes(events))]
    return []


STREAM = Format(
    "stream events",
    marker_words=("data:", "event:"),
    read_marker=_read_server_sent_events,
    read_object=_read_event,
    read_list=_read_event_list,
)
