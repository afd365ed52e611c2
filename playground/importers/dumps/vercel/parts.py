"""Reads the parts that the AI SDK's kinds of message share. A result's text is what the SDK sends."""

import base64

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.dialects.json_access import as_object, as_string, field_text, string_or_none, type_field
from playground.importers.dumps import shortened
from playground.importers.dumps.located import attachment_kind, first_of, listed, to_base64
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Attachment, Call, Part, Reasoning, Result, Text, Unknown

DENIED = "Tool call execution denied."
OUTPUT_TYPES = ("text", "json", "error-text", "error-json", "execution-denied", "content")
_FILE_TYPES = (
    "image",
    "file",
    "media",
    "image-data",
    "image-url",
    "image-file-id",
    "file-data",
    "file-url",
    "file-id",
)
# The SDK finds an image's type from its first bytes, where the message does not give one.
_IMAGE_SIGNATURES = {
    b"\x89PNG": "image/png",
    b"\xff\xd8": "image/jpeg",
    b"GIF": "image/gif",
    b"RIFF": "image/webp",
}


def call_id_of(part: PastedValue) -> str | None:
    return string_or_none(as_object(part.value).get("toolCallId"))


def tool_name_of(part: PastedValue) -> str:
    """A UI message has the name in the part's type, unless the tool is a dynamic one."""
    name = as_string(as_object(part.value).get("toolName"))
    kind = type_field(part.value)
    return name or (kind.removeprefix("tool-") if "state" in as_object(part.value) else "")


def read_call(part: PastedValue) -> Call:
    """`args` is the name in version 4, and `rawInput` holds arguments that the SDK refused."""
    wire_id = call_id_of(part)
    given = [
        part.child(key) for key in ("input", "args", "rawInput") if as_object(part.value).get(key) is not None
    ]
    arguments = shortened.arguments_text(given[0], wire_id) if given else "{}"
    return Call("", tool_name_of(part), arguments, wire_id)


def result_of(
    part: PastedValue, text: str, *, is_error: bool = False, files: tuple[Attachment, ...] = ()
) -> Result:
    return Result(None, text, is_error, wire_id=call_id_of(part), name=tool_name_of(part), attachments=files)


def read_plain_output(part: PastedValue) -> Result:
    """Read what the tool itself returned, as a UI message, a step and all of version 4 hold it."""
    output = first_of(part, "output", "result")
    is_error = part.value.get("isError") is True
    if output and output.key == "result" and not output.is_shortened:
        return result_of(part, jsontext.dump(output.value), is_error=is_error)  # Version 4 quotes a string.
    return result_of(part, _output_text(part, output), is_error=is_error)


def _output_text(part: PastedValue, output: PastedValue | None) -> str:
    return shortened.result_text(output, call_id_of(part)) if output else "null"


def read_result(part: PastedValue) -> Result:
    """Read a model message's result, whose output says what type it has."""
    output = part.get("output")
    kind = type_field(output.value) if output else ""
    if output is None or kind not in OUTPUT_TYPES:
        return read_plain_output(part)
    if kind == "execution-denied":
        return result_of(part, as_string(output.value.get("reason")) or DENIED)
    if kind == "content" and not output.is_shortened:
        return _read_content_output(part, listed(output, "value"))
    return result_of(part, _output_text(part, output.get("value")), is_error=kind.startswith("error"))


def _read_content_output(part: PastedValue, items: list[PastedValue]) -> Result:
    texts = []
    files = []
    for item in items:
        piece = read_content_part(item)
        if isinstance(piece, Attachment):
            files.append(piece)
        else:
            texts.append(piece.text if isinstance(piece, Text) else field_text(item.value))
    return result_of(part, "\n".join(texts), files=tuple(files))


def read_content_part(part: PastedValue) -> Part:
    """Read any part that is no call and no result."""
    fields = as_object(part.value)
    kind = type_field(fields)
    if kind == "text":
        return Text(field_text(fields.get("text")))
    if kind in ("reasoning", "redacted-reasoning"):
        return Reasoning(field_text(fields.get("text", fields.get("reasoning"))))
    file = read_file(part) if kind in _FILE_TYPES else None
    return file or Unknown(kind or "part", part.value)


def read_file(part: PastedValue) -> Attachment | None:
    part = part.get("file") or part  # A step wraps a file that the model made.
    fields = as_object(part.value)
    source = first_of(part, "image", "data", "url", "fileId", "base64Data")
    if source is None:
        return None
    media_type = as_string(fields.get("mediaType") or fields.get("mimeType") or fields.get("contentType"))
    kind = "image" if type_field(fields).startswith("image") else attachment_kind(media_type)
    name = as_string(fields.get("filename") or fields.get("name"))
    text = _address_or_base64(source.value)
    if not text or source.is_shortened:
        return Attachment(kind, media_type, name=name)
    if text.startswith("data:"):
        return Attachment.from_url(kind, text, name)
    if ":" in text or source.key in ("url", "fileId"):
        return Attachment(kind, media_type, url=text, name=name)
    if media_type in ("", "image/*"):
        media_type = _image_type(text)
    return Attachment(kind, media_type, text, name=name)


def _address_or_base64(source: Json) -> str:
    """In JSON a Buffer is {"data": [1]} and a Uint8Array {"0": 1}. Node prints URL { href }."""
    if not isinstance(source, dict):
        return as_string(source)
    numbers = source["data"] if isinstance(source.get("data"), list) else list(source.values())
    if all(type(each) is int and 0 <= each < 256 for each in numbers):
        return to_base64(bytes(numbers))
    return as_string(source.get("href") or numbers[0])


def _image_type(data: str) -> str:
    try:
        head = base64.b64decode(data[:8])
    except ValueError:
        return ""
    return next((name for start, name in _IMAGE_SIGNATURES.items() if head.startswith(start)), "")
