"""Reads a paste into documents, for the paste box, dropped files and the command line alike."""

import re
from dataclasses import replace

from playground import dialects, presets
from playground.core import jsontext, pointers
from playground.core.errors import InputError
from playground.core.jsontext import Json
from playground.core.limits import MAX_REPLY_BYTES, MAX_REQUEST_BYTES, check_size
from playground.dialects import detect, lookalikes
from playground.dialects.binary_events import BINARY_EVENTS
from playground.dialects.encoding import errors
from playground.presets.families import family_of
from playground.presets.preset import Preset

from . import kinds
from .assembly import PasteContents
from .classify import classify_paste
from .credentials import without_keys
from .document import Document
from .errors import refusals
from .limits import check_tools
from .not_understood import refuse_if_not_understood
from .text.decoding import decode
from .text.source import SourceText, count_leading_space
from .text.values import parse_single_value
from .tools.base import ToolImport
from .traces import otlp_files
from .unspoken import without_unspoken

_EXPECTED = "a request, a message list, a reply, a stream, an error, a tool list or a session file"
_MAX_KEYS_SHOWN = 5
_SDK_LOG_LINE = "Building HTTP request: method="
_BODY_LEFT_OUT_BY_NODE_SDK = "body: { type: 'string', length: "


def read(data: bytes | str, dialect: str | None = None, vendor: Preset | None = None) -> list[Document]:
    """Return every document that the text holds, in order. Raises InputError if there is none.

    `vendor` is the one that the user says the requests are for. It only helps to find their dialect.
    """
    if dialect:
        dialects.get(dialect)  # An unknown name is refused before any reading.
    if isinstance(data, bytes) and BINARY_EVENTS.is_stream(data):
        return [complete(Document("response", reply=data), dialect)]
    data, file_notes = otlp_files.as_text(data) if isinstance(data, bytes) else (data, [])
    source, notes = decode(data)
    notes += file_notes
    contents = classify_paste(source, has_dialect=bool(dialect))
    if isinstance(contents, ToolImport):
        return [_as_document(contents, notes)]
    documents = without_unspoken(contents, dialect)
    if not documents or _is_log_without_bodies(source, documents):
        raise explain_nothing_found(source, contents, _EXPECTED)
    first_notes = (*documents[0].notes, *contents.notes)
    documents[0] = replace(documents[0], notes=first_notes, skipped_lines=tuple(contents.skipped_lines))
    noted = [replace(each, notes=(*notes, *each.notes)) for each in documents]
    completed = [complete(each, dialect, vendor) for each in noted]
    if any(each.built for each in completed):
        completed = _with_dumps_completed(completed, dialect, vendor)
    if not dialect:  # Whoever names a dialect wants the text read as that, whatever it looks like.
        refuse_if_not_understood(completed)
    return completed


def _with_dumps_completed(
    documents: list[Document], dialect: str | None, vendor: Preset | None
) -> list[Document]:
    from .dumps.building.documents import for_target, with_pasted_errors  # Other pastes do not need it.

    documents = with_pasted_errors(documents)
    if not (dialect or vendor):
        return documents
    preset = vendor.name if vendor else None
    return [for_target(each, dialect, preset) if each.built else each for each in documents]


def _is_log_without_bodies(source: SourceText, documents: list[Document]) -> bool:
    """Such a log has only statuses, and saying what it lacks helps more than explaining those."""
    if _SDK_LOG_LINE not in source.text:
        return False
    return all(each.refused and not errors.unwrap_bytes(each.reply or b"").has_words for each in documents)


def _as_document(imported: ToolImport, decoding_notes: list[str]) -> Document:
    definitions = [each.tool.definition for each in imported.tools]
    check_tools(definitions)
    tool_notes = [f"{each.label}: {note}" for each in imported.tools for note in each.notes]
    notes = (*decoding_notes, f"Read as {imported.source}.", *imported.notes, *tool_notes)
    return Document("tools", body=definitions, notes=notes)


def complete(document: Document, dialect: str | None = None, vendor: Preset | None = None) -> Document:
    """Return the document with its keys removed, its limits checked, and its dialect and vendor named."""
    document = without_keys(document)
    if document.kind == "session":
        return document
    if document.kind == "request" and isinstance(document.body, list):
        document = _wrap_history(document, dialect)
    _check_limits(document)
    preset = presets.preset_for_url(document.url) if "://" in document.url else None
    possible = [dialect] if dialect else _possible_dialects(document, vendor or preset)
    named = None if preset else refusals.preset_by_error(document, possible)
    if preset := preset or named:
        possible = [name for name in possible if name in dialects.spoken_by(preset)] or possible
    if possible and document.kind == "request" and not (preset or document.names_server):
        preset = _preset_by_model(document, possible[0])
    if document.kind == "response" and document.refused:
        possible = [refusals.dialect_of_lone_error(document, possible, preset)]
    document = replace(
        document,
        dialect=possible[0] if possible else None,
        possible_dialects=tuple(possible) if len(possible) > 1 else (),
        preset=preset.name if preset else None,
        error_text="",
        error_names_vendor=named is not None,
    )
    document = _as_sent_by_sdk(document)
    return refusals.with_plain_error(document) if document.refused else document


def _as_sent_by_sdk(document: Document) -> Document:
    """With a URL, the body is what was really sent."""
    if document.kind != "request" or document.dialect is None or document.url:
        return document
    body, moved = dialects.get(document.dialect).body_of_sdk_arguments(document.body)
    if not moved:
        return document
    check_tools(kinds.tool_entries(body))
    note = "Read as an SDK's arguments, and checked as the body that the SDK sends for them."
    return replace(document, body=body, moved=moved, notes=(*document.notes, note))


def _preset_by_model(document: Document, dialect: str) -> Preset | None:
    """Return the vendor that the model's name points to, if it speaks the request's dialect."""
    profile = dialects.profile_of(dialect)
    model = profile.model_of(document.body, document.path)
    family = family_of(model)
    if family and profile.vendor in family.vendors[1:]:
        return presets.get(profile.vendor)  # A cloud serves the model in a dialect of its own.
    preset = presets.preset_for_model(model)
    return preset if preset and dialect in dialects.spoken_by(preset) else None


def _wrap_history(document: Document, dialect: str | None) -> Document:
    """Make a request of a bare list of messages."""
    key = dialects.profile_of(dialect).history.key if dialect else detect.history_key(document.body)
    pointer = pointers.join("", key) + document.pointer_in_body
    return replace(document, body={key: document.body}, pointer_in_body=pointer)


def _check_limits(document: Document) -> None:
    check_size("The reply", document.reply or b"", MAX_REPLY_BYTES)
    if document.kind == "tools":
        check_tools(document.body)
    elif document.kind == "request":
        # A character takes at most four bytes, so the request in a shorter paste needs no measuring.
        if document.pasted and len(document.pasted.paste.text) > MAX_REQUEST_BYTES // 4:
            check_size("The request", jsontext.dump(document.body), MAX_REQUEST_BYTES)
        check_tools(kinds.tool_entries(document.body))


def _possible_dialects(document: Document, vendor: Preset | None) -> list[str]:
    if document.kind == "tools":
        return detect.wrapped_tool_dialects(document.body)
    if document.kind == "response":
        return detect.reply_dialects(document.reply or b"") or list(dialects.NAMES)
    possible = detect.request_dialects(document.body, document.path, vendor) or list(dialects.NAMES)
    if not document.reply:
        return possible
    reply_dialects = detect.reply_dialects(document.reply)
    if agreed := [name for name in possible if name in reply_dialects]:
        return agreed
    if document.path or document.refused:
        return possible
    # A request may look just like one of another dialect, and then only its reply tells them apart.
    return [
        name for name in reply_dialects if dialects.profile_of(name).marks.resembles in possible
    ] or possible


def explain_nothing_found(source: SourceText, contents: PasteContents, expected: str) -> InputError:
    """Return the most helpful error for a paste that does not hold what was expected."""
    sdk_log_line = max(source.text.find(_SDK_LOG_LINE), source.text.find(_BODY_LEFT_OUT_BY_NODE_SDK))
    if sdk_log_line >= 0:
        return source.error(sdk_log_line, "this SDK version logs no request body; print the request itself")
    if contents.skipped_errors:
        return contents.skipped_errors[0]
    if contents.other_values:
        first = contents.other_values[0]
        return first.error(f"expected {expected}, but found {_describe(first.value)}")
    start = count_leading_space(source.text)
    if source.text[start] in "{[\"'":
        try:
            parse_single_value(source)
        except InputError as error:
            return error
    if re.match(r"\s*+(?:\$ )?curl\b", source.text):
        return source.error(start, "this cURL command has no JSON body; it should follow -d or --data-raw")
    return source.error(start, f"expected {expected}, but found no JSON, cURL command or event stream")


def _describe(value: Json) -> str:
    members = value if isinstance(value, list) else [value]
    if framework := next(filter(None, map(lookalikes.framework_of, members[:_MAX_KEYS_SHOWN])), ""):
        return f"data in the format of {framework}"
    if isinstance(value, dict) and value:
        keys = [jsontext.dump(key[:40]) for key in list(value)[:_MAX_KEYS_SHOWN]]
        if len(value) > _MAX_KEYS_SHOWN:
            keys.append("...")
        return f"an object with {', '.join(keys)}"
    if isinstance(value, list) and value:
        return "a list of other values"
    return "a string" if isinstance(value, str) else jsontext.dump(value)[:40]
