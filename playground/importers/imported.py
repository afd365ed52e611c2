"""What an import of tools gives, for a preview."""

from dataclasses import dataclass, field

from playground.transcript.jsontext import JsonObject


@dataclass(frozen=True)
class ImportedTool:
    definition: JsonObject  # Flat: name, description, parameters, strict, and any other keys.
    notes: list[str] = field(default_factory=list)  # What was assumed or left out.
    # For an OpenAPI operation: its method, its url with {name} holes, and where each of its arguments goes.
    http: JsonObject | None = None


@dataclass(frozen=True)
class ToolImport:
    source: str  # What the text was read as, such as "OpenAPI 3.1".
    tools: list[ImportedTool]
    notes: list[str] = field(default_factory=list)  # About the text as a whole, such as entries left out.
