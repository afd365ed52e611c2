"""Spans as the trace readers give them, for tests of what is built from them."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from playground.importers.dumps.values import DumpedMessage, DumpedTool, ReplyFacts, ToolRun
from playground.importers.sessions import read_session
from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_single_value
from playground.importers.traces import sessions
from playground.importers.traces.values import AgentRun, ModelCall, TraceSpan
from playground.transcript.messages import Call, Message, Result, Text
from playground.transcript.requests import Settings, Tool

START = datetime(2026, 3, 1, 9, 30, tzinfo=UTC)


def place(name):
    """Return a place whose pointer is /name."""
    return parse_single_value(SourceText.whole(json.dumps({name: "here"}))).child(name)


def _dumped(name, role, *parts):
    return DumpedMessage(Message(role, parts), place(name))


def user(text):
    return _dumped("prompt", "user", Text(text))


def says(text):
    return _dumped("answer", "assistant", Text(text))


def calls(*ids, name="lookup", arguments='{"order": 1}'):
    return _dumped(f"call-{ids[0]}", "assistant", *(Call("", name, arguments, each) for each in ids))


def result(call_id, content="It has shipped."):
    return _dumped(f"result-{call_id}", "tool", Result(None, content, wire_id=call_id))


def _span(span_id, parent, second, activity, trace, **fields):
    started = START + timedelta(seconds=second)
    ended = started + timedelta(seconds=0.5)
    span = TraceSpan(trace, span_id, parent, "span", place(span_id), "a trace", started, ended, activity)
    return replace(span, **fields)


def model(second, sent, answer=None, *, parent="", trace="t", system="", tools=("lookup",), **more):
    """The span's id is m and its second. `more` are fields of the facts, the call or the span."""
    facts = {name: more.pop(name) for name in ("error", "status", "ending", "id") if name in more}
    definitions = [{"name": name, "description": f"Use {name} to find an order's state."} for name in tools]
    call = ModelCall(
        sent=tuple(sent),
        tools=tuple(DumpedTool(Tool(each), place(f"tool-{each['name']}")) for each in definitions),
        settings=Settings(model="small", system=system, extra=more.pop("extra", {})),
        answer=answer,
        facts=ReplyFacts(duration_ms=500, **facts),
        is_sent_partial=more.pop("is_sent_partial", False),
    )
    return _span(f"m{second}", parent, second, call, trace, **more)


def tool(second, call_id, *, parent="", name="lookup", **fields):
    """The span's id is t and its second."""
    run = ToolRun(place(f"t{second}"), name, call_id, duration_ms=20, **fields)
    return _span(f"t{second}", parent, second, run, "t")


def agent(span_id, *, parent="", **fields):
    return _span(span_id, parent, 0, AgentRun(**fields), "t")


def session_of(spans):
    (document,) = sessions.build(spans)
    return read_session(document.body)
