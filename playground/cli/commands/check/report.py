"""Formats what `toolstep check` found, as JSON or as text in the style of a compiler's messages."""

import os
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from playground.cli.inputs import display_name
from playground.cli.terminal import one_line
from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.doctor.reply_places import ReplyPlace
from playground.importers.credentials import without_keys_in_text
from playground.importers.document import Document, Excerpt, excerpt_of
from playground.transcript.findings import Finding
from playground.transcript.messages import TOOLSET, Call
from playground.transcript.requests import ProviderError, Reply

from .values import Diagnosis, PastedFinding

_SEVERITIES = ("error", "warning", "advice")
_COLOURS = {"error": "1;31", "warning": "1;33", "advice": "1;36"}
_KIND_LABELS = {"request": "request", "response": "reply", "tools": "tool list", "session": "session"}
_ENDING_LABELS = {
    "complete": "complete",
    "length": "stopped at the token limit",
    "refused": "refused by the model or a filter",
    "error": "an error",
    "cut": "cut off before its end",
    "pending": "still being made in the background",
    "paused": "paused by the provider, to be sent back and continued",
    "stopped": "stopped early by the provider",
    "unknown": "ended for an unknown reason",
}
_MAX_SHOWN = 200  # The text lists at most this many findings, and this many calls.
_MAX_QUOTE_LENGTH = 300
_MIN_GUTTER_WIDTH = 5


def as_json(name: str, diagnosis: Diagnosis, entry_number: int | None) -> JsonObject:
    """`entry_number` says which of the file's documents this is, and is None if there is only one."""
    document = diagnosis.document
    findings = [_finding_json(each, document.file_pointer(each.pointer)) for each in diagnosis.findings]
    reply_findings = [_reply_finding_json(each, diagnosis) for each in diagnosis.reply_findings]
    if document.kind == "response":
        findings += reply_findings
        reply_findings = []
    findings += [
        _finding_json(each, "") | {"line": line} for line, each in diagnosis.skipped_findings.items()
    ]
    required = {"file": name, "kind": document.kind, "dialect": document.dialect, "findings": findings}
    optional = {
        "reply": _reply_json(diagnosis.reply) if diagnosis.reply else None,
        "reply_findings": reply_findings,
        "refusal": _refusal_json(diagnosis),
        "checked": "" if diagnosis.has_error else diagnosis.coverage,
        "read_as": _read_as_json(diagnosis),
        "possible_dialects": list(document.possible_dialects),
        "pairing": "guessed" if document.is_pairing_guessed else "",
        "notes": list(document.notes),
        "entry": entry_number,
    }
    return required | _without_empty(optional)


def _without_empty(members: JsonObject) -> JsonObject:
    return {key: value for key, value in members.items() if value}


def _finding_json(finding: Finding, pointer: str) -> JsonObject:
    required: JsonObject = {
        "code": finding.code,
        "severity": finding.severity,
        "pointer": pointer,
        "message": finding.message,
    }
    optional = {"consequence": finding.consequence, "remedy": finding.remedy, "fix": finding.fix}
    if isinstance(finding, PastedFinding):
        # A paste may hold many values, or none that is JSON, so the pointer alone may not find the place.
        line, column = finding.place.paste.line_and_column(finding.place.span().start)
        required |= {"line": line, "column": column}
    return required | _without_empty(optional)


def _read_as_json(diagnosis: Diagnosis) -> JsonObject | None:
    read_as = diagnosis.read_as
    return {"label": read_as.label, "lacks": list(read_as.lacks)} if read_as else None


def _reply_finding_json(finding: Finding, diagnosis: Diagnosis) -> JsonObject:
    place = diagnosis.reply_places.locate(finding)
    located = {"reply_pointer": place.pointer, "event": place.event} if place else {}
    return _finding_json(finding, finding.pointer) | _without_empty(located)


def _reply_json(reply: Reply) -> JsonObject:
    calls = []
    other_calls = []
    for call in reply.message.calls:
        if call.kind in ("", TOOLSET):
            calls.append({"name": call.name, "arguments": _arguments_json(call, reply)})
        else:
            other_calls.append({"kind": call.kind, "name": call.qualified_name, "input": call.arguments})
    text = reply.message.text.removesuffix(reply.refusal)
    required = {"text": text, "calls": calls, "complete": reply.ran_to_its_end}
    return required | _without_empty({"other_calls": other_calls})


def _arguments_json(call: Call, reply: Reply) -> Json:
    """Returns the parsed arguments, or None if they are not JSON or may never have arrived."""
    if not call.arguments.strip():
        return {} if reply.ran_to_its_end else None
    return jsontext.parse_or(call.arguments)


def _refusal_json(diagnosis: Diagnosis) -> JsonObject | None:
    refusal = diagnosis.refusal
    if refusal is None or diagnosis.reply is None or diagnosis.reply.error is None:
        return None
    required = {
        "status": diagnosis.document.status,
        "message": diagnosis.reply.error.message,
        "code": refusal.finding.code,
        "pointer": diagnosis.document.file_pointer(refusal.pointer) if refusal.pointer else None,
    }
    return required | _without_empty({"notes": list(refusal.notes)})


def print_text(name: str, diagnosis: Diagnosis, entry_number: int | None) -> None:
    label = display_name(name)
    for number, finding in diagnosis.skipped_findings.items():
        headline = f"{finding.message} [{finding.code}]"
        _print_message(f"{label}:{number}", None, finding.severity, headline, _details(finding, ""))
    _print_request_findings(label, diagnosis)
    _print_reply_findings(label, diagnosis)
    entry = f"entry {entry_number}: " if entry_number else ""
    print(f"{label}: {entry}{_summary(diagnosis)}")
    if diagnosis.reply:
        for line in _reply_lines(diagnosis.reply, diagnosis.document.status):
            print(f"  {one_line(line)}")
    if not diagnosis.has_error:
        print(f"  {one_line(diagnosis.coverage)}")
    refusal_notes = diagnosis.refusal.notes if diagnosis.refusal else ()
    warned_of = {each.note for each in diagnosis.document.skipped_lines}
    for note in (*refusal_notes, *diagnosis.notes):
        if note not in warned_of:
            print(f"  note: {one_line(note)}")


def _display_order(finding: Finding) -> tuple[bool, int]:
    """Sorts the worst first. The finding that the check stopped early leads, so that it is never left out."""
    return finding.code != "check-incomplete", _SEVERITIES.index(finding.severity)


def _print_request_findings(label: str, diagnosis: Diagnosis) -> None:
    document = diagnosis.document
    error = diagnosis.reply.error if diagnosis.reply else None
    findings = sorted(diagnosis.findings, key=_display_order)
    for finding in findings[:_MAX_SHOWN]:
        details = _details(finding, document.file_pointer(finding.pointer))
        if finding.fix:
            details["fix"] = f"{finding.fix} (toolstep convert --fix)"
        if error and diagnosis.refusal and finding == diagnosis.refusal.finding:
            details[_source_of(error)] = _quote(error.message)
        headline = f"{finding.message} [{finding.code}]"
        _print_message(label, _excerpt_for(finding, document), finding.severity, headline, details)
    if len(findings) > _MAX_SHOWN:
        print(f"{label}: {len(findings) - _MAX_SHOWN:,} more findings are not shown; --json lists all.")


def _excerpt_for(finding: Finding, document: Document) -> Excerpt | None:
    if not isinstance(finding, PastedFinding):
        return None if document.body is None else document.excerpt(finding.pointer)
    # A dump's message or a span may hold a client's headers, which no request's body does.
    excerpt = excerpt_of(finding.place)
    following = tuple(map(without_keys_in_text, excerpt.following))
    return replace(excerpt, marked=without_keys_in_text(excerpt.marked), following=following)


def _print_reply_findings(label: str, diagnosis: Diagnosis) -> None:
    prefix = "" if diagnosis.document.kind == "response" else "In the reply: "
    for finding in diagnosis.reply_findings[:_MAX_SHOWN]:
        headline = f"{prefix}{finding.message} [{finding.code}]"
        place = _describe_place(diagnosis.reply_places.locate(finding))
        _print_message(label, None, finding.severity, headline, _details(finding, place))


def _describe_place(place: ReplyPlace | None) -> str:
    if place is None:
        return ""
    return f"{place.pointer} in event {place.event}" if place.event else place.pointer


def _details(finding: Finding, pointer: str) -> dict[str, str]:
    return {"at": pointer, "effect": finding.consequence, "help": finding.remedy}


def _print_message(
    label: str, excerpt: Excerpt | None, severity: str, headline: str, details: dict[str, str]
) -> None:
    place = f"{label}:{excerpt.line}:{excerpt.column}" if excerpt else label
    print(f"{place}: {_coloured(severity, severity)}: {one_line(headline)}")
    gutter_width = _MIN_GUTTER_WIDTH
    if excerpt:
        gutter_width = max(gutter_width, len(str(excerpt.line)))
        _print_excerpt(excerpt, severity, gutter_width)
    for title, text in details.items():
        if text:
            print(f"{'':{gutter_width}} = {title}: {one_line(text)}")
    print()


def _print_excerpt(excerpt: Excerpt, severity: str, gutter_width: int) -> None:
    """Prints the source line with carets under the value, and then the value's next lines."""
    before = one_line(excerpt.before.lstrip())
    marked = one_line(excerpt.marked)
    indent = " " * _display_width(before)
    carets = "^" * max(_display_width(marked), 1)
    print(f"{excerpt.line:>{gutter_width}} | {before}{marked}{one_line(excerpt.after)}")
    print(f"{'':{gutter_width}} | {indent}{_coloured(carets, severity)}")
    if severity != "advice":
        for number, line in enumerate(excerpt.following, excerpt.line + 1):
            print(f"{number:>{gutter_width}} | {one_line(line.expandtabs(2))}")


def _summary(diagnosis: Diagnosis) -> str:
    """Returns a line such as "request (anthropic, for llama-cpp): 2 errors, 1 warning"."""
    document = diagnosis.document
    is_lone_error = document.body is None and document.refused
    subject = "error without its request" if is_lone_error else _KIND_LABELS[document.kind]
    context = []
    if diagnosis.read_as:
        subject = diagnosis.read_as.label.removeprefix("an ").removeprefix("a ")
    elif document.dialect and not is_lone_error:  # An error seldom shows which dialect it is from.
        context.append(document.dialect)
    if document.preset:
        context.append(f"for {document.preset}")
    if context:
        subject += f" ({', '.join(context)})"

    counts: Counter[str] = Counter(finding.severity for finding in diagnosis.all_findings)
    totals = []
    for severity in _SEVERITIES:
        if count := counts[severity]:
            ending = "s" if count > 1 and severity != "advice" else ""
            totals.append(f"{count:,} {severity}{ending}")
    return f"{subject}: {', '.join(totals) or 'no findings'}"


def _reply_lines(reply: Reply, status: int | None) -> Iterator[str]:
    http_status = f" (HTTP {status})" if status else ""
    yield f"reply: {_ENDING_LABELS[reply.ending]}{http_status}"
    if reply.message.text:
        yield f"text: {_quote(reply.message.text)}"
    for call in reply.message.calls[:_MAX_SHOWN]:
        yield "call: " + _quote(f"{call.qualified_name}({call.arguments})")


def _source_of(error: ProviderError) -> str:
    return "the program raised" if error.raised_by_program else "the provider said"


def _coloured(text: str, severity: str) -> str:
    use_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return f"\x1b[{_COLOURS[severity]}m{text}\x1b[0m" if use_colour else text


def _display_width(text: str) -> int:
    """Returns how many columns of a terminal the text takes."""
    width = 0
    for character in text:
        if not unicodedata.combining(character):
            width += 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
    return width


def _quote(text: str) -> str:
    if len(text) > _MAX_QUOTE_LENGTH:
        text = text[:_MAX_QUOTE_LENGTH] + "..."
    return one_line(text)
