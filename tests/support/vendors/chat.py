"""SambaNova and DOS AI, which both speak Chat Completions."""

import json

from tests.support.upstream import event, json_response, stream

from .vendor import (
    Refusal,
    Vendor,
    arguments_text,
    check_choice,
    check_tool_messages,
    demand,
    fragments,
    only_fields,
)

USAGE = {"prompt_tokens": 31, "completion_tokens": 11, "total_tokens": 42}


class ChatVendor(Vendor):
    base_path, path = "/v1", "/v1/chat/completions"
    fields = (
        "model messages tools tool_choice parallel_tool_calls temperature max_tokens stream response_format"
    )
    function_fields = "name description parameters"

    def check(self, body):
        only_fields(body, self.fields)
        for tool in body.get("tools", []):
            only_fields(tool, "type function", "tool")
            demand(tool.get("type") == "function", "A tool's type must be function")
            only_fields(tool.get("function"), self.function_fields, "function")
        named = [
            {"type": "function", "function": {"name": t["function"]["name"]}} for t in body.get("tools", [])
        ]
        check_choice(body.get("tool_choice", "auto"), named)
        demand(body.get("messages"), "messages is required")
        check_tool_messages(body["messages"], self._call_ids)

    def _call_ids(self, message):
        for call in message.get("tool_calls", []):
            only_fields(call, "id type function", "tool call")
            demand(isinstance(call["function"]["arguments"], str), "arguments must be a JSON string")
        return [call["id"] for call in message.get("tool_calls", [])]

    def answer(self, body, turn):
        calls = [
            {"id": self.new_id(), "type": "function", "function": {"name": n, "arguments": arguments_text(a)}}
            for n, a in turn.calls
        ]
        reason = "tool_calls" if calls else "stop"
        head = {"id": "chatcmpl-1", "model": body["model"]}
        if body.get("stream"):
            choices = [{"delta": delta, "finish_reason": None} for delta in self._deltas(turn, calls)]
            choices.append({"delta": {}, "finish_reason": reason})
            chunks = [
                head | {"object": "chat.completion.chunk", "choices": [{"index": 0, **c}]} for c in choices
            ]
            return stream(*map(event, chunks), event("[DONE]"))
        message = {"role": "assistant", "content": turn.text or None} | (
            {"tool_calls": calls} if calls else {}
        )
        choice = {"index": 0, "message": message, "finish_reason": reason}
        return json_response(head | {"object": "chat.completion", "choices": [choice], "usage": USAGE})

    def _deltas(self, turn, calls):
        yield {"role": "assistant"}
        yield from ({"content": piece} for piece in fragments(turn.text))
        for index, call in enumerate(calls):
            yield {"tool_calls": [{"index": index, **call, "function": call["function"] | {"arguments": ""}}]}
            for piece in fragments(call["function"]["arguments"]):
                yield {"tool_calls": [{"index": index, "function": {"arguments": piece}}]}


class Dos(ChatVendor):
    preset, key = "dos", "dos_sk_0123456789abcdef"
    model_names = ("dos-ai",)
    function_fields = "name description parameters strict"

    def error_body(self, refusal):
        return {"error": {"message": refusal.message, "type": refusal.code, "code": refusal.status}}


class SambaNova(ChatVendor):
    preset, key = "sambanova", "5a3b0000-1111-2222-3333-444455556666"
    model_names = (
        "Meta-Llama-3.3-70B-Instruct",
        "Llama-4-Maverick-17B-128E-Instruct",
        "Qwen3-235B",
        "gpt-oss-120b",
        "DeepSeek-V3.1",
        "DeepSeek-V3.2",
        "MiniMax-M2.7",
    )
    fields = f"{ChatVendor.fields} reasoning_effort stream_options chat_template_kwargs"

    def check(self, body):
        super().check(body)  # This refuses a flat named choice and allowed_tools, as gpt-oss-120b does.
        demand(body.get("reasoning_effort", "low") in ("low", "medium", "high"), "Invalid reasoning_effort")
        output = body.get("response_format", {"type": "json_object"})
        if output != {"type": "json_object"}:
            demand(output.get("type") == "json_schema", "Invalid response_format")
            only_fields(output.get("json_schema"), "name description schema strict", "json_schema")
            demand({"name", "schema"} <= set(output["json_schema"]), "json_schema needs a name and a schema")

    def answer(self, body, turn):
        """JSON mode is enforced. A schema is not, strict or otherwise."""
        if body.get("response_format") == {"type": "json_object"} and not turn.calls:
            try:
                json.loads(turn.text)
            except ValueError:
                raise Refusal("Model did not output valid JSON") from None
        return super().answer(body, turn)
