"""The rules under which the engine and any topic say that something was not checked."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext, pointers
from playground.dialects.layout import HistoryLayout
from playground.dialects.template import Template
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView

CHECK_INCOMPLETE = Rule(
    code="check-incomplete",
    severity="warning",
    section=Section.REPLIES,
    needs="nothing",
    when="Part of the input is past one of the doctor's limits or cannot be applied, and was not checked.",
    consequence="That part may have faults which are not listed.",
    remedy="Correct or shrink that part, and check again.",
    counts_as_refusal=True,
)
NOT_UNDERSTOOD = Rule(
    code="not-understood",
    severity="warning",
    section=Section.REPLIES,
    needs="wire",
    when="A message, a part, a call, a result or a tool is of no kind that the dialect is known to have.",
    consequence="It may have faults which are not listed, and the provider may refuse it.",
    remedy="Check the body that goes to the provider, and not a framework's own objects. "
    "If this is that body, write the part as the provider's API has it.",
    counts_as_refusal=True,
)


def check_unread(view: BodyView) -> Iterator[Problem]:
    for pointer, unread in view.unread.items():
        rule = NOT_UNDERSTOOD
        if unread.may_hold_calls and pointers.is_within(pointer, f"/{view.layout.key}"):
            rule = replace(rule, remedy=f"{rule.remedy} {_describe_forms(view.layout)}")
        yield rule.report(pointer, f"{unread.reason}, so it was not checked.")


def _describe_forms(layout: HistoryLayout) -> str:
    call = _describe_form(layout.call, "the model's message", id="…", name="…", arguments="…")
    result = _describe_form(layout.result, "one user message", id="…", name="…", payload="…")
    return f"There a call is {call}, and a result is {result}."


def _describe_form(template: Template, holder: str, **holes: str) -> str:
    form = jsontext.dump(template.fill(**holes))
    return f'{form} in the "{template.within}" of {holder}' if template.within else form
