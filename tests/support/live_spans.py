"""Spans in the GenAI conventions as a program would send them, and the means to compare their sessions."""

import json
from itertools import count

from playground.transcript import codec

_START_NS = 1_790_000_000 * 10**9
_STEP_NS = 10**8


def attributes(values):
    def tagged(value):
        if isinstance(value, int):
            return {"intValue": str(value)}
        return {"stringValue": value if isinstance(value, str) else json.dumps(value)}

    return [{"key": name, "value": tagged(value)} for name, value in values.items()]


def export_of(spans):
    return {"resourceSpans": [{"scopeSpans": [{"scope": {"name": "tests"}, "spans": list(spans)}]}]}


def user(text):
    return {"role": "user", "parts": [{"type": "text", "content": text}]}


def answer(text):
    return {"role": "assistant", "parts": [{"type": "text", "content": text}]}


class Program:
    """Its `spans` are in the order in which they ended, as an exporter gets them."""

    def __init__(self, number=1):
        self.spans = []
        self._numbers = count(number * 10**6)
        self._ticks = count(number * 1000)
        self.new_trace()

    def new_trace(self):
        self.trace_id = f"{next(self._numbers):032x}"

    def _now(self):
        return str(_START_NS + next(self._ticks) * _STEP_NS)

    def begin(self, name, parent=None):
        ids = {"traceId": self.trace_id, "spanId": f"{next(self._numbers):016x}"}
        if parent:
            ids["parentSpanId"] = parent["spanId"]
        return ids | {"name": name, "startTimeUnixNano": self._now()}

    def end(self, span, values=()):
        span |= {"endTimeUnixNano": self._now(), "attributes": attributes(dict(values))}
        self.spans.append(span)
        return span

    def chat(self, parent, sent, reply, tools=()):
        values = {
            "gen_ai.operation.name": "chat",
            "gen_ai.provider.name": "openai",
            "gen_ai.request.model": "gpt-4o-mini",
            "gen_ai.usage.input_tokens": 10 * len(sent),
            "gen_ai.usage.output_tokens": 5,
            "gen_ai.input.messages": sent,
            "gen_ai.output.messages": [reply],
        }
        if tools:
            values["gen_ai.tool.definitions"] = [
                {"type": "function", "name": name, "parameters": {"type": "object"}} for name in tools
            ]
        return self.end(self.begin("chat", parent), values)

    def agent(self, parent, history, plan, *, window=None, tools=(), trace_for_each_call=False):
        """Runs a loop, and adds to `history`. Each turn of `plan` lists its calls.

        A call is a tool's name, or the plan of a sub-agent. `window` keeps that many last messages.
        """

        def chat(reply):
            if trace_for_each_call:
                self.new_trace()
            sent = [history[0], *history[1:][-window:]] if window else history
            self.chat(parent, list(sent), reply, tools)
            history.append(reply)

        for turn in plan:
            calls = [self._call(each) for each in turn]
            chat({"role": "assistant", "parts": calls})
            results = [self._run(parent, call, each) for call, each in zip(calls, turn, strict=True)]
            history.append({"role": "tool", "parts": results})
        text = f"That is all about case {next(self._numbers)}."
        chat(answer(text))
        return text

    def _call(self, planned):
        number = next(self._numbers)
        name = planned if isinstance(planned, str) else "research"
        arguments = {"input": f"Find out all about matter {number}"}
        return {"type": "tool_call", "id": f"call_{number}", "name": name, "arguments": arguments}

    def _run(self, parent, call, planned):
        span = self.begin(f"execute_tool {call['name']}", parent)
        if isinstance(planned, str):
            self.end(self.begin("SELECT orders", span), {"db.system.name": "sqlite"})
            output = f"Result of {call['id']}"
        else:
            output = self.agent(span, [user(call["arguments"]["input"])], planned, tools=["search"])
        values = {
            "gen_ai.operation.name": "execute_tool",
            "gen_ai.tool.name": call["name"],
            "gen_ai.tool.call.id": call["id"],
            "gen_ai.tool.call.result": output,
        }
        self.end(span, values)
        return {"type": "tool_call_response", "id": call["id"], "response": output}

    def request(self, history, plan, **options):
        """A web request in which an agent runs."""
        self.new_trace()
        root = self.begin("POST /chat")
        self.agent(root, history, plan, **options)
        self.end(root, {"http.request.method": "POST"})
        return self


def outline(file):
    """Returns all that a session file says, without its ids and the times when it was stored."""

    def tools_of(entry):
        return [codec.to_json(file.tool(use)) for use in entry.get("tools", ())]

    def exchange(entry):
        setup = next(each for each in file.entries("setups") if each["id"] == entry["setup"])
        reply = dict(entry.get("reply", {}))
        if "message" in reply:
            reply["message"] = file.messages[reply["message"]]["parts"]
        resolved = {"setup": (setup.get("settings"), tools_of(setup)), "reply": reply, "branch": None}
        return entry | resolved | {"context": file.context_of(entry["number"])}

    def branch(entry):
        depths = {message["id"]: depth for depth, message in enumerate(file.path(entry["id"]), 1)}
        names = ("name", "fork_depth", "read_as", "preset", "dialect", "settings")
        return {name: entry.get(name) for name in names} | {
            "messages": file.history(entry["id"]),
            "context": file.context(entry["id"]),
            "tools": tools_of(entry),
            "exchanges": [
                exchange(each) for each in file.exchanges.values() if each["branch"] == entry["id"]
            ],
            "tool_runs": sorted(
                (depths[run["message"]], json.dumps(run | {"message": None}))
                for run in file.entries("tool_runs")
                if run["message"] in depths
            ),
            "sub_agents": [
                (depths[each["message"]], each.get("call_id"), each["evidence"], conversation(each))
                for each in file.entries("sub_agents")
                if each["caller"] == entry["id"]
            ],
        }

    def conversation(owner):
        branches = sorted(owner["branches"], key=lambda entry: entry["name"])
        current = file.branch(owner["current_branch"])["name"]
        return {
            "title": owner.get("title"),
            "current": current,
            "branches": [branch(each) for each in branches],
        }

    return conversation(file.data)
