"""Reads the tool definitions of a span, which each library spells in its own way."""

from playground.core import jsontext
from playground.dialects.json_access import as_object, as_string, omit_none
from playground.importers.dumps.values import DumpedTool
from playground.importers.text.values import PastedValue, gather
from playground.importers.traces import payloads
from playground.transcript.requests import Tool

from .reading import SpanReading

_SCHEMA_KEYS = ("parameters", "inputSchema", "input_schema", "parameters_json_schema")
_NO_SCHEMAS = "The trace names the tools, but does not hold their parameters."


def read_tools(reading: SpanReading, entries: list[PastedValue]) -> tuple[DumpedTool, ...] | None:
    """Each entry is an object or its JSON. Return None unless all are whole, since some would mislead."""
    definitions = [whole for entry in entries if (whole := reading.whole(entry))]
    if not definitions or len(definitions) < len(entries):
        return None
    tools = [tool for each in definitions for tool in _read_tool(each)]
    functions = [each.tool for each in tools if not each.tool.builtin_of]
    if functions and not any("parameters" in tool.definition for tool in functions):
        reading.notes.append(_NO_SCHEMAS)
        return None
    return tuple(tools) or None


def _read_tool(pasted: PastedValue) -> tuple[DumpedTool, ...]:
    fields = as_object(as_object(pasted.value).get("function")) or as_object(pasted.value)
    if as_object(pasted.value).get("type", "function") != "function" or not as_string(fields.get("name")):
        return payloads.read_tools(gather(pasted, [pasted]))  # It is a provider's own tool, or a group.
    schema = next((fields[key] for key in _SCHEMA_KEYS if fields.get(key) is not None), None)
    definition = omit_none(
        name=fields["name"],
        description=fields.get("description"),
        parameters=jsontext.parse_or(schema, schema) if isinstance(schema, str) else schema,
        strict=fields.get("strict"),
    )
    return (DumpedTool(Tool(definition), pasted),)
