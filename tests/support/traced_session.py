"""A session file as a trace gives it: two reported exchanges, no tool definitions, and two tool runs."""

import copy

from playground.importers.sessions import read_session

TRACEBACK = """\
TimeoutError: the warehouse did not answer
Traceback (most recent call last):
  File "shop.py", line 12, in check_stock
TimeoutError: <b>the warehouse</b> did not answer"""


def _call(number, name, arguments):
    return {
        "type": "call",
        "id": f"c{number}",
        "name": name,
        "arguments": arguments,
        "wire_id": f"call_{number}",
    }


def _result(number, content):
    return {"type": "result", "call_id": f"c{number}", "content": content, "wire_id": f"call_{number}"}


def _exchange(number, depth, second, usage):
    return {
        "number": number,
        "branch": 1,
        "setup": 1,
        "depth": depth,
        "state": "answered",
        "reported": {"by": "trace", "vendor": "openai", "reply_id": f"reply-{number}"},
        "started": f"2026-03-01T10:00:0{second}.000Z",
        "duration_ms": 900.0,
        "reply": {"ending": "complete", "message": depth + 1, "usage": usage},
    }


_CALLS = [_call(1, "lookup_order", '{"order_id": 1042}'), _call(2, "check_stock", '{"sku": "A-7"}')]
_SETTINGS = {"model": "gpt-4o-mini"}
_DATA = {
    "format": "toolstep-session",
    "version": 2,
    "title": "Where is order 1042?",
    "branches": [
        {
            "id": 1,
            "head": 4,
            "read_as": {
                "label": "an OpenTelemetry trace",
                "lacks": ["tools"],
                "notes": ["One span was cut."],
            },
            "dialect": "chat-completions",
            "settings": _SETTINGS,
        }
    ],
    "messages": [
        {"id": 1, "role": "user", "parts": [{"type": "text", "text": "Where is order 1042?"}]},
        {"id": 2, "parent": 1, "role": "assistant", "parts": _CALLS},
        {
            "id": 3,
            "parent": 2,
            "role": "tool",
            "parts": [_result(1, '{"status": "late"}'), _result(2, "Unknown")],
        },
        {"id": 4, "parent": 3, "role": "assistant", "parts": [{"type": "text", "text": "It is late."}]},
    ],
    "setups": [{"id": 1, "dialect": "chat-completions", "settings": _SETTINGS}],
    "exchanges": [
        _exchange(1, 1, 0, {"input_tokens": 120, "output_tokens": 30, "cache_write_tokens": 100}),
        _exchange(2, 3, 4, {"input_tokens": 180, "output_tokens": 8}),
    ],
    "tool_runs": [
        {"message": 2, "call_id": "c1", "started": "2026-03-01T10:00:01.000Z", "duration_ms": 240.0},
        {
            "message": 2,
            "call_id": "c2",
            "started": "2026-03-01T10:00:01.000Z",
            "duration_ms": 2800.0,
            "exception": TRACEBACK,
        },
    ],
}


def data():
    return copy.deepcopy(_DATA)


def dump_data():
    """The same conversation as a bare list of messages tells it, with no times and no usage."""
    dump = data()
    del dump["tool_runs"]
    dump["branches"][0]["read_as"] = {"label": "LangChain messages", "lacks": ["tools", "usage", "timings"]}
    for exchange in dump["exchanges"]:
        exchange["reported"] = {"by": "dump"}
        del exchange["started"], exchange["duration_ms"], exchange["reply"]["usage"]
    return dump


def failed_data():
    """The second request was refused, so the conversation ends with the results."""
    failed = data()
    failed["branches"][0]["head"] = 3
    del failed["messages"][3]
    failure = {"cause": "The request failed.", "words": "Rate limit reached.", "code": "rate-limited"}
    failed["exchanges"][1] |= {"state": "failed", "failure": failure, "reply": {"status": 429}}
    return failed


def file():
    return read_session(data())
