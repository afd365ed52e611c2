"""Rules for the settings and the content that a vendor or a family of models refuses."""

from collections.abc import Iterator

from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json
from playground.dialects.encoding.parts import content_kind
from playground.dialects.encoding.setting_conflicts import SettingConflict, find_conflicts
from playground.dialects.template import follow
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.presets.rules import Rules
from playground.schemas.values import short_json
from playground.transcript.messages import Attachment

_COMPLETION_LIMIT = "max_completion_tokens"
MAY_BE_REFUSED = "The model's maker refuses the request. A router or another host may take it."

SETTING_UNSUPPORTED = Rule(
    code="setting-unsupported",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="The vendor or the model refuses a setting, its value, or its combination with another.",
    consequence=REFUSED,
    remedy="Choose the settings for each model, and leave out those that it does not take.",
    fix="Sets the nearest value that is taken, or removes the setting.",
    milder_severity="warning",
    milder_consequence=MAY_BE_REFUSED,
    counts_as_refusal=True,
)
CONTENT_UNSUPPORTED = Rule(
    code="content-unsupported",
    severity="error",
    section=Section.MODELS,
    needs="wire",
    when="A message holds a part, such as an image, that its role, the vendor or the model does not take.",
    consequence=REFUSED,
    remedy="Send the content as text, or in a role and a form that takes it, or choose a model that does.",
    milder_severity="warning",
    milder_consequence="The provider refuses the request, or the model does not see that part.",
    counts_as_refusal=True,
)
EFFORT_NOT_ADVISED = Rule(
    code="effort-not-advised",
    severity="advice",
    section=Section.ADVICE,
    needs="wire",
    when="The vendor advises another reasoning effort for this model when it has tools.",
    consequence="The model makes worse calls.",
    remedy="Set the effort that the vendor advises.",
    fix="Sets that effort.",
)


def check_settings(view: BodyView) -> Iterator[Problem]:
    known = {each.name: each for each in find_conflicts(view.codec, view.settings, view.rules)}
    likely = {each.name: each for each in find_conflicts(view.codec, view.settings, view.likely_rules)}
    for name, conflict in (likely | known).items():
        is_known = name in known
        message = f"{view.subject(is_known=is_known)} {conflict.reason}."
        pointer = _pointer_to(view, _place_of(view, conflict))
        yield SETTING_UNSUPPORTED.report(pointer, message, _resolve(view, conflict), refused=is_known)


def check_token_limit(view: BodyView) -> Iterator[Problem]:
    old = view.at("max_tokens")
    has_new_key = any(each.keys == (_COMPLETION_LIMIT,) for each in view.codec.setting_formats)
    # Only the maker's own API refuses it, since routers translate it.
    if not (has_new_key and view.rules.needs_completion_limit and old.value is not None):
        return

    def apply() -> str:
        new = view.at(_COMPLETION_LIMIT)
        if new.value is None:
            new.set(old.value)
        old.remove()
        return f"Renamed max_tokens to {_COMPLETION_LIMIT}."

    message = f"{view.subject()} refuses max_tokens, and calls the token limit {_COMPLETION_LIMIT}."
    yield SETTING_UNSUPPORTED.report(old.pointer, message, Fix(f"Rename it to {_COMPLETION_LIMIT}", apply))


def check_tools_with_reasoning(view: BodyView) -> Iterator[Problem]:
    """The encoder leaves this to the user, who may rather change the dialect than lose the reasoning."""
    rules = view.likely_rules
    if not (view.functions and _refuses_tools(view, rules)):
        return
    is_known = _refuses_tools(view, view.rules)
    message = f"{view.subject(is_known=is_known)} takes no tools in this dialect while it reasons."
    if rules.efforts is None or "none" in rules.efforts:
        message += ' Use the Responses API, or the effort "none".'
        fix = _set_setting(view, "reasoning_effort", "none")
    else:
        message += " It always reasons, so use the Responses API."
        fix = None
    place, _ = view.locate_setting("reasoning_effort")
    yield SETTING_UNSUPPORTED.report(_pointer_to(view, place), message, fix, refused=is_known)


def _refuses_tools(view: BodyView, rules: Rules) -> bool:
    if rules.refuses_tools_with_effort:
        return view.settings.reasoning_effort not in ("", "none")
    return rules.refuses_tools_while_thinking and view.is_thinking(rules)


def _pointer_to(view: BodyView, setting: JsonRef) -> str:
    """A setting that is left out is the model's default, so the finding then stands at the model."""
    return setting.pointer if setting.present else view.at("model").pointer


def _place_of(view: BodyView, conflict: SettingConflict) -> JsonRef:
    if conflict.extra_path:
        return follow(view.at(), conflict.extra_path)
    place, _ = view.locate_setting(conflict.name)
    return place


def _resolve(view: BodyView, conflict: SettingConflict) -> Fix | None:
    place = _place_of(view, conflict)
    if conflict.replacement is None:
        return _remove(place, conflict.name)
    if conflict.extra_path:
        return _replace(place, conflict.name, conflict.replacement)
    return _set_setting(view, conflict.name, conflict.replacement)


def _remove(place: JsonRef, name: str) -> Fix:
    def apply() -> str:
        place.remove()
        return f"Removed {name}."

    return Fix(f"Remove {name}", apply, "dropped")


def _replace(place: JsonRef, name: str, value: Json) -> Fix | None:
    def apply() -> str:
        place.set(value)
        return f"Set {name} to {short_json(value)}."

    return Fix(f"Set it to {short_json(value)}", apply) if place.writable else None


def _set_setting(view: BodyView, name: str, value: Json) -> Fix | None:
    place, setting_format = view.locate_setting(name)
    fields = setting_format.write(value) if setting_format else None
    return _replace(place, name, next(iter(fields.values()))) if fields else None


def check_advised_effort(view: BodyView) -> Iterator[Problem]:
    advised = view.rules.advised_effort
    if advised and view.functions and view.settings.reasoning_effort != advised:
        place, _ = view.locate_setting("reasoning_effort")
        message = f'{view.rules.vendor} advises the reasoning effort "{advised}" for this model with tools.'
        fix = _set_setting(view, "reasoning_effort", advised)
        yield EFFORT_NOT_ADVISED.report(_pointer_to(view, place), message, fix)


def check_content(view: BodyView) -> Iterator[Problem]:
    refused = view.rules.refused_content
    if not refused:
        return
    for message in view.messages:
        for located in view.codec.history.locate_parts([message.node]):
            if isinstance(located.part, Attachment) and (kind := content_kind(located.part)) in refused:
                pointer = message.pointer + located.pointer.removeprefix("/0")
                yield CONTENT_UNSUPPORTED.report(
                    pointer, f"{view.subject()} takes no {kind} input.", refused=False
                )
