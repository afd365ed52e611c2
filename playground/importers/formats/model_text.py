"""A model's raw output with a call's markup in it, pasted without the reply around it."""

import re

from playground import dialects, doctor
from playground.core import jsontext
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_object
from playground.dialects.reply_pieces import is_bare_call
from playground.doctor.written_calls import find_labelled_call, find_marked_call
from playground.importers.document import Document
from playground.importers.dumps.signs import DUMP_WORD
from playground.importers.text.source import SourceText
from playground.transcript.messages import Message, Text
from playground.transcript.requests import Reply

from .base import Format, Item, ReadNested
from .reply_pieces import PIECE_NOTE

_MAX_ERROR_LENGTH = 400
_MAX_BARE_CALL_LENGTH = 20_000
_PASTED_ID = "pasted"  # The doctor tells servers by the form of their ids, and this is no server's.
_TEXT_NOTE = "Read as the text of a model's reply."
_JSON_AT_LINE_END = lazy_pattern(r"^[^\[{\n]{0,80}+([\[{].*)$", re.MULTILINE)
_PYTHON_CALLS = lazy_pattern(r"\[[a-z]\w*+\(\w++=.*\)\]")
_MARKUP_LINE = lazy_pattern(
    r"^[ \t]{0,40}+(?:<|\[(?i:tool|function|call)|```tool_code|\{.tool_code|Action Input:|✿)"
    r"|<[|｜]|</tool_call>",
    re.MULTILINE,
)
# With one of these, the markup is quoted in a body, a stream or an error, which another format reads.
_OTHER_DATA = lazy_pattern(
    r"""["'](?:choices|messages?|role|error|tools)["'] ?:|\brole: '|^data:|Error\b""", re.MULTILINE
)


def _has_marked_call(text: str) -> bool:
    if not _MARKUP_LINE.search(text) or _OTHER_DATA.search(text):
        return False
    # A server's parser quotes the markup that it could not read.
    before_markup = text[:_MAX_ERROR_LENGTH].partition("<")[0]
    return not doctor.knows_refusal(before_markup) and bool(find_marked_call(text, None))


def _is_bare_call(text: str) -> bool:
    if len(text) > _MAX_BARE_CALL_LENGTH:
        return False
    return bool(_PYTHON_CALLS.fullmatch(text.strip())) or is_bare_call(as_object(jsontext.parse_or(text)))


def _has_line_of_calls(text: str) -> bool:
    """Whether it is a chat's transcript in which a line ends in a call, or a list of them, as bare JSON."""
    if len(text) > _MAX_BARE_CALL_LENGTH or _OTHER_DATA.search(text):
        return False
    for found in _JSON_AT_LINE_END.finditer(text):
        value = jsontext.parse_or(found[1])
        calls = value if isinstance(value, list) else [value]
        if calls and all(is_bare_call(as_object(call)) for call in calls):
            return True
    return False


def _is_labelled_call(text: str) -> bool:
    return not _OTHER_DATA.search(text) and bool(find_labelled_call(text[:_MAX_BARE_CALL_LENGTH].strip()))


def _read(source: SourceText, _: ReadNested) -> list[Item]:
    text = source.text.rstrip().removesuffix("[end of text]")  # A local server's console adds this.
    if _has_marked_call(text):
        note = _TEXT_NOTE
    elif _is_bare_call(text):
        note = PIECE_NOTE
    elif _has_line_of_calls(text) or _is_labelled_call(text):
        note = _TEXT_NOTE
    else:
        return []
    if DUMP_WORD.search(text):
        return []  # The markup is in one message of a framework's dump.
    reply = Reply(Message("assistant", (Text(text.strip()),)), id=_PASTED_ID)
    [body] = dialects.get(dialects.DEFAULT).write_reply(reply, streamed=False)
    return [Document("response", reply=body, notes=(note,))]


MODEL_TEXT = Format("a model's text", read_text=_read)
