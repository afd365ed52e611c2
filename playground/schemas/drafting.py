"""Drafts the definitions of tools from the calls to them, for a conversation that came without any."""

from collections import defaultdict
from collections.abc import Iterable

from playground.core.jsontext import Json
from playground.transcript.messages import UNPRINTED_KEY, Call
from playground.transcript.requests import Tool

from .infer import schema_from_examples


def can_be_drafted(call: Call) -> bool:
    """Only the provider can define a built-in tool."""
    return bool(call.name.strip()) and not call.is_builtin


def draft_tools(calls: Iterable[Call]) -> list[Tool]:
    """Return a guessed tool for each name, in the order of their first calls.

    A draft has no description and no formats. The calls do not tell those, and they would steer a model.
    """
    arguments_by_name: dict[str, list[Json]] = defaultdict(list)
    for call in filter(can_be_drafted, calls):
        arguments_by_name[call.name].append(call.arguments_or(None))
    tools = []
    for name, all_arguments in arguments_by_name.items():
        objects = [each for each in all_arguments if isinstance(each, dict) and UNPRINTED_KEY not in each]
        parameters = schema_from_examples(objects or [{}], with_formats=False)
        tools.append(Tool({"name": name, "parameters": parameters}, guessed=True))
    return tools
