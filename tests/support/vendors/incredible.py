from tests.support.upstream import event, json_response, stream

from .vendor import Vendor, demand, fragments, only_fields


class Incredible(Vendor):
    """It remembers its last reply, and refuses a next request that does not echo all of it."""

    preset, key = "incredible", "inc-0123456789abcdef"
    path = "/v1/chat-completion"
    model_names = ("small-1", "small-2")

    _last_items = ()

    def error_body(self, refusal):
        return {"error": refusal.message}

    def check(self, body):
        only_fields(
            body, "model messages functions system stream max_tokens temperature tool_choice thinking"
        )
        for function in body.get("functions", []):
            demand(set(function) == {"name", "description", "parameters"}, "Invalid function schema")
        demand(body.get("messages"), "messages is required")
        self._check_batches(body["messages"])
        if any(item.get("type") == "function_call" for item in self._last_items):
            echoed = [item for item in body["messages"] if item in self._last_items]
            demand(echoed[-len(self._last_items) :] == self._last_items, "Add ALL items from the response")

    def _check_batches(self, items):
        waiting = {}
        for item in items:
            if item.get("type") == "function_call":
                demand(
                    all(set(c) == {"name", "input"} for c in item["function_calls"]), "Invalid function call"
                )
                waiting[item["function_call_id"]] = len(item["function_calls"])
            elif item.get("type") == "function_call_result":
                expected = waiting.pop(item.get("function_call_id"), None)
                demand(
                    expected == len(item["function_call_results"]), "Give one result for each call of the id"
                )
            elif item.get("role") == "function":
                demand(item.get("name") and isinstance(item.get("content"), str), "Invalid function message")
            elif "type" not in item:
                demand(item.get("role") in ("user", "assistant"), "Unknown role")
                demand(isinstance(item.get("content"), str), "content must be a string")
        demand(not waiting, f"Function calls with no result: {list(waiting)}")

    def answer(self, body, turn):
        said = [{"role": "assistant", "content": turn.text}] if turn.text else []
        done = list(turn.server_side)
        if turn.calls:
            calls = [{"name": name, "input": arguments} for name, arguments in turn.calls]
            done.append({"type": "function_call", "function_call_id": self.new_id(), "function_calls": calls})
        self._last_items = said + done
        if body.get("stream"):
            pieces = [{"type": "text_chunk", "content": piece} for piece in fragments(turn.text)]
            return stream(*(event({"content": content}) for content in [*pieces, *done, "[DONE]"]))
        thinking = {"thinking": turn.thinking} if turn.thinking else {}
        return json_response({"result": {**thinking, "response": self._last_items}})
