"""Rules that give every call exactly one result, in the right place."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsonref import JsonRef
from playground.core.jsontext import JsonObject, as_text
from playground.dialects.json_access import type_field
from playground.dialects.layout import HistoryLayout
from playground.dialects.template import ID, NAME
from playground.doctor.history_edits import insert_result, make_result, remove_result
from playground.doctor.lost_calls import guess_tool, restore_call, tool_named_by
from playground.doctor.payloads import PLACEHOLDER, as_payload
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, CallGroup, RawMessage, RawResult
from playground.schemas.values import short_json
from playground.transcript.messages import Result

CALL_WITHOUT_RESULT = Rule(
    code="call-without-result",
    severity="error",
    section=Section.CONVERSATION,
    needs="messages",
    when="No result answers a call.",
    consequence="The provider refuses the request until every call has a result.",
    remedy="Send one result for every call of a turn, also when the tool fails or is skipped.",
    fix="Links a stray result to the call, or adds a result that is marked as a placeholder.",
)
RESULT_WITHOUT_CALL = Rule(
    code="result-without-call",
    severity="error",
    section=Section.CONVERSATION,
    needs="messages",
    when="No earlier call has the result's id.",
    consequence=REFUSED,
    remedy="Append the model's own turn before its results. When you trim history, drop both together.",
    fix=(
        "Links it to the call that lacks a result, or puts its call back with stand-in arguments. Removes it "
        "if the server ran the tool, or if it seems left over from a turn that is gone."
    ),
)
RESULT_DUPLICATE = Rule(
    code="result-duplicate",
    severity="error",
    section=Section.CONVERSATION,
    needs="messages",
    when="The call that a result names already has one.",
    consequence="The provider refuses the request, or the model sees two answers to one call.",
    remedy="Give each result the id of its own call, and replace a result when you retry.",
    fix="Links it to the call that lacks a result, or removes it.",
)
RESULT_OUT_OF_PLACE = Rule(
    code="result-out-of-place",
    severity="error",
    section=Section.CONVERSATION,
    needs="messages",
    when="Something stands between a call and its result.",
    consequence="The provider refuses the request, as if the call had no result.",
    remedy="Send all the results straight after the model's turn, and any text after them.",
    fix="Moves the result.",
)
RESULT_STATUS_INVALID = Rule(
    code="result-status-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="A result has a `status` beside `is_error`, or says `running` where the call cannot stay open.",
    consequence=REFUSED,
    remedy="Send either status or is_error. For running, declare the wait tool, and use it for direct calls.",
)

_MAX_MESSAGES_BETWEEN = 50
_SERVER_CALL_PREFIXES = ("srvtoolu_", "mcptoolu_")
_KEEP_SERVER_BLOCKS = (
    "Send the blocks of a tool that the provider ran back unchanged: its call, and its result."
)
_PLACEHOLDER_RESULT = Result(None, PLACEHOLDER, is_error=True)


def check_pairs(view: BodyView) -> Iterator[Problem]:
    # The pairs cannot be known while an id is missing or a message is in another dialect.
    lacks_id = any(not (part.key or part.is_legacy) for part in view.groups_and_results)
    if lacks_id and not view.layout.pairs_by_name:
        return
    if view.hides_pairs:
        return
    # A result that matches no call in this body may answer one in a history that the server keeps.
    server_has_calls = view.target.profile.server_state.may_hold_calls(view.at(), view.history)
    prompts = (each.index for each in view.messages if each.role == "user" and not each.results)
    first_prompt = next(prompts, len(view.messages))
    server_steps = _server_steps_by_id(view) if any(not result.group for result in view.results) else {}
    for part in view.groups_and_results:
        if isinstance(part, CallGroup):
            yield from _check_calls(view, part, None if server_has_calls else part.likely_result)
        elif part.is_legacy and not part.likely_group:
            continue  # A legacy result needs no call, and may stand anywhere.
        elif part.group:
            yield from _check_paired_result(view, part, part.group)
        elif part.duplicate_of:
            message = f"The call {short_json(part.key)} already has a result."
            if view.layout.pairs_by_name and part.message is not part.duplicate_of.message:
                message += " The results of one turn's calls belong in one message, each under its own name."
            yield RESULT_DUPLICATE.report(part.pointer, message, _link_or_remove(view, part))
        elif part.key in server_steps:
            message = (
                f"{short_json(part.key)} is a call to the server tool {short_json(server_steps[part.key])}. "
                "The provider runs and answers that itself, so your program must send no result for it."
            )
            yield RESULT_WITHOUT_CALL.report(part.pointer, message, _remove(view, part))
        elif not server_has_calls:
            message = f"This result is for {_describe_missing_call(view, part)}, but no earlier call is."
            yield RESULT_WITHOUT_CALL.report(part.pointer, message, _supply_call(view, part, first_prompt))


def _server_steps_by_id(view: BodyView) -> dict[str, str]:
    """The name of the tool for each id of a call that the server ran, which the view does not hold."""
    layout = view.layout
    if not layout.has_an_id_per_call:
        return {}
    steps = {}
    for turn in view.turns:
        for message in turn.messages:
            item = JsonRef(message.node)
            for node in (item, *item.at(layout.blocks_key).members):
                wire_id = layout.call.locate(node, ID).text or node.at("id").text
                kind = type_field(node.value)
                is_call = layout.is_server_step(node) or kind.endswith(("_tool_use", "_call"))
                if wire_id and is_call and wire_id not in view.first_group_by_key:
                    steps[wire_id] = layout.call.locate(node, NAME).text or kind
    return steps


def _check_calls(view: BodyView, group: CallGroup, likely_result: RawResult | None) -> Iterator[Problem]:
    if view.layout.may_stay_open(JsonRef(group.node)):
        return
    unanswered = group.calls
    if group.result is not None:
        payloads = group.result.payload.value
        if not (view.layout.batch and isinstance(payloads, list)):
            return
        unanswered = group.calls[len(payloads) :]  # The payloads of a batch answer its calls in order.
    fix = _link(view, likely_result, group) if likely_result else _add_placeholders(view, group)
    if builtin := group.builtin:
        message = f"The {builtin.call_type} {short_json(group.key)} has no {builtin.result_type}."
        yield CALL_WITHOUT_RESULT.report(group.pointer, message, fix)
    for call in unanswered:
        wire_id = f" (id {short_json(group.key)})"
        if view.layout.pairs_by_name or group.is_legacy:
            wire_id = f" (id {short_json(group.optional_key)})" if group.optional_key else ""
        message = f"The call to {short_json(call.name.value)}{wire_id} has no result."
        if group.key.startswith(_SERVER_CALL_PREFIXES):
            message += " Its id shows that the provider ran it, and it has come back as an ordinary call."
            rule = replace(CALL_WITHOUT_RESULT, remedy=_KEEP_SERVER_BLOCKS)
            yield rule.report(call.pointer, message, fix)
        else:
            yield CALL_WITHOUT_RESULT.report(call.pointer, message, fix)


def _check_paired_result(view: BodyView, result: RawResult, group: CallGroup) -> Iterator[Problem]:
    if reason := view.layout.why_status_is_refused(JsonRef(result.node), group.node, view.at()):
        yield RESULT_STATUS_INVALID.report(f"{result.pointer}/status", reason)
    if _is_out_of_place(view, result, group):
        message = f"The result for {short_json(result.key)} does not come straight after its call."
        if between := _first_between(view, result, group):
            message += f" A message with the role {short_json(between.role)} stands between them."
        fix = Fix("Move the result", lambda: _move_after_call(view, result, group))
        yield RESULT_OUT_OF_PLACE.report(result.pointer, message, fix)
    elif view.layout.batch and isinstance(result.payload.value, list):
        for index in range(len(group.calls), len(result.payload.value)):
            message = f"Result {index + 1} lies beyond the last call of {short_json(result.key)}."
            fix = _remove_surplus(result, group)
            yield RESULT_WITHOUT_CALL.report(f"{result.payload.pointer}/{index}", message, fix)


def _first_between(view: BodyView, result: RawResult, group: CallGroup) -> RawMessage | None:
    start = group.turn.messages[-1].index + 1
    between = view.messages[start : min(result.message.index, start + _MAX_MESSAGES_BETWEEN)]
    return next((each for each in between if each.role.isalpha() and not each.results), None)


def _is_out_of_place(view: BodyView, result: RawResult, group: CallGroup) -> bool:
    if result is not group.result:
        return False  # It follows a result that left the call running.
    if view.layout.result_place == "next-message":
        return result.message.index != group.message.index + 1
    turn_end = group.turn.messages[-1] if view.layout.joins_model_messages else group.message
    return view.layout.result_place == "directly" and result.separator_count > turn_end.separator_count


def _describe_missing_call(view: BodyView, result: RawResult) -> str:
    """Return the result's key, and its optional id too where an earlier call does have that key."""
    same_key = view.first_group_by_key.get(result.key)
    if result.optional_key and same_key and same_key.message.index < result.message.index:
        return f"{short_json(result.key)} (id {short_json(result.optional_key)})"
    return short_json(result.key)


def _link(view: BodyView, result: RawResult, group: CallGroup) -> Fix:
    """Make a result answer the call that it was probably meant for."""

    def apply() -> str:
        old = result.key
        if result.is_legacy != group.is_legacy:
            _respell_result(view.layout, result, group)
        else:
            result.id.set(group.id.value)
        new = group.key
        if result.optional_id and result.optional_key and group.optional_key:
            if old == new:
                old = result.optional_key
                new = group.optional_key
            result.optional_id.set(group.optional_key)
        if result.message.index > group.message.index and old != new:
            return f"Linked the result for {short_json(old)} to the call {short_json(new)}, which had none."
        return _move_after_call(view, result, group)

    return Fix("Link the stray result to its call", apply)


def _respell_result(layout: HistoryLayout, result: RawResult, group: CallGroup) -> None:
    """Rewrite a result for its call, where only one of the two is in the legacy spelling."""
    node = layout.result_for_call(make_result(layout, group.id.value, result.payload.value), group.node)
    result.node.clear()
    result.node.update(node)


def _move_after_call(view: BodyView, result: RawResult, group: CallGroup) -> str:
    if not remove_result(view, result):
        return ""
    insert_result(view, group, result.node)
    return f"Moved the result for {short_json(group.key)} to straight after its call."


def _link_or_remove(view: BodyView, result: RawResult) -> Fix:
    return _link(view, result, result.likely_group) if result.likely_group else _remove(view, result)


def _supply_call(view: BodyView, result: RawResult, first_prompt: int) -> Fix:
    """A result is what the model needs for its answer, so it stays wherever it can be given a call."""
    if result.likely_group or result.builtin or result.message.turn or not view.history:
        return _link_or_remove(view, result)
    # Beside the results of a turn that was sent, a nameless one is more likely left over from another.
    neighbours = view.messages[max(0, result.message.index - 1)].results[-1:] + result.message.results[:1]
    if any(each.group for each in neighbours) and not tool_named_by(view, result):
        return _remove(view, result)
    if not (result.message.index > first_prompt or guess_tool(view, result)):
        return _remove(view, result)
    return Fix("Put the call back", lambda: restore_call(view, result), "added")


def _remove(view: BodyView, result: RawResult) -> Fix:
    def apply() -> str:
        content = short_json(as_text(result.payload.value), 100)
        if not remove_result(view, result):
            return ""
        return f"Removed the result for {short_json(result.key)}: {content}."

    return Fix("Remove the result", apply, "dropped")


def _remove_surplus(result: RawResult, group: CallGroup) -> Fix:
    def apply() -> str:
        surplus = result.payload.value[len(group.calls) :]
        del result.payload.value[len(group.calls) :]
        return f"Removed the results that answer no call: {short_json(surplus, 100)}." if surplus else ""

    return Fix("Remove the surplus results", apply, "dropped")


def _add_placeholders(view: BodyView, group: CallGroup) -> Fix | None:
    def apply() -> str:
        # With no id of its own, a result goes to the first open call with its key. So the calls before
        # this one need their results too.
        earlier = [] if group.optional_key else group.turn.groups[: group.turn.groups.index(group)]
        same_key = [other for other in earlier if other.result is None and other.key == group.key]
        unanswered = [other for other in (*same_key, group) if not other.has_placeholder]
        return " ".join(_insert_placeholder(view, other) for other in unanswered)

    if group.builtin and not group.builtin.takes_result(_PLACEHOLDER_RESULT):
        return None  # Only a real result will do, such as a screenshot.
    return Fix("Add a placeholder result", apply, "added") if view.history else None


def _make_placeholder(layout: HistoryLayout, group: CallGroup) -> JsonObject:
    if group.builtin:
        node = group.builtin.write_result(replace(_PLACEHOLDER_RESULT, wire_id=group.key), group.node)
    else:
        payload = {"error": PLACEHOLDER} if layout.payload == "object" else as_payload(PLACEHOLDER, layout)
        node = make_result(layout, group.id.value, payload, is_error=layout.error_flag)
    return layout.result_for_call(node, group.node)


def _insert_placeholder(view: BodyView, group: CallGroup) -> str:
    layout = view.layout
    count = 1
    if layout.batch:
        payloads = group.result.payload.value if group.result else []
        count = len(group.calls) - len(payloads)
        payloads.extend({"error": PLACEHOLDER} for _ in range(count))
        if group.result is None:
            insert_result(view, group, make_result(layout, group.id.value, payloads))
    else:
        insert_result(view, group, _make_placeholder(layout, group))
    group.has_placeholder = True
    added = "a placeholder result" if count == 1 else f"{count} placeholder results"
    return f"Added {added} for {short_json(group.key)}, which no tool returned: {PLACEHOLDER}"
