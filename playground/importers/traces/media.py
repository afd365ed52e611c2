"""Some tracers write a stand-in where an image or a file was. No provider can open it, so it is not sent."""

from dataclasses import replace

from playground.importers.dumps.values import DumpedMessage
from playground.transcript.messages import Attachment, Part, Result, Unknown

_REASON_BY_PREFIX = {
    "@@@langfuseMedia:": "that Langfuse stores apart",
    "__REDACTED__": "that the tracer hid",
}


def without_stand_ins(dumped: DumpedMessage) -> DumpedMessage:
    """Each stand-in becomes a part that is shown but never sent. One in a result is left out."""
    parts = tuple(map(_without_stand_in, dumped.message.parts))
    if parts == dumped.message.parts:
        return dumped
    return replace(dumped, message=replace(dumped.message, parts=parts))


def _without_stand_in(part: Part) -> Part:
    if isinstance(part, Result) and part.attachments:
        return replace(part, attachments=tuple(each for each in part.attachments if not _reason_for(each)))
    if isinstance(part, Attachment) and (reason := _reason_for(part)):
        return Unknown(f"{part.kind} {reason}", {"reference": part.url or part.data})
    return part


def _reason_for(attachment: Attachment) -> str:
    content = attachment.url or attachment.data
    return next((reason for prefix, reason in _REASON_BY_PREFIX.items() if content.startswith(prefix)), "")
