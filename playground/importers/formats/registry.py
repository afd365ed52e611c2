"""Lists the import formats in the order in which they are asked. The first to claim an input gets it.

To add a format, write a module that defines a `Format`, and put it in this list. Order counts only
among formats that have the same kind of reader.
"""

from playground.importers.traces.console import CONSOLE
from playground.importers.traces.otlp import OTLP

from . import (
    aws_cli,
    bodies,
    curl,
    descriptions,
    envelopes,
    error_text,
    har,
    http_lines,
    langchain,
    logged_dumps,
    model_text,
    platforms,
    printed_replies,
    pydantic_ai,
    reply_pieces,
    streams,
    vercel,
)
from .base import Format

FORMATS: tuple[Format, ...] = (
    # Formats with a sure sign of their own come first, and so does a new one, as a rule. They hold
    # things that the looser formats below would mistake for requests, messages or tools.
    bodies.SESSION_FILE,
    descriptions.OPENAPI,
    har.HAR,
    OTLP,
    CONSOLE,
    # A run holds LangChain's messages, and is joined into them where it holds nothing else.
    platforms.LANGSMITH,
    platforms.LANGFUSE,
    langchain.MESSAGES,
    pydantic_ai.MESSAGES,
    vercel.MESSAGES,
    logged_dumps.IN_STRINGS,
    # A request may lack nearly anything, but it is what people most want read.
    bodies.REQUEST,
    # Events come before messages and replies, since an event may have the fields of either.
    streams.STREAM,
    # A piece may look like a message or a tool, with a field that only a reply has.
    reply_pieces.REPLY_PIECE,
    printed_replies.PRINTED_REPLY,
    bodies.TOOL,
    # This comes before TOOL_LIST, so that a list with any message in it is a history.
    bodies.MESSAGES,
    # A record with both a request and an "error" is an exchange, so this comes before REPLY.
    envelopes.REQUEST_ENVELOPE,
    # A reply may repeat the request's "tools", so this comes before TOOL_LIST.
    bodies.REPLY,
    bodies.TOOL_LIST,
    # These three go by common keys such as "result" and "message", so they are the last to get an object.
    envelopes.EVENT_ENVELOPE,
    envelopes.REPLY_ENVELOPE,
    envelopes.LOG_LINE,
    # Each of these has marker words of its own, so their order does not count.
    aws_cli.AWS_CLI,
    curl.CURL,
    http_lines.REQUEST_URL,
    http_lines.REPLY_STATUS,
    # This gets the whole paste first, and takes it only if it is no body, stream or error.
    model_text.MODEL_TEXT,
    # This looks at every line that stands outside a value.
    error_text.ERROR_TEXT,
    # These are asked only when the paste holds no clear model traffic.
    descriptions.PYTHON,
    descriptions.JSON_SCHEMA,
)
