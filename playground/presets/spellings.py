"""How agent frameworks and tracers spell the vendors' names, as in "google-gla" or "azure.ai.openai"."""

import re

from . import PRESETS, preset_for_model
from .families import family_of
from .preset import Preset

# A word of the name, and the preset that it stands for. A cloud comes before the makers whose models it has.
_PRESETS_BY_WORD = {
    "azure": "azure",
    "az": "azure",
    "bedrock": "bedrock",
    "aws": "bedrock",
    "vertex": "vertex",
    "vertexai": "vertex",
    "google": "gemini",
    "mistralai": "mistral",
    "x": "xai",
    "grok": "xai",
    "moonshotai": "moonshot",
    "alibaba": "qwen",
    "dashscope": "qwen",
    "llamacpp": "llama-cpp",
    "lmstudio": "lm-studio",
}
# Programs point these vendors' clients at any server that speaks their dialect.
_COMMON_CLIENTS = ("openai", "anthropic")
# Frameworks use this dialect of a vendor that has several, unless the name says which.
_USUAL_DIALECTS = {"openai": "chat-completions"}


def dialect_and_preset(vendor: str, model: str) -> tuple[str, str]:
    """Return the likeliest dialect and preset for what a dump names. Either is "" if it is not known."""
    words = re.findall("[a-z]+", vendor.lower())
    preset = _preset_named(words) or preset_for_model(model)
    if preset is None:
        return "", ""
    named = [name for name in (preset.dialect, *preset.other_dialects) if name in words]
    dialect = named[0] if named else _USUAL_DIALECTS.get(preset.name, preset.dialect)
    family = family_of(model)
    is_own_model = family is not None and preset.name in family.vendors and not family.open_weights
    if preset.name in _COMMON_CLIENTS and not is_own_model:
        return dialect, ""
    return dialect, preset.name


def _preset_named(words: list[str]) -> Preset | None:
    names = [name for word, name in _PRESETS_BY_WORD.items() if word in words]
    names += [word for word in words if word in PRESETS and word != "custom"]
    return PRESETS[names[0]] if names else None
