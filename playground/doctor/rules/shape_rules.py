"""The rules that the checks of a body's shape, its content and its cache markers report."""

from playground.doctor.rule import REFUSED, Rule, Section

from .messages import MAY_REFUSE

FIELD_UNKNOWN = Rule(
    code="field-unknown",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="The request, a message, a part, a call or a tool has a field that does not belong there.",
    consequence=REFUSED,
    remedy="Send only this API's fields. Build each message from the fields that it needs, "
    "and do not append a reply's or your program's own object as it is.",
    fix="Renames or removes the field, unless it may be one that the vendor has added.",
    milder_severity="warning",
    milder_consequence="The provider refuses the request or ignores the field, unless it is a new one.",
    counts_as_refusal=True,
)
FIELD_INVALID = Rule(
    code="field-invalid",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="A field is null, has the wrong type, or has a value that the API does not take.",
    consequence=REFUSED,
    remedy="Send the type and the value that the API takes, and leave out what is not set. "
    "For an SDK's object in Python, that is model_dump(exclude_none=True).",
    fix="Removes a null, or writes the value in the right form.",
    milder_severity="warning",
    milder_consequence=MAY_REFUSE,
    counts_as_refusal=True,
)
FIELD_MISSING = Rule(
    code="field-missing",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="The request, a message, a part or a call lacks a field that it must have.",
    consequence=REFUSED,
    remedy="Add the field. Mind that a serialiser may leave out one that is undefined, null or a default.",
    fix="Adds a missing type, or the object around a call's name and arguments.",
    milder_severity="warning",
    milder_consequence=MAY_REFUSE,
    counts_as_refusal=True,
)
