"""Changing a branch's provider, dialect and settings."""

from dataclasses import replace

from playground import presets
from playground.core.errors import InputError
from playground.core.limits import MAX_RESULT_BYTES, check_size
from playground.dialects import spoken_by
from playground.models import Branch, Membership, Provider
from playground.presets.preset import Preset
from playground.services.events import changing, record, record_typing
from playground.services.providers.endpoints import usable_providers
from playground.transcript import codec
from playground.transcript.requests import Settings

from . import set_aside, setting_fields

_SETUP_COLUMNS = ["provider", "preset", "dialect", "settings_data", "controls_data", "unparsed", "set_aside"]


def preset_of(branch: Branch) -> Preset | None:
    return presets.get(branch.preset) if branch.preset else None


def set_field(actor: Membership, branch: Branch, name: str, text: str) -> None:
    """Set one field of the setup form. Text that does not parse is kept, and blocks sending until it does."""
    check_size("The setting", text, MAX_RESULT_BYTES)
    with changing(branch):
        branch.unparsed.pop(name, None)
        if name == "output_format":
            set_aside.switch_output_format(branch, text)
        elif name == "output_schema":
            branch.set_aside.pop("output_schema", None)
        try:
            if name in setting_fields.CONTROL_FIELDS:
                branch.controls_data = codec.to_json(setting_fields.with_control(branch.controls, name, text))
            else:
                settings = setting_fields.with_setting(branch.settings, preset_of(branch), name, text)
                branch.settings_data = codec.to_json(settings)
        except InputError as error:
            branch.unparsed[name] = {"text": text, "error": str(error)}
        except KeyError:
            raise InputError("This provider has no such setting.") from None
        branch.save(update_fields=_SETUP_COLUMNS)
        record_typing(branch, "setup", f"Changed the setting {setting_fields.readable_name(name)}", actor)


def assign_provider(branch: Branch, provider: Provider) -> None:
    """Point an unsaved or locked branch at a provider, with a dialect and a model that suit it.

    An imported request keeps its own dialect and model where possible, so that it is reproduced as it was.
    The caller saves the branch.
    """
    settings = branch.settings
    old_preset = preset_of(branch)
    new_preset = presets.get(provider.preset)
    same_vendor = old_preset is None or old_preset.name == new_preset.name
    is_fresh_import = settings.origin is not None and branch.provider_id is None
    fits_provider = (same_vendor or new_preset.name == "custom") and branch.dialect in spoken_by(new_preset)
    reproduces_import = is_fresh_import and fits_provider

    if not reproduces_import:
        branch.dialect = provider.dialect
    keeps_model = settings.model in provider.model_names or (reproduces_import and not provider.is_simulated)
    if branch.read_as and branch.provider_id is None and not provider.is_simulated:
        # A dump has no dialect to keep, but its model is the one to ask at its own vendor.
        may_know_model = not provider.model_names and (same_vendor or new_preset.name == "custom")
        keeps_model = keeps_model or old_preset == new_preset or may_know_model
    if not (keeps_model and settings.model):
        settings = replace(settings, model=next(iter(provider.model_names), ""))
    if old_preset is not None and not same_vendor:
        settings = _without_vendor_fields(settings, old_preset, new_preset)
        branch.unparsed = {
            name: typed for name, typed in branch.unparsed.items() if not name.startswith("extra.")
        }
    branch.provider = provider
    branch.preset = provider.preset
    branch.settings_data = codec.to_json(settings)


def _without_vendor_fields(settings: Settings, old_preset: Preset, new_preset: Preset) -> Settings:
    """Return the settings without the body fields that only the old vendor knows."""
    old_names = {field.name for field in old_preset.body_fields}
    new_names = {field.name for field in new_preset.body_fields}
    dropped = old_names - new_names
    extra = {key: value for key, value in settings.extra.items() if key not in dropped}
    return replace(settings, extra=extra)


def set_provider(actor: Membership, branch: Branch, provider_id: int) -> None:
    provider = usable_providers(actor).filter(pk=provider_id).first()
    if provider is None:
        raise InputError("That provider no longer exists.")
    with changing(branch):
        if branch.provider_id != provider.pk:
            set_aside.keep_provider_settings(branch)
            assign_provider(branch, provider)
            set_aside.restore_provider_settings(branch)
            branch.save(update_fields=_SETUP_COLUMNS)
            record(branch, "setup", f"Switched to provider {provider.name}", actor, respelled=True)


def provider_alternatives(actor: Membership, branch: Branch) -> dict[str, str]:
    """Return the provider's dialect and first model, by setting, where the branch's are not the provider's.

    A branch keeps its own when its provider is edited, so after a failure these are offered.
    """
    provider = branch.provider
    if provider is None or not provider.is_usable_by(actor.user_id):
        return {}
    alternatives = {}
    if branch.dialect != provider.dialect:
        alternatives["dialect"] = provider.dialect
    if provider.model_names and branch.settings.model not in provider.model_names:
        alternatives["model"] = provider.model_names[0]
    return alternatives


def set_dialect(actor: Membership, branch: Branch, dialect: str) -> None:
    with changing(branch):
        preset = preset_of(branch) or presets.get("custom")
        if dialect not in spoken_by(preset):
            raise InputError(f"{preset.label} speaks {' and '.join(spoken_by(preset))} only.")
        branch.dialect = dialect
        branch.save(update_fields=["dialect"])
        record(branch, "setup", f"Switched to dialect {dialect}", actor, respelled=True)
