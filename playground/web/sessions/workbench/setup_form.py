"""Building the fields and the tool list of the workbench's setup column."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from playground import dialects, presets
from playground.dialects import spoken_by
from playground.models import BranchTool
from playground.presets.families import family_of
from playground.presets.preset import Field
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.providers.endpoints import usable_providers
from playground.services.providers.providers import may_change
from playground.services.sessions import setting_edits, setup
from playground.services.tools import builtin_tools, guessed_tools

from .branch_view import BranchView

# Each option is a (value, label) pair.
Options = tuple[tuple[str, str], ...]

_NOT_SET = ("", "Not set")
_FLAG_OPTIONS = (_NOT_SET, ("on", "On"), ("off", "Off"))
_OUTPUT_FORMAT_OPTIONS = (_NOT_SET, ("json_object", "JSON object"), ("json_schema", "JSON schema"))
_TOOL_CHOICE_OPTIONS = (_NOT_SET, ("auto", "Auto"), ("none", "None"), ("required", "Required"))
_CHOICE_SCOPE_OPTIONS = (("first", "First request only"), ("every", "Every request"))


@dataclass(frozen=True)
class SetupInput:
    """One field, as templates/sessions/workbench/input.html shows it."""

    name: str
    label: str
    widget: str  # "text", "number", "select", "checks", "prose", "json", or "fetched" from the provider.
    text: str
    error: str
    findings: list[LocatedFinding]
    replaced: Options  # The texts that lost when two edits crossed.
    options: Options = ()  # For a "text" widget these are only suggestions.
    placeholder: str = "Not set"
    help: str = ""
    note: str = ""  # Unlike `help`, it is always visible.

    @property
    def checked_values(self) -> list[str]:
        return self.text.split()


@dataclass(frozen=True)
class SetupToolRow:
    use: BranchTool
    severity: str  # "error" or "warning" for the tool's worst finding, or else empty.
    has_mocks: bool
    has_newer_version: bool
    is_guessed: bool


def _as_options(values: Iterable[str]) -> Options:
    return tuple((value, value) for value in values)


class _InputBuilder:
    """Builds the inputs of one branch, each with its current text, its parse error and its findings."""

    def __init__(self, view: BranchView) -> None:
        self.view = view
        self.preset = setup.preset_of(view.branch)
        self.texts = setting_edits.shown_texts(view.branch)

    def build(self, name: str, label: str, widget: str, options: Options = (), **hints: str) -> SetupInput:
        unparsed = self.view.branch.unparsed.get(name, {})
        text = self.texts[name]
        if widget == "select" and text not in dict(options):
            # An import can hold a value that the form does not offer, and it must still be shown.
            options = (*options, (text, text.removeprefix("named:")))
        findings = [located for located in self.view.errors_and_warnings if located.setting == name]
        replaced_texts = setting_edits.replaced_texts(self.view.branch, name)
        replaced = tuple((other, dict(options).get(other, other)) for other in replaced_texts)
        error = unparsed.get("error", "")
        return SetupInput(name, label, widget, text, error, findings, replaced, options, **hints)

    def build_body_field(self, field: Field) -> SetupInput:
        choices = _as_options(field.choices)
        widget, options = {
            "text": ("text", choices),
            "integer": ("number", ()),
            "flag": ("select", _FLAG_OPTIONS),
            "choice": ("select", (_NOT_SET, *choices)),
            "list": ("checks" if choices else "text", choices),
        }[field.kind]
        if field.choices_path and self.view.branch.provider and self.view.actor.can_write:
            widget = "fetched"
        return self.build(f"extra.{field.name}", field.label, widget, options, help=field.help)

    def main_inputs(self) -> list[SetupInput]:
        """Return the inputs that are always visible."""
        provider = self.view.branch.provider
        models = _as_options(provider.model_names if provider else ())
        family = family_of(self.view.branch.settings.model)
        note = f"Family: {family.name}, inferred from the name." if family else ""
        return [
            self.build("model", "Model", "text", models, placeholder="Pick or type one", note=note),
            *(self.build_body_field(field) for field in self._body_fields() if _is_main_field(field)),
            self.build("system", "System prompt", "prose"),
            *self._tool_choice_inputs(),
        ]

    def _tool_choice_inputs(self) -> list[SetupInput]:
        # A named choice is written as the choice of a function, which a built-in tool is not.
        functions = [use for use in self.view.uses if use.enabled and not use.version.value.builtin_of]
        named_tools = {f"named:{use.name}": f"Call {use.name}" for use in functions}
        inputs = [
            self.build("tool_choice", "Tool choice", "select", (*_TOOL_CHOICE_OPTIONS, *named_tools.items()))
        ]
        if self.texts["tool_choice_scope"] or "tool_choice_scope" in self.view.branch.unparsed:
            hint = "After the first request for each of your messages, the model can be left free to answer."
            inputs.append(
                self.build(
                    "tool_choice_scope", "Force the call in", "select", _CHOICE_SCOPE_OPTIONS, help=hint
                )
            )
        return inputs

    def _suggested_efforts(self) -> list[str]:
        """Return the vendor's reasoning efforts, without those that the model is known to refuse."""
        branch = self.view.branch
        taken = dialects.profile_of(branch.dialect).rules_at(self.preset, branch.settings.model).efforts
        offered = self.preset.reasoning_efforts if self.preset else ()
        return [effort for effort in offered if taken is None or effort in taken]

    def more_inputs(self) -> list[SetupInput]:
        """Return the inputs that are folded under "More settings"."""
        efforts = _as_options(self._suggested_efforts())
        inputs = [
            self.build("parallel_calls", "Parallel calls", "select", _FLAG_OPTIONS),
            self.build("stream", "Streaming", "select", _FLAG_OPTIONS),
            self.build("temperature", "Temperature", "number"),
            self.build("max_tokens", "Token limit", "number"),
            self.build("reasoning_effort", "Reasoning effort", "text", efforts),
            self.build("output_format", "Output format", "select", _OUTPUT_FORMAT_OPTIONS),
        ]
        output_format = self.view.branch.settings.output_format
        if output_format and output_format.kind == "json_schema":
            inputs.append(self.build("output_schema", "Output schema", "json"))
            inputs.append(self.build("output_strict", "Strict output", "select", _FLAG_OPTIONS))
        inputs += [self.build_body_field(field) for field in self._body_fields() if not _is_main_field(field)]
        inputs += [
            self.build("turn_cap", "Turn cap", "number", help="Continue pauses after this many requests."),
            self.build(
                "malformed_retries",
                "Retries on bad JSON",
                "number",
                help="Ask again when arguments do not parse, or the provider reports bad JSON.",
            ),
            self.build("extra", "Extra body fields", "json", placeholder='{"top_p": 0.9}'),
        ]
        return inputs

    def _body_fields(self) -> Iterable[Field]:
        return self.preset.body_fields if self.preset else ()


def _is_main_field(field: Field) -> bool:
    return bool(field.required or field.choices_path)


def body_field_input(view: BranchView, field: Field) -> SetupInput:
    return _InputBuilder(view).build_body_field(field)


def setup_context(view: BranchView) -> dict[str, Any]:
    branch = view.branch
    builder = _InputBuilder(view)
    main_inputs = builder.main_inputs()
    more_inputs = builder.more_inputs()

    providers = list(usable_providers(view.actor))
    can_edit_provider = any(
        provider == branch.provider and may_change(view.actor, provider) for provider in providers
    )
    if branch.provider and branch.provider not in providers:
        providers.append(branch.provider)  # It is a teammate's own, but the form must still show it.

    preset = builder.preset or presets.get("custom")
    dialect_names = dict.fromkeys((*spoken_by(preset), branch.dialect))
    return {
        "providers": providers,
        "dialects": [(name, dialects.profile_of(name).label) for name in dialect_names],
        "can_edit_provider": can_edit_provider,
        "main_inputs": main_inputs,
        "more_inputs": more_inputs,
        "more_has_faults": any(field.error or field.findings or field.replaced for field in more_inputs),
    }


def tools_context(view: BranchView) -> dict[str, Any]:
    worst_severity: dict[int, str] = {}
    for located in view.errors_and_warnings:  # The errors come first.
        worst_severity.setdefault(located.use_id, located.finding.severity)
    for use in view.uses:
        if builtin_tools.unfilled_fields(view.branch, use):
            worst_severity[use.pk] = "error"
    rows = [
        SetupToolRow(
            use,
            severity="error" if use.draft_error else worst_severity.get(use.pk, ""),
            has_mocks=bool(use.version.tool.mocks),
            has_newer_version=use.version.number < use.version.tool.latest_number,
            is_guessed=guessed_tools.is_guessed(use),
        )
        for use in view.uses
    ]
    return {"tool_rows": rows, "builtin_offers": builtin_tools.offers(view.branch, view.uses)}
