"""The rule for the order in which the user, the model, results and system messages may follow one another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise
from typing import Literal, get_args

from playground.core.jsonref import JsonRef
from playground.doctor.history_edits import (
    SYSTEM_ROLES,
    editable_blocks,
    find_index,
    insert_placeholder,
    replace_node,
)
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.verdicts import verdicts_on
from playground.doctor.view import BodyView, ModelTurn, RawMessage
from playground.presets.faults import OrderFault

from .pairing import RESULT_OUT_OF_PLACE

ROLE_ORDER_INVALID = Rule(
    code="role-order-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when=(
        "Messages stand in an order that the vendor or the model refuses, such as a call before any user "
        "message. A warning where that is only reported, or depends on the model."
    ),
    consequence=REFUSED,
    remedy=(
        "Send one system message, and then let the user and the model take turns. Let the model answer "
        "results before the user speaks, and trim history only at a user's message."
    ),
    fix="Joins or moves messages, or adds one that is marked as a placeholder.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request, although some models and servers accept it.",
)

_Speaker = Literal["system", "user", "model", "result", "other"]


@dataclass(frozen=True)
class _Breach:
    """Something in the order that some providers refuse."""

    fault: OrderFault
    message: RawMessage
    what: str  # Words that follow "refuses".
    fix: Fix | None
    pointer: str = ""  # A place inside the message, if it is about one.


def check_role_order(view: BodyView) -> Iterator[Problem]:
    verdicts = verdicts_on(view)
    if verdicts.keys().isdisjoint(get_args(OrderFault)):
        return
    if not view.history or any(message.why_foreign for message in view.messages):
        return
    reported: set[RawMessage] = set()
    for breach in _find_breaches(view):
        verdict = verdicts.get(breach.fault)
        if verdict and breach.message not in reported:
            reported.add(breach.message)
            text = verdict.says(breach.what)
            pointer = breach.pointer or breach.message.pointer
            yield ROLE_ORDER_INVALID.report(pointer, text, breach.fix, refused=verdict.is_known)


def check_nobody_interrupts(view: BodyView) -> Iterator[Problem]:
    """Where the dialect lets a result stand anywhere, some servers still want it straight after its call."""
    verdict = verdicts_on(view).get("message-before-result")
    if verdict is None or view.layout.result_place != "anywhere":
        return
    rule = replace(
        RESULT_OUT_OF_PLACE, severity="warning", consequence="The provider may refuse the request."
    )
    for turn in view.turns:
        end = max((group.result.message.index for group in turn.groups if group.result), default=0)
        for message in view.messages[turn.messages[-1].index : end]:
            if _speaker(message) in ("system", "user"):
                yield rule.report(message.pointer, verdict.says("a message between a call and its result"))


def _speaker(message: RawMessage) -> _Speaker:
    if message.turn:
        return "model"
    if message.results:
        return "result"
    if message.role in SYSTEM_ROLES:
        return "system"
    return "user" if message.role == "user" else "other"


def _find_breaches(view: BodyView) -> Iterator[_Breach]:
    yield from _breaches_at_start(view)
    for previous, message in pairwise(view.messages):
        if _speaker(message) == "system":
            yield from _breaches_of_system(view, previous, message)
        elif message.results:
            yield from _breaches_beside_results(view, message)
        elif not (message.turn and message.turn is previous.turn):
            yield from _breaches_between(view, previous, message)
    for turn in view.turns:
        yield from _breaches_after_calls(view, turn)


def _breaches_at_start(view: BodyView) -> Iterator[_Breach]:
    if view.target.profile.server_state.may_hold_calls(view.at(), view.history):
        return
    if view.messages and not view.user_turn_count:
        first = next((each for each in view.messages if _speaker(each) != "system"), None)
        fix = _add_before(view, first, "user")
        yield _Breach("no-user", first or view.messages[-1], "a history with no user message", fix)
    opening = []  # The model's messages before anybody else's.
    for message in view.messages:
        if _speaker(message) == "model":
            opening.append(message)
        elif _speaker(message) != "system":
            break
    if not opening:
        return
    fix = _add_before(view, opening[0], "user")
    yield _Breach("model-first", opening[0], "a conversation that does not start with a user message", fix)
    if calling := next((each for each in opening if each.turn and each.turn.groups), None):
        fix = _add_before(view, calling, "user")
        yield _Breach("call-first", calling, "a call that has no user message or result before it", fix)


def _breaches_of_system(view: BodyView, previous: RawMessage, message: RawMessage) -> Iterator[_Breach]:
    if _speaker(previous) in ("model", "result"):
        what = "a system message after the model's message or a result"
        yield _Breach(
            "system-after-model",
            message,
            what,
            _give_to_user(view, message, is_after_result=bool(previous.results)),
        )
    what = "a system message anywhere but in first place"
    is_second = _speaker(previous) == "system"
    fix = _join(view, previous, message) if is_second else _give_to_user(view, message)
    yield _Breach("late-system", message, what, fix)


def _breaches_beside_results(view: BodyView, message: RawMessage) -> Iterator[_Breach]:
    if not view.layout.result.within:
        return
    blocks = JsonRef(message.node, "", view.layout.blocks_key).members
    if any(block.at("text").present for block in blocks):
        what = "a message that holds both results and text"
        yield _Breach("text-beside-result", message, what, _split_off_text(view, message))


def _breaches_after_calls(view: BodyView, turn: ModelTurn) -> Iterator[_Breach]:
    if not turn.groups:
        return
    message = turn.groups[0].message
    blocks = JsonRef(message.node, message.pointer, view.layout.blocks_key).members
    after_call = list(dropwhile(lambda block: block.pointer != turn.groups[0].pointer, blocks))[1:]
    if text := next((block for block in after_call if block.at("text").present), None):
        yield _Breach(
            "text-after-call",
            message,
            "text that follows a call, in place of coming before it",
            None,
            text.pointer,
        )


def _breaches_between(view: BodyView, previous: RawMessage, message: RawMessage) -> Iterator[_Breach]:
    speakers = _speaker(previous), _speaker(message)
    if speakers == ("result", "user"):
        fix = _add_before(view, message, view.layout.model_role)
        yield _Breach("user-after-result", message, "a user message straight after a result", fix)
    elif speakers == ("user", "user"):
        yield _Breach(
            "same-role-twice", message, "two user messages in a row", _join(view, previous, message)
        )
    elif previous.turn and message.turn and not previous.turn.groups:
        joined = _join(view, previous, message)
        yield _Breach("same-role-twice", message, "two messages of the model in a row", joined)
        if message.turn.groups:
            yield _Breach("call-after-model", message, "a call straight after the model's message", joined)


def _add_before(view: BodyView, message: RawMessage | None, role: str) -> Fix:
    """With no message, the placeholder goes at the end."""
    label = "Add a placeholder message" if role == "user" else "Add a placeholder reply"
    return Fix(label, lambda: insert_placeholder(view, role, before=message), "added")


def _give_to_user(view: BodyView, message: RawMessage, *, is_after_result: bool = False) -> Fix:
    """The text stays where it is, since it may speak of what has just happened."""

    def apply() -> str:
        message.node["role"] = "user"
        summary = "Made the system message a user message, in the same place."
        if is_after_result:
            summary += " " + insert_placeholder(view, view.layout.model_role, before=message)
        return summary

    return Fix("Send it as the user's", apply)


def _join(view: BodyView, earlier: RawMessage, later: RawMessage) -> Fix:
    """The later message is the one that stays, since it may have calls."""
    layout = view.layout
    key = layout.blocks_key

    def apply() -> str:
        if not replace_node(view.history, earlier.node, [], earlier.index):
            return ""
        contents = [earlier.node.get(key), later.node.get(key)]
        if all(isinstance(content, str | None) for content in contents):
            later.node[key] = "\n\n".join(filter(None, contents))
        else:
            later.node[key] = editable_blocks(layout, earlier.node) + editable_blocks(layout, later.node)
        return "Joined two messages of the same role."

    return Fix("Join the two messages", apply)


def _split_off_text(view: BodyView, message: RawMessage) -> Fix:
    layout = view.layout

    def apply() -> str:
        index = find_index(view.history, message.node, message.index)
        if index is None:
            return ""
        blocks = editable_blocks(layout, message.node)
        others = [block for block in blocks if not layout.is_result(block)]
        blocks[:] = filter(layout.is_result, blocks)
        node = {"role": "user", layout.blocks_key: others}
        view.history.insert(index + 1, node)
        moved = RawMessage("", node, index + 1, "user")
        added = insert_placeholder(view, layout.model_role, before=moved)
        return f"Moved the text to a user message of its own. {added}"

    return Fix("Move the text to a later turn", apply)
