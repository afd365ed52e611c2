"""The rule for what a dialect has, and the server or the model that really gets the request does not take."""

import re
from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsonref import JsonRef
from playground.doctor.limit_paths import find_breaches
from playground.doctor.rule import REFUSED, Problem, Rule, Section
from playground.doctor.unread import explained_pointers, is_within_any
from playground.doctor.view import BodyView
from playground.presets.limit import Limit, Needs, Recipient, Takes
from playground.presets.recipients import RECIPIENTS
from playground.schemas.values import short_json
from playground.transcript.messages import CUSTOM

from .custom_tools import has_only_functions

FEATURE_UNSUPPORTED = Rule(
    code="feature-unsupported",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when=(
        "The dialect has a type of tool, item or block, or a field, that this server or model does not take. "
        "A warning where that is only reported or not known, or where only the model's name shows the server."
    ),
    consequence=REFUSED,
    remedy="Send this server only the part of the API that it has.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request, often without saying why, or drop this part.",
    counts_as_refusal=True,
)

_MAX_SEARCHED_CHARACTERS = 200


def check_limits(view: BodyView) -> Iterator[Problem]:
    recipients = [each for each in RECIPIENTS if _is_addressed(view, each) or _serves_model(view, each)]
    if not recipients:
        return
    reported = _reported_by_other_rules(view)
    for recipient in recipients:
        for limit in recipient.limits:
            for what, place in find_breaches(view.body, limit).items():
                if not is_within_any(place.pointer, reported):
                    yield _report(view, recipient, limit, place, what)


def _is_addressed(view: BodyView, recipient: Recipient) -> bool:
    """Whether the preset or the URL shows that the request goes to it."""
    target = view.target
    if recipient.dialect != target.dialect:
        return False
    if target.preset and target.preset.name in recipient.presets:
        return True
    return _is_found(recipient.url_path, target.url_path)


def _serves_model(view: BodyView, recipient: Recipient) -> bool:
    preset = view.target.preset
    is_any_server = preset is None or (preset.may_route and preset.speaks_every_dialect)
    if preset and not is_any_server and preset.name not in recipient.served_at:
        return False
    return recipient.dialect == view.target.dialect and _is_found(recipient.models, view.model)


def _is_found(pattern: str, text: str) -> bool:
    return bool(pattern and re.search(pattern, text[:_MAX_SEARCHED_CHARACTERS].lower()))


def _reported_by_other_rules(view: BodyView) -> set[str]:
    reported = explained_pointers(view)
    preset = view.target.preset
    if preset and has_only_functions(preset):
        layout = view.target.profile.tools
        tools = view.at(*layout.list_paths[-1]).members
        for item in tools:
            if layout.read_custom(item.value) or layout.is_namespace(item.value):
                reported.add(item.pointer)
        if any(layout.read_custom(item.value) for item in tools):
            # That rule's fix rewrites the tool's calls and results too.
            calls = [group for group in view.groups if any(call.kind == CUSTOM for call in group.calls)]
            reported.update(each.pointer for group in calls for each in (group, group.result) if each)
    return reported


def _report(view: BodyView, recipient: Recipient, limit: Limit, place: JsonRef, what: str) -> Problem:
    is_addressed = _is_addressed(view, recipient)
    is_known = limit.is_known and is_addressed
    if isinstance(limit, Takes):
        claim = f"is not known to take {what}. The known ones are {', '.join(limit.words.split())}"
    elif isinstance(limit, Needs):
        claim = f"is reported to need {what}"
    else:
        claim = f"refuses {what}" if is_known else f"is reported to refuse {what}"
    message = f"{recipient.label} {claim}."
    if not is_addressed:
        message += f" This is inferred from the model's name, {short_json(view.model)}."
    rule = replace(FEATURE_UNSUPPORTED, remedy=limit.remedy)
    return rule.report(place.pointer, message, refused=is_known)
