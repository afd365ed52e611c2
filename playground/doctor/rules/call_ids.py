"""Rules for the ids that tie results to calls."""

from collections.abc import Iterator
from dataclasses import replace

from playground.dialects import profile_of, spoken_by
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, CallGroup, ModelTurn, RawResult
from playground.doctor.work_limits import digest
from playground.presets.rules import TextRule
from playground.schemas.values import short_json

from .model_limits import MAY_BE_REFUSED

CALL_ID_INVALID = Rule(
    code="call-id-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="An id is absent or empty, or has a form that the dialect or the vendor refuses.",
    consequence=REFUSED,
    remedy=(
        "Keep the id that the model gave. For a call from elsewhere, nine letters and digits suit everyone."
    ),
    fix="Gives the call and its result one valid id.",
    milder_severity="warning",
    milder_consequence=MAY_BE_REFUSED,
)
CALL_ID_DUPLICATE = Rule(
    code="call-id-duplicate",
    severity="error",
    section=Section.CONVERSATION,
    needs="messages",
    when="Two calls in one turn share an id. In some dialects, two calls anywhere.",
    consequence="The provider refuses the request, or cannot tell which result answers which call.",
    remedy="Store each call once, and give it an id of its own if the server did not.",
    fix="Gives the later call and its result a new id.",
)


def check_ids(view: BodyView) -> Iterator[Problem]:
    if view.layout.pairs_by_name:
        return
    rules = view.target.rules
    likely_form = _makers_form(view)
    seen: set[tuple[ModelTurn | None, str]] = set()
    for part in view.groups_and_results:
        if part.is_legacy:
            continue
        wire_id = part.id.text
        if not wire_id:
            yield _report_missing_id(view, part)
        elif isinstance(part, CallGroup):
            if rules.call_id and not part.builtin and not rules.call_id.allows(wire_id):
                message = f"The id {short_json(wire_id)} is not valid: {rules.call_id.description}."
                fix = _replace_id(part) if rules.call_id.allows(_make_id(part)) else None
                yield CALL_ID_INVALID.report(part.id.pointer, message, fix)
            elif likely_form and not part.builtin and not likely_form.allows(wire_id):
                message = f"{view.subject(is_known=False)} may refuse this id: {likely_form.description}."
                yield CALL_ID_INVALID.report(part.id.pointer, message, _replace_id(part), refused=False)
            scope = None if rules.unique_call_ids else part.turn
            if (scope, wire_id) in seen and view.layout.has_an_id_per_call:
                yield report_duplicate_id(wire_id, part.id.pointer, _replace_id(part))
            seen.add((scope, wire_id))


def _makers_form(view: BodyView) -> TextRule | None:
    """The form of id that the model's maker needs, if a gateway may pass the ids on to it as they are."""
    maker = view.likely_vendor
    # A cloud with a dialect of its own gives ids of its own too.
    if maker is None or maker is view.target.preset or view.target.profile.has_one_host:
        return None
    dialect = view.target.dialect if view.target.dialect in spoken_by(maker) else maker.dialect
    return profile_of(dialect).rules_at(maker).call_id


def report_duplicate_id(wire_id: str, pointer: str, fix: Fix | None = None) -> Problem:
    return CALL_ID_DUPLICATE.report(pointer, f"An earlier call has the id {short_json(wire_id)} too.", fix)


def _report_missing_id(view: BodyView, part: CallGroup | RawResult) -> Problem:
    rule = CALL_ID_INVALID
    message = f"The {_noun(part)} has no id."
    if part.key:
        message = f"The id {short_json(part.id.value)} is not a string."
    elif not view.groups:
        message += " The history has no call either, so the model's own turn was not sent back whole."
        rule = replace(
            rule, remedy="Append the model's turn with its calls, and give each result its call's id."
        )
    return rule.report(part.id.pointer, message, _add_id(part))


def _noun(part: CallGroup | RawResult) -> str:
    return "call" if isinstance(part, CallGroup) else "result"


def _make_id(part: CallGroup | RawResult) -> str:
    """Return nine letters and digits, which every provider takes. The same body always gets the same id."""
    return "c" + digest(f"{part.pointer} {part.key}").hex()[:8]


def _replace_id(group: CallGroup) -> Fix:
    def apply() -> str:
        old = group.id.value
        new = _make_id(group)
        group.id.set(new)
        if group.result:
            group.result.id.set(new)
        for result in group.later_results:
            result.id.set(new)
        where = " on the call and its result" if group.result else ""
        return f"Changed the id {short_json(old)} to {short_json(new)}{where}."

    return Fix("Give the call a new id", apply)


def _add_id(part: CallGroup | RawResult) -> Fix | None:
    """Give a call or a result the id of its counterpart, or give both a new one."""
    if not part.id.writable:
        return None
    counterpart: CallGroup | RawResult | None
    if isinstance(part, CallGroup):
        counterpart = part.result or part.likely_result
    else:
        counterpart = part.group or part.likely_group
    # The id of a duplicate result belongs to another call.
    is_duplicate = isinstance(counterpart, RawResult) and counterpart.duplicate_of is not None

    def apply() -> str:
        if part.id.text:
            return ""
        existing = counterpart.id.text if counterpart and not is_duplicate else ""
        new = existing or _make_id(part)
        part.id.set(new)
        if counterpart and counterpart.id.writable:
            counterpart.id.set(new)
            return f"Gave the call and its result the id {short_json(new)}."
        return f"Gave the {_noun(part)} the id {short_json(new)}."

    return Fix("Give it an id", apply)
