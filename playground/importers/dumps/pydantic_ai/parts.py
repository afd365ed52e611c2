"""Reads the parts of pydantic-ai's messages. A result's text is what the library sends to the model."""

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.dialects.json_access import (
    as_list,
    as_object,
    as_string,
    field_text,
    objects_in,
    string_or_none,
    without,
)
from playground.importers.dumps.located import LocatedPart, attachment_kind, first_of, to_base64
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Attachment, Call, Part, Result, Text, Unknown

from .kinds import content_kind

_URL_KINDS = ("image-url", "document-url", "audio-url", "video-url")
_FROM_URL_SAFE_BASE64 = str.maketrans("-_", "+/")
_FAILED_OUTCOMES = ("failed", "retried")
_FEEDBACK_HEADING = (
    "Your previous response failed the application's validation "
    "(this is automated feedback, not a message from the user):"
)


def read_call(part: PastedValue) -> Call:
    fields = part.value
    arguments = part.get("args")
    if arguments and list(as_object(arguments.value)) in (["args_json"], ["args_dict"]):
        arguments = first_of(arguments, "args_json", "args_dict")  # Early versions wrapped them.
    text = field_text(arguments.with_unset_fields()) if arguments else ""
    wire_id = string_or_none(fields.get("tool_call_id"))
    return Call("", as_string(fields.get("tool_name")), text or "{}", wire_id)


def read_content(content: PastedValue | None) -> list[LocatedPart]:
    """Read a prompt, which is a string or a list of strings and files."""
    if content is None:
        return []
    items = content.elements() if isinstance(content.value, list) else [content]
    return [LocatedPart(_read_item(item), item) for item in items if content_kind(item) != "cache-point"]


def _read_item(item: PastedValue) -> Part:
    if isinstance(item.value, str):
        return Text(item.value)
    kind = content_kind(item)
    if kind in ("text-content", "structured-content"):
        return Text(as_string(item.value.get("content")))
    return _read_file(item) or Unknown(kind or "content", item.value)


def _read_file(item: PastedValue) -> Attachment | None:
    kind = content_kind(item)
    fields = as_object(item.value)
    media_type = as_string(fields.get("media_type") or fields.get("_media_type"))
    if kind in _URL_KINDS and isinstance(fields.get("url"), str):
        return Attachment("image" if kind == "image-url" else "file", media_type, url=fields["url"])
    if kind == "uploaded-file" and isinstance(fields.get("file_id"), str):
        return Attachment(attachment_kind(media_type), media_type, url=fields["file_id"])
    if kind != "binary" or not isinstance(fields.get("data"), str):
        return None
    if item.child("data").class_name == "bytes":
        data = to_base64(fields["data"].encode(errors="replace"))
    else:
        data = fields["data"].translate(_FROM_URL_SAFE_BASE64)
    return Attachment(attachment_kind(media_type), media_type, data)


def read_return(part: PastedValue, *, has_error_flag: bool) -> Result:
    """`has_error_flag` says whether the provider marks a failed result. If not, the library wraps it."""
    outcome = part.value.get("outcome")
    value, files = _split_files(part.get("content"))
    text = field_text(value)
    if outcome in _FAILED_OUTCOMES and not has_error_flag:
        keeps_structure = outcome == "retried" and value is not None
        text = jsontext.dump({"error": value if keeps_structure else text})
    return _result(part, text, is_error=outcome in _FAILED_OUTCOMES, files=files)


def _split_files(content: PastedValue | None) -> tuple[Json, tuple[Attachment, ...]]:
    """A tool may return a file, or a list with files among its other values."""
    if content is None:
        return None, ()
    items = content.elements() if isinstance(content.value, list) else [content]
    files = [_read_file(item) for item in items]
    if not any(files):
        return content.with_unset_fields(), ()
    others = [item.with_unset_fields() for item, file in zip(items, files, strict=True) if file is None]
    value = others[0] if len(others) == 1 else others or None
    return value, tuple(filter(None, files))


def _result(part: PastedValue, text: str, *, is_error: bool, files: tuple[Attachment, ...] = ()) -> Result:
    wire_id = string_or_none(part.value.get("tool_call_id"))
    name = as_string(part.value.get("tool_name"))
    return Result(None, text, is_error, wire_id=wire_id, name=name, attachments=files)


def read_retry_prompt(part: PastedValue) -> Result | Text:
    """It answers a call if it names a tool, and is otherwise sent as the user's words."""
    content = part.value.get("content")
    has_tool = bool(part.value.get("tool_name"))
    if isinstance(content, list):
        errors = [_as_sent(error, has_tool=has_tool) for error in content]
        noun = "error" if len(errors) == 1 else "errors"
        description = f"{len(errors)} validation {noun}:\n```json\n{jsontext.pretty(errors)}\n```"
    elif has_tool:
        description = field_text(content)
    else:
        description = f"Validation feedback:\n{field_text(content)}"
    text = f"{description}\n\nFix the errors and try again."
    return _result(part, text, is_error=True) if has_tool else Text(text)


def _as_sent(error: Json, *, has_tool: bool) -> Json:
    if not isinstance(error, dict):
        return error
    repeats_whole_output = not has_tool and len(as_list(error.get("loc"))) <= 1
    return without(error, "ctx", "input") if repeats_whole_output else without(error, "ctx")


def read_retry_feedback(part: PastedValue) -> Text:
    """This takes the place of a retry prompt without a tool in newer versions."""
    content = part.value.get("content")
    cause = as_object(part.value.get("retry")).get("cause")
    text = (
        jsontext.dump(_without_repeated_input(content)) if isinstance(content, list) else field_text(content)
    )
    if cause == "no_output":
        return Text(text)
    tag = "pyai:validation_errors" if cause == "validation_error" else "pyai:retry_feedback"
    return Text(f"{_FEEDBACK_HEADING}\n<{tag}>\n{text}\n</{tag}>")


def _without_repeated_input(content: list[Json]) -> list[Json]:
    """Each error at the top level has the whole output as its input, which is sent only once."""
    errors = [without(error, "ctx") for error in objects_in(content)]
    at_top = [error for error in errors if len(as_list(error.get("loc"))) <= 1]
    for error in at_top[1:]:
        if error.get("input") == at_top[0].get("input"):
            error.pop("input", None)
    return list(errors)
