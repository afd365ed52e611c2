"""Reads a UI message as the messages that convertToModelMessages makes of it.

One UI message holds all the steps of a turn, and a tool's part holds both the call and the result.
"""

from itertools import groupby

from playground.dialects.json_access import as_object, as_string, field_text, type_field
from playground.importers.dumps.located import LocatedPart, dumped_message, first_of, listed
from playground.importers.dumps.server_steps import ServerSteps
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Result, Role, Text

from . import parts

_SCREEN_NOTE = "Parts that hold data or sources were left out, since the SDK does not send them by default."
_STREAMING_NOTE = "A call whose arguments were still streaming was left out, as the SDK leaves it out."


def read_ui_message(message: PastedValue, role: Role, notes: list[str]) -> list[DumpedMessage]:
    """`notes` receives a sentence for each thing that is left out."""
    entries = listed(message, "parts")
    steps = _split_at_steps(entries) if entries else _steps_of_invocations(message)
    messages = [each for step in steps for each in _read_step(step, role, message, notes)]
    # Version 4 has the text and the files beside the parts, and its first releases had no parts at all.
    extras = []
    if not entries and as_string(message.value.get("content")):
        extras.append(LocatedPart(Text(message.value["content"]), message.child("content")))
    for each in listed(message, "experimental_attachments"):
        extras.append(LocatedPart(parts.read_file(each) or parts.read_content_part(each), each))
    if extras and messages and role != "assistant":
        last = messages.pop()
        extras[:0] = map(LocatedPart, last.message.parts, last.part_places)
    if extras:
        messages.append(dumped_message(role, extras, message))
    return messages


def _split_at_steps(entries: list[PastedValue]) -> list[list[PastedValue]]:
    steps: list[list[PastedValue]] = [[]]
    last_call = None  # This is the step's last call in the form of version 4.
    for entry in entries:
        kind = type_field(entry.value)
        call = entry.get("toolInvocation")
        # Version 4 may have no marks. Text after a call, or a call with another number, begins a step there.
        is_next = last_call and (kind == "text" or (call and _step_number(call) != _step_number(last_call)))
        if kind == "step-start" or is_next:
            steps.append([])
            last_call = None
        if kind != "step-start":
            steps[-1].append(call or entry)
        last_call = call or last_call
    return steps


def _steps_of_invocations(message: PastedValue) -> list[list[PastedValue]]:
    return [list(step) for _, step in groupby(listed(message, "toolInvocations"), _step_number)]


def _step_number(invocation: PastedValue) -> object:
    return as_object(invocation.value).get("step")


def _read_step(
    step: list[PastedValue], role: Role, message: PastedValue, notes: list[str]
) -> list[DumpedMessage]:
    content: list[LocatedPart] = []
    results: list[LocatedPart] = []
    server_steps = ServerSteps(content)
    for entry in step:
        kind = type_field(entry.value)
        fields = as_object(entry.value)
        if kind.startswith(("data-", "source")):
            notes.append(_SCREEN_NOTE)
        elif "toolCallId" not in fields and not kind.startswith(("tool-", "dynamic-tool")):
            content.append(LocatedPart(parts.read_content_part(entry), entry))
        elif fields.get("state") in ("input-streaming", "partial-call"):
            notes.append(_STREAMING_NOTE)
        elif kind == "tool-result" and "state" not in fields:  # This is a model message's part, out of place.
            results.append(LocatedPart(parts.read_result(entry), entry))
        elif fields.get("providerExecuted") is True:
            server_steps.add_call(parts.read_call(entry), entry)
            if result := _read_outcome(entry):
                server_steps.add_result(result, entry)
        else:
            content.append(LocatedPart(parts.read_call(entry), entry))
            if result := _read_outcome(entry):
                results.append(LocatedPart(result, first_of(entry, "output", "errorText", "result") or entry))
    messages = [dumped_message(role, content, message)] if content else []
    if results:
        messages.append(dumped_message("tool", results, results[0].place))
    return messages


def _read_outcome(entry: PastedValue) -> Result | None:
    """A call has no result while it runs, and while it waits for the user's approval."""
    fields = entry.value
    state = fields.get("state")
    if state == "output-error":
        return parts.result_of(entry, field_text(fields.get("errorText")), is_error=True)
    if state == "output-denied":
        reason = as_string(as_object(fields.get("approval")).get("reason"))
        return parts.result_of(entry, reason or parts.DENIED, is_error=True)
    if state == "output-available" or "result" in fields:
        return parts.read_plain_output(entry)
    return None
