"""The rule for the message that ends a history, where the provider will not go on from it."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.doctor.history_edits import SYSTEM_ROLES, insert_placeholder, remove_block
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section, set_value
from playground.doctor.verdicts import Verdict, verdicts_on
from playground.doctor.view import BodyView, RawMessage

LAST_TURN_INVALID = Rule(
    code="last-turn-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when=(
        "The history ends with the model's own message or a system message, and the model does not go on "
        "from that. A warning when it may be the reply to this request."
    ),
    consequence=REFUSED,
    remedy="End each request with the user's message or with results. Ask for a format in the prompt.",
    fix="Adds a user message that is marked as a placeholder, or removes what may not come last.",
    milder_severity="warning",
    milder_consequence="If the request is sent with this message at its end, it is likely to be refused.",
)

# A text that ends so was written for the model to continue, and is no finished reply.
_OPEN_ENDINGS = ("{", "[", "(", ":", ",", '{"', "```json")


def check_last_turn(view: BodyView) -> Iterator[Problem]:
    if len(view.messages) < 2 or view.messages[-1].why_foreign:
        return
    last = view.messages[-1]
    verdicts = verdicts_on(view)
    if last.role in SYSTEM_ROLES and (verdict := verdicts.get("system-last")):
        message = verdict.says("a history that ends with a system message")
        yield LAST_TURN_INVALID.report(last.pointer, message, _add_user(view), refused=verdict.is_known)
    if last.turn is None or last.turn.groups:
        return  # Calls that lack their results have a rule of their own.

    blocks = JsonRef(last.node, last.pointer, view.layout.blocks_key).members
    if blocks and view.target.profile.reasoning.is_opening_block(blocks[-1]):
        if verdict := verdicts.get("reasoning-last"):
            message = verdict.says("a history that ends with a thinking block")
            fix = _remove_reasoning(view, last, blocks[-1])
            yield LAST_TURN_INVALID.report(blocks[-1].pointer, message, fix, refused=verdict.is_known)
    elif blocks and not blocks[-1].at("text").present:
        return  # A turn that the server paused in its own tools goes back as it came.
    elif verdict := verdicts.get("prefill"):
        yield from _check_prefill(view, last, verdict)
    elif verdict := verdicts.get("prefill-ending-in-space"):
        yield from _check_trailing_space(last, verdict)


def _check_prefill(view: BodyView, last: RawMessage, verdict: Verdict) -> Iterator[Problem]:
    flag = view.rules.prefill_flag
    if flag and JsonRef(last.node, "", flag).value is True:
        return
    message = verdict.says("a history that ends with the model's own message")
    if flag:
        message += f' To have the model continue it, give it "{flag}": true.'
    if _may_be_the_reply(view, last):
        # People paste a conversation with its answer too, and a fix must not add to that.
        message += " If this is only the reply that came back, nothing is wrong."
        yield LAST_TURN_INVALID.report(last.pointer, message, refused=False)
    else:
        yield LAST_TURN_INVALID.report(last.pointer, message, _add_user(view), refused=verdict.is_known)


def _may_be_the_reply(view: BodyView, last: RawMessage) -> bool:
    text = last.texts[-1].text.rstrip() if last.texts else ""
    follows_answer = view.messages[-2].turn is not None and view.messages[-2].turn is not last.turn
    return not (follows_answer or text.endswith(_OPEN_ENDINGS))


def _check_trailing_space(last: RawMessage, verdict: Verdict) -> Iterator[Problem]:
    if not last.texts:
        return
    place = last.texts[-1]
    trimmed = place.text.rstrip()
    if trimmed and trimmed != place.text:
        message = verdict.says("a last message of the model that ends in white space")
        fix = set_value(place, trimmed, "Trim the text", "Removed the white space from the end of the text.")
        yield LAST_TURN_INVALID.report(place.pointer, message, fix, refused=verdict.is_known)


def _add_user(view: BodyView) -> Fix:
    return Fix("Add a placeholder message", lambda: insert_placeholder(view, "user", before=None), "added")


def _remove_reasoning(view: BodyView, message: RawMessage, block: JsonRef) -> Fix:
    def apply() -> str:
        remove_block(view, message, block.value)
        return "Removed the thinking block that led to nothing."

    return Fix("Remove the block", apply, "dropped")
