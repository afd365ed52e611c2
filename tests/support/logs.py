"""Logs of several conversations, each about one city, so that a test can tell whose reply a request got."""

import json
import re

from playground.importers.reader import read

CITIES = ("Bern", "Oslo", "Rome")


def call_of(city, tool="weather"):
    function = {"name": tool, "arguments": json.dumps({"city": city})}
    return {
        "role": "assistant",
        "tool_calls": [{"id": f"call_{city}", "type": "function", "function": function}],
    }


def ask(city, tool="weather", model="m"):
    schema = {
        "type": "object",
        "properties": {"city": {"type": "string", "description": "Its English name."}},
    }
    function = {
        "name": tool,
        "description": "Looks the city up, and gives today's figures.",
        "parameters": schema,
    }
    return {
        "model": model,
        "messages": [{"role": "user", "content": f"It's {city} {{today}}?"}],
        "tools": [{"type": "function", "function": function}],
    }


def ask_again(city):
    result = {"role": "tool", "tool_call_id": f"call_{city}", "content": "Mild."}
    return ask(city) | {"messages": [*ask(city)["messages"], call_of(city), result]}


def _reply(city, message, finish_reason, model):
    choice = {"index": 0, "message": message, "finish_reason": finish_reason}
    return {"id": f"chatcmpl-{city}", "object": "chat.completion", "model": model, "choices": [choice]}


def calls(city, tool="weather", model="m"):
    return _reply(city, call_of(city, tool), "tool_calls", model)


def answers(city, model="m"):
    """Only its id names the city, so its words are no help in pairing it."""
    return _reply(city, {"role": "assistant", "content": "Mild."}, "stop", model)


def lines(*records):
    return "".join((each if isinstance(each, str) else json.dumps(each)) + "\n" for each in records)


def city_in(value):
    found = re.search("|".join(CITIES), str(value))
    return found.group() if found else None


def pairs(text):
    """For each document, the city of its request and that of its reply, and "guess" if that is one."""
    return [
        (city_in(each.body), city_in(each.reply), *(["guess"] if each.is_pairing_guessed else []))
        for each in read(text)
    ]
