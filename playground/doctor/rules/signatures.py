"""The rule for reasoning that has come back in a form, or to a model, that the provider refuses."""

import re
from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_string, values_under
from playground.dialects.layout import GOOGLE_PLACEHOLDER_SIGNATURE
from playground.dialects.template import follow
from playground.doctor.history_edits import reasoning_blocks, remove_block
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section, set_value
from playground.doctor.verdicts import verdicts_on
from playground.doctor.view import BodyView, RawMessage
from playground.schemas.values import short_json

REASONING_INVALID = Rule(
    code="reasoning-invalid",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when=(
        "Reasoning goes back with another vendor's signature or a damaged one, or to a model that takes "
        "none. Or thinking is turned on in the way of another maker's models."
    ),
    consequence=REFUSED,
    remedy="Send reasoning back unchanged, and only to the model that wrote it. Drop it when you switch.",
    fix="Removes the block or the setting, or puts the vendor's stand-in for the signature.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request.",
)

# A real signature cannot be verified here, but these forms are known to come from elsewhere.
_FOREIGN_SIGNATURES = {
    "Google's placeholder": lazy_pattern(re.escape(GOOGLE_PLACEHOLDER_SIGNATURE)),
    "OpenAI's encrypted reasoning": lazy_pattern(r"gAAAAA.*"),
    "an id that another server made up": lazy_pattern(r"[0-9a-f]{32,64}|[0-9a-f]{8}(-[0-9a-f]{4,12}){4}"),
    "JSON that a client kept there": lazy_pattern(r"(?s)\{.*\}"),
}
_BASE64 = lazy_pattern(r"[\w+/=-]*", re.ASCII)


def check_returned_reasoning(view: BodyView) -> Iterator[Problem]:
    verdicts = verdicts_on(view)
    for message, block in reasoning_blocks(view):
        signature = as_string(next(values_under(block.value, "signature"), ""))
        origin = next((name for name, form in _FOREIGN_SIGNATURES.items() if form.fullmatch(signature)), "")
        if signature and (verdict := verdicts.get("signed-reasoning")):
            what = "reasoning with a signature, which only another maker's models write"
        elif verdict := verdicts.get("reasoning"):
            what = "reasoning in the history"
        elif origin and (verdict := verdicts.get("foreign-signature")):
            what = f"a signature that it did not write, and this one looks like {origin}"
        else:
            continue
        fix = _remove_reasoning(view, message, block)
        yield REASONING_INVALID.report(block.pointer, verdict.says(what), fix, refused=verdict.is_known)

    switch = view.at(*view.target.profile.reasoning.switch)
    if switch.value is not None and (verdict := verdicts.get("thinking-switch")):
        text = verdict.says(f'"{switch.path[-1]}", which is a setting of another maker\'s models')
        yield REASONING_INVALID.report(switch.pointer, text, _remove_switch(switch), refused=verdict.is_known)
    yield from _check_call_signatures(view)


def _check_call_signatures(view: BodyView) -> Iterator[Problem]:
    """Such a signature is bytes, so anything but base64 was damaged on the way, as by str() of the bytes."""
    reasoning = view.target.profile.reasoning
    if not reasoning.signature_key:
        return
    placeholder = reasoning.placeholder_signature
    for group in view.groups:
        place = follow(JsonRef(group.node, group.pointer), (reasoning.signature_key,))
        if not _BASE64.fullmatch(place.text):
            message = f"The signature {short_json(place.text, 30)} is not base64, so it has been changed."
            summary = f"Put the placeholder {placeholder} for a damaged signature."
            fix = set_value(place, placeholder, "Use the placeholder signature", summary)
            yield REASONING_INVALID.report(place.pointer, message, fix)


def _remove_reasoning(view: BodyView, message: RawMessage, block: JsonRef) -> Fix:
    def apply() -> str:
        remove_block(view, message, block.value)
        return "Removed a block of reasoning that this model cannot take."

    return Fix("Remove the block", apply, "dropped")


def _remove_switch(switch: JsonRef) -> Fix:
    def apply() -> str:
        switch.remove()
        return f"Removed {switch.path[-1]}."

    return Fix(f"Remove {switch.path[-1]}", apply, "dropped")
