"""Reports what the reader had to forgive or skip in a reply. Each dialect has the words for its own."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsontext import Json
from playground.dialects.shape_walk import Fault, Mismatch, find_mismatches
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import RuleTarget
from playground.schemas.values import short_json
from playground.transcript.messages import Message, Unknown
from playground.transcript.requests import Flaw, Reply, Request

from .arguments import ARGUMENTS_WRONG_TYPE
from .incomplete import NOT_UNDERSTOOD
from .replies import REPLY_EMPTY

STREAM_QUIRK = Rule(
    code="stream-quirk",
    severity="warning",
    section=Section.REPLIES,
    needs="wire",
    when=(
        "A stream strays from its format in a way that breaks usual clients, such as a missing index or a "
        "repeated name. Each kind is reported once, with its first event."
    ),
    consequence="Toolstep reads the stream, but your client may fail on it or get the calls wrong.",
    remedy="Mend the server or the proxy, or make your client allow for the quirk. The finding says how.",
)
STOP_REASON_WRONG = Rule(
    code="stop-reason-wrong",
    severity="warning",
    section=Section.REPLIES,
    needs="wire",
    when="A reply has calls, but its stop reason does not say so, and the request did not force a call.",
    consequence="A loop that goes by the stop reason ends here, and never runs the calls.",
    remedy="Go by the calls that a reply holds. Some servers always do this, and others for a forced call.",
)

_RULES = {
    "unread": replace(
        NOT_UNDERSTOOD,
        consequence="Text or calls that it holds are missing here, and your client may fail on it.",
        remedy="Check that this is the whole reply as it came, and that the server speaks this dialect.",
    ),
    "arguments-type": replace(
        ARGUMENTS_WRONG_TYPE,
        consequence="Your program fails when it parses them, and providers refuse them in the history.",
        remedy="Update or mend the server. Until then, encode such arguments before you parse or send them.",
    ),
    "stop-reason": STOP_REASON_WRONG,
    "no-choices": replace(
        REPLY_EMPTY,
        consequence="A program that takes the first choice fails with an index or a null error.",
        remedy="Test for a choice before you read it, and ask again. A gateway's log may have the cause.",
    ),
}


def check_quirks(reply: Reply, request: Request | None) -> Iterator[Problem]:
    choice = request.settings.tool_choice if request else None
    for flaw in reply.flaws:
        if flaw.kind == "stop-reason" and choice and choice.forces_call:
            continue
        if flaw.kind == "quirk" and reply.ending == "refused":
            continue  # The refusal is what went wrong, and a filter may break a stream off anywhere.
        yield _rule_for(flaw).report("", flaw.message)
    for value in _unknown_parts(reply.message):
        yield _RULES["unread"].report(
            "", f"A part of the reply is of no known kind: {short_json(value, 100)}."
        )


def _unknown_parts(message: Message) -> list[Json]:
    """Toolstep keeps many parts unread that the dialect does have, and those are no fault."""
    if message.origin is None or not any(isinstance(part, Unknown) for part in message.parts):
        return []
    target = RuleTarget.named(message.origin.dialect, None)
    body = {target.profile.history.key: message.origin.raw}
    mismatches = find_mismatches(body, target.profile, target.vendor_shape)
    return [each.value for each in mismatches if each.fault is Fault.UNKNOWN_KIND or _is_no_object(each)]


def _is_no_object(mismatch: Mismatch) -> bool:
    return mismatch.fault is Fault.WRONG_TYPE and not mismatch.key


def _rule_for(flaw: Flaw) -> Rule:
    if flaw.kind == "quirk":
        return replace(STREAM_QUIRK, consequence=flaw.consequence, remedy=flaw.remedy)
    return _RULES[flaw.kind]
