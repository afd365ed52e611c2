"""Where a tool has descriptions, and how a model's answer becomes new texts for them.

Nothing but text is ever taken from an answer, and only for a place that the original tool has. So whatever
the model writes, no name, type or other keyword can change.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

from playground.core import pointers
from playground.core.jsontext import Json, JsonObject
from playground.schemas.walk import subschemas
from playground.suites.answers import UnusableAnswer, json_values
from playground.transcript.requests import Tool

# For each tool's name, its new descriptions by the pointer of what they describe. The tool itself is "".
Rewrite = dict[str, dict[str, str]]

MAX_DESCRIPTION = 1024  # Some providers refuse a longer one. A description that is longer may stay as long.


def descriptions_of(tool: Tool) -> dict[str, str]:
    """Returns each description that may be rewritten. One that may be added is empty."""
    described = {"": tool.definition}
    for pointer, schema in subschemas(tool.definition.get("parameters")):
        # Strict mode refuses a description beside a $ref, so none is added there.
        is_parameter = pointers.parent(pointer).endswith("/properties") and "$ref" not in schema
        if is_parameter or "description" in schema:
            described[f"/parameters{pointer}"] = schema
    texts = {pointer: node.get("description", "") for pointer, node in described.items()}
    return {pointer: text for pointer, text in texts.items() if isinstance(text, str)}


def parameter_name(pointer: str) -> str:
    """Returns "address.city" for the pointer of that nested parameter."""
    names = []
    steps = iter(pointers.split(pointer)[1:])
    for step in steps:
        names.append(next(steps) if step == "properties" else step)
    return ".".join(names) or "parameters"


def rewritten(tool: Tool, texts: Mapping[str, str]) -> Tool:
    if not texts:
        return tool
    definition = deepcopy(tool.definition)
    for pointer, text in texts.items():
        pointers.resolve(definition, pointer)["description"] = text
    return replace(tool, definition=definition)


def apply_rewrite(tools: Sequence[Tool], rewrite: Rewrite) -> list[Tool]:
    return [rewritten(tool, rewrite.get(tool.name, {})) for tool in tools]


def _entries(value: Json) -> Iterator[tuple[str, JsonObject]]:
    """Yields each tool's name with what was written for it, in any of the layouts that models use."""
    if isinstance(value, list):
        for item in value:
            yield from _entries(item)
    elif isinstance(value, dict) and isinstance(value.get("name"), str):
        yield value["name"], value
    elif isinstance(value, dict):
        for key, item in value.items():
            if isinstance(item, str):
                yield key, {"description": item}
            elif (
                isinstance(item, dict) and "name" not in item and item.keys() & {"description", "parameters"}
            ):
                yield key, item
            else:
                yield from _entries(item)


def _text_for(entry: JsonObject, pointer: str) -> str:
    """A parameter is looked for at its place in the schema, and then simply by its name."""
    for place in (pointer, pointers.join("/parameters", parameter_name(pointer))):
        try:
            node = pointers.resolve(entry, place)
        except LookupError:
            continue
        text = node.get("description") if isinstance(node, dict) else node
        return text.strip() if isinstance(text, str) else ""
    return ""


def read_rewrite(answer: str, tools: Sequence[Tool]) -> Rewrite:
    """Returns the descriptions of these tools that the answer changes. Raises UnusableAnswer for none."""
    entries = dict(entry for value in json_values(answer) for entry in _entries(value))
    rewrite: Rewrite = {}
    for tool in tools:
        for pointer, old in descriptions_of(tool).items():
            new = _text_for(entries.get(tool.name, {}), pointer)
            if len(new) > max(MAX_DESCRIPTION, len(old)):
                raise UnusableAnswer(
                    f"The model wrote a description of {len(new):,} characters for {tool.name}. "
                    f"The limit is {MAX_DESCRIPTION:,}."
                )
            if new and new != old.strip():
                rewrite.setdefault(tool.name, {})[pointer] = new
    if not rewrite:
        raise UnusableAnswer.lacking("new description for a confused tool", answer)
    return rewrite
