"""Tells from its text alone that something is a framework's message, where it is not parsed or cannot be."""

from playground.core.lazy_patterns import lazy_pattern

_REPR_START = (
    r"""\b(?:Human|AI|Tool|System|Chat|Function)Message(?:Chunk)?\(content=['"\[]"""
    r"|\bModel(?:Request|Response)\(parts=\["
)

# How a repr or `print` begins one message.
MESSAGE_START = lazy_pattern(rf"""{_REPR_START}|(?<![\w(,])(?<!, )content=['"\[]""")
# Only a dump has one of these.
DUMP_WORD = lazy_pattern(
    rf'{_REPR_START}|\b(?:additional_kwargs|tool_call_id=|part_kind|toolCallId)|"langchain(?:_core)?",'
)
