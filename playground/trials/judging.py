"""Checks one run against an expectation. Each check returns why the run fails it, or "" if it passes."""

from collections.abc import Sequence
from dataclasses import dataclass

from playground import mocks
from playground.core import jsontext
from playground.core.jsontext import NOT_JSON, Json, JsonObject
from playground.core.text import pluralize
from playground.schemas.values import json_equal, short_json
from playground.transcript.findings import Finding
from playground.transcript.messages import Call, Message, ServerStep
from playground.transcript.turns import open_turn

from .expectations import describe_step_bounds

_MAX_LISTED_CALLS = 6
_MAX_LISTED_MISMATCHES = 3


@dataclass(frozen=True)
class RunTrace:
    """What a run did after its starting point."""

    messages: Sequence[Message]
    findings: Sequence[Finding] = ()  # Every error, and the warnings about these messages.

    @property
    def calls(self) -> list[Call | ServerStep]:
        parts = (part for message in self.messages for part in message.parts)
        return [part for part in parts if isinstance(part, Call | ServerStep)]

    @property
    def answer(self) -> str | None:
        """The final answer. It is None unless the run ends with a turn of the model that calls no tool."""
        turn = open_turn(self.messages)
        if not turn or any(message.calls or message.results for message in turn):
            return None
        return "".join(message.text for message in turn)


def parse_arguments(call: Call | ServerStep) -> Json:
    """Returns NOT_JSON for arguments that do not parse. Empty arguments count as an empty object."""
    if isinstance(call, Call):
        return call.arguments_or(NOT_JSON)
    return jsontext.parse_or(call.arguments.strip() or "{}", NOT_JSON)


def _describe_calls(trace: RunTrace) -> str:
    names = [call.name for call in trace.calls]
    if not names:
        return "it called no tool"
    more = ", …" if len(names) > _MAX_LISTED_CALLS else ""
    return f"it called {', '.join(names[:_MAX_LISTED_CALLS])}{more}"


def _mismatches(expectation: JsonObject, trace: RunTrace) -> list[str]:
    """Returns, for each call to the tool, why it fails the conditions, or "" if it passes them."""
    conditions = expectation.get("when", ())
    mismatches = []
    for call in trace.calls:
        if call.name != expectation["tool"]:
            continue
        arguments = parse_arguments(call)
        if conditions and arguments is NOT_JSON:
            mismatches.append("they are not JSON")
        else:
            mismatches.append(mocks.explain_first_mismatch(conditions, arguments))
    return mismatches


def _check_called(expectation: JsonObject, trace: RunTrace) -> str:
    tool = expectation["tool"]
    if expectation.get("first"):
        if not trace.calls or trace.calls[0].name != tool:
            return f"Expected {tool} first: {_describe_calls(trace)}."
        mismatches = _mismatches(expectation, trace)[:1]
    else:
        mismatches = _mismatches(expectation, trace)
    if not mismatches:
        return f"{tool} was not called: {_describe_calls(trace)}."
    if "" in mismatches:
        return ""
    distinct = list(dict.fromkeys(mismatches))
    return f"{tool} was called with other arguments: {'; '.join(distinct[:_MAX_LISTED_MISMATCHES])}."


def _holds(value: Json, wanted: Json) -> bool:
    """Whether the value is the wanted one, but that an object may have more members, at any depth."""
    if isinstance(wanted, dict) and isinstance(value, dict):
        return all(name in value and _holds(value[name], wanted[name]) for name in wanted)
    if isinstance(wanted, list) and isinstance(value, list):
        return len(value) == len(wanted) and all(map(_holds, value, wanted))
    return json_equal(value, wanted)


def wrong_arguments(expectation: JsonObject, trace: RunTrace) -> dict[str, str]:
    """Returns how each argument differs from a `first_call` expectation, if its tool was called first."""
    if expectation["kind"] != "first_call" or not trace.calls or trace.calls[0].name != expectation["tool"]:
        return {}
    given = parse_arguments(trace.calls[0])
    differences = {}
    for name, wanted in expectation.get("arguments", {}).items():
        if not isinstance(given, dict) or name not in given:
            differences[name] = f"{name} is missing"
        elif not _holds(given[name], wanted):
            differences[name] = f"{name} is {short_json(given[name])}, not {short_json(wanted)}"
    return differences


def _check_first_call(expectation: JsonObject, trace: RunTrace) -> str:
    tool = expectation["tool"]
    if not trace.calls or trace.calls[0].name != tool:
        return f"Expected {tool} first: {_describe_calls(trace)}."
    if not isinstance(parse_arguments(trace.calls[0]), dict):
        return f"{tool} was called with arguments that are not a JSON object."
    if differences := list(wrong_arguments(expectation, trace).values()):
        return f"{tool} was called with other arguments: {'; '.join(differences[:_MAX_LISTED_MISMATCHES])}."
    return ""


def _check_no_call(expectation: JsonObject, trace: RunTrace) -> str:
    return f"Expected no call: {_describe_calls(trace)}." if trace.calls else ""


def _check_not_called(expectation: JsonObject, trace: RunTrace) -> str:
    if "" not in _mismatches(expectation, trace):
        return ""
    how = " with such arguments" if expectation.get("when") else ""
    return f"{expectation['tool']} was called{how}, and should not be."


def _check_order(expectation: JsonObject, trace: RunTrace) -> str:
    remaining = (call.name for call in trace.calls)
    # Each `in` uses up the iterator as far as its match, so the next tool has to come later.
    if all(tool in remaining for tool in expectation["tools"]):
        return ""
    return f"Expected {', then '.join(expectation['tools'])}: {_describe_calls(trace)}."


def _check_steps(expectation: JsonObject, trace: RunTrace) -> str:
    steps = len(trace.calls)
    if expectation.get("min", 0) <= steps <= expectation.get("max", steps):
        return ""
    return f"Expected {describe_step_bounds(expectation)}: it took {steps}."


def _check_no_findings(expectation: JsonObject, trace: RunTrace) -> str:
    findings = [finding for finding in trace.findings if finding.code not in expectation.get("ignore", ())]
    if not findings:
        return ""
    first, *others = findings
    more = f" And {pluralize(len(others), 'more finding')}." if others else ""
    return f"The doctor found {first.code}: {first.message}{more}"


def _fold_case_and_spaces(text: str) -> str:
    return " ".join(text.casefold().split())


def _check_answer_contains(expectation: JsonObject, trace: RunTrace) -> str:
    answer = trace.answer
    text = expectation["text"]
    if answer is None:
        return f"There is no final answer to contain {short_json(text)}."
    if _fold_case_and_spaces(text) in _fold_case_and_spaces(answer):
        return ""
    return f"The answer does not contain {short_json(text)}: it is {short_json(answer, 120)}."


_CHECKS_BY_KIND = {
    "called": _check_called,
    "first_call": _check_first_call,
    "no_call": _check_no_call,
    "not_called": _check_not_called,
    "order": _check_order,
    "steps": _check_steps,
    "no_findings": _check_no_findings,
    "answer_contains": _check_answer_contains,
}


def why_unmet(expectation: JsonObject, trace: RunTrace) -> str:
    """Returns why the run does not meet the expectation, or "" if it does."""
    return _CHECKS_BY_KIND[expectation["kind"]](expectation, trace)


def is_decided(expectation: JsonObject, trace: RunTrace) -> bool:
    """Whether a run that broke off has met or broken the expectation, whatever it might have done next."""
    is_met = not why_unmet(expectation, trace)
    match expectation["kind"]:
        case "called" if expectation.get("first"):
            return bool(trace.calls)
        case "called" | "order":
            return is_met
        case "first_call" | "no_call":
            return bool(trace.calls)
        case "not_called" | "no_findings":
            return not is_met
        case "steps" if "max" in expectation:
            return bool(len(trace.calls) > expectation["max"])
        case "steps":
            return is_met
        case _:
            return trace.answer is not None
