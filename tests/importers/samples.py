"""Small conversations with the characters that quoting gets wrong."""

AWKWARD = (
    'It\'s "5 °C" in Zürich 🌧 — 100% $HOME `id` ^ '
    "\\n \\ ! // no # comment, /* nor */ {a: [1,]}\n```\nx\t\u2028"
)
SCHEMA = {
    "type": "object",
    "properties": {"city": {"type": "string", "description": "Its English name."}},
    "required": ["city"],
}
FUNCTION = {"name": "get_weather", "description": "The weather in a city right now.", "parameters": SCHEMA}
CALL = {
    "id": "call_1",
    "type": "function",
    "function": {"name": "get_weather", "arguments": '{"city": "Bern"}'},
}
RESULT = {"role": "tool", "tool_call_id": "call_1", "content": '{"error": null, "celsius": 5}'}

UNANSWERED = {
    "model": "m",
    "messages": [
        {"role": "user", "content": AWKWARD},
        {"role": "assistant", "content": None, "tool_calls": [CALL]},
    ],
    "tools": [{"type": "function", "function": FUNCTION}],
    "temperature": 0.5,
    "stream": False,
}
CHAT = UNANSWERED | {"messages": [*UNANSWERED["messages"], RESULT]}
GEMINI = {
    "contents": [{"role": "user", "parts": [{"text": AWKWARD}]}],
    "tools": [{"functionDeclarations": [FUNCTION]}],
}
REPLY = {
    "id": "chatcmpl-1",
    "object": "chat.completion",
    "choices": [{"index": 0, "message": UNANSWERED["messages"][1], "finish_reason": "tool_calls"}],
}
STREAM = (
    'data: {"object":"chat.completion.chunk","choices":[{"index":0,"delta":{"content":"Grüezi"}}]}\n\n'
    'data: {"object":"chat.completion.chunk","choices":[{"index":0,"delta":{},"finish_reason":"stop"}]}\n\n'
    "data: [DONE]\n\n"
)
REFUSAL = {
    "error": {
        "message": "An assistant message with 'tool_calls' must be followed by tool messages responding to "
        "each 'tool_call_id'. The following tool_call_ids did not have response messages: call_1",
        "type": "invalid_request_error",
        "param": "messages",
    }
}
