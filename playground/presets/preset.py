"""The shape of what we know about one vendor."""

from dataclasses import dataclass
from typing import Literal

from playground.transcript.jsontext import JsonObject


@dataclass(frozen=True)
class Field:
    """One more input that a vendor needs, shown in a form."""

    name: str
    label: str
    kind: Literal["text", "integer", "choice", "flag", "list"] = "text"
    choices: tuple[str, ...] = ()  # For "choice" (pick one) and "list" (pick any).
    choices_path: str = ""  # A GET under the base URL that lists choices as {"data": [{"id", "name"}]}.
    help: str = ""
    required: bool = False


@dataclass(frozen=True)
class BuiltinTool:
    label: str
    entry: JsonObject  # A starting point for Tool.definition.


@dataclass(frozen=True)
class Preset:
    name: str
    label: str
    dialects: tuple[str, ...]  # The first is the default.
    base_url: str = ""
    key_variables: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    lists_models: bool = True
    reasoning_efforts: tuple[str, ...] = ()
    options: tuple[Field, ...] = ()  # Set once on a provider; they reach the dialect as Target.options.
    body_fields: tuple[Field, ...] = ()  # Set in a session; each is a key of Settings.extra.
    builtin_tools: tuple[BuiltinTool, ...] = ()
    checked: Literal["live", "traffic", "guide", "none"] = "guide"
    note: str = ""  # One or two sentences for whoever configures it.

    @property
    def dialect(self) -> str:
        return self.dialects[0]
