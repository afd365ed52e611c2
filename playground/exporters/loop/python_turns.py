"""One request and its calls in Python, for each dialect."""

TURNS = {
    "chat-completions": """
    reply = client.chat.completions.create(messages=history, **settings)
    if not reply.choices:
        raise RuntimeError(f"The reply holds no message: {reply.to_json()}")
    message = reply.choices[0].message
    history.append(message.to_dict(warnings=False))  # Whole, since reasoning may have to go back.
    if not message.tool_calls:
        return message.content or message.refusal or ""
    for call in message.tool_calls:
        result = run_tool(call.function.name, call.function.arguments)
        history.append({"role": "tool", "tool_call_id": call.id, "content": as_text(result)})
    return None
""",
    "responses": """
    reply = client.responses.create(input=history, **settings)
    if reply.error:
        raise RuntimeError(f"The response failed: {reply.error}")
    history += [item.to_dict() for item in reply.output]  # Every item, since reasoning must go back.
    calls = [item for item in reply.output if item.type == "function_call"]
    if not calls:
        return reply.output_text
    for call in calls:
        output = as_text(run_tool(call.name, call.arguments))
        history.append({"type": "function_call_output", "call_id": call.call_id, "output": output})
    return None
""",
    "anthropic": """
    reply = client.messages.create(messages=history, **settings)
    # Every block, since thinking must go back with its signature.
    history.append({"role": "assistant", "content": [block.to_dict() for block in reply.content]})
    if reply.stop_reason == "pause_turn":
        return None
    calls = [block for block in reply.content if block.type == "tool_use"]
    if not calls:
        return "".join(block.text for block in reply.content if block.type == "text")
    if reply.stop_reason == "max_tokens":
        raise RuntimeError("The token limit cut a call short. Raise max_tokens.")
    results = []
    for call in calls:
        result = run_tool(call.name, call.input)
        block = {"type": "tool_result", "tool_use_id": call.id, "content": as_text(result)}
        results.append({**block, "is_error": True} if is_error(result) else block)
    history.append({"role": "user", "content": results})
    return None
""",
    "gemini": """
    reply = client.models.generate_content(model=MODEL, contents=history, config=settings)
    if not reply.candidates or not reply.candidates[0].content:
        raise RuntimeError(f"The reply holds no message: {reply.to_json_dict()}")
    history.append(reply.candidates[0].content)  # Whole, since thought signatures must go back.
    if not reply.function_calls:
        return reply.text or ""
    parts = []
    for call in reply.function_calls:
        result = run_tool(call.name, call.args)
        response = result if is_error(result) else {"output": result}
        parts.append({"functionResponse": {"id": call.id, "name": call.name, "response": response}})
    history.append({"role": "user", "parts": parts})
    return None
""",
    "aitronos": """
    blocks = post({**settings, "inputs": history, "stream": False}, "response")
    if isinstance(blocks, str):
        blocks = [{"type": "text", "text": blocks}]
    calls = [block for block in blocks if block.get("type") == "tool_use"]
    if not calls:
        text = "".join(block["text"] for block in blocks if block.get("type") == "text")
        history.append({"role": "assistant", "content": text})
        return text
    history.append({"role": "assistant", "content": blocks})
    for call in calls:
        result = run_tool(call["name"], call.get("input"))
        history.append({"role": "tool", "tool_call_id": call["id"], "content": as_text(result)})
    return None
""",
    "incredible": """
    items = post({**settings, "messages": history, "stream": False}, "result")["response"]
    history += items
    done = [item["function_call_id"] for item in items if "function_call_results" in item]
    batches = [item for item in items if "function_calls" in item and item["function_call_id"] not in done]
    if not batches:
        return "".join(item["content"] for item in items if item.get("role") == "assistant")
    for batch in batches:  # One id covers a batch, and its results are matched by position.
        results = [run_tool(call["name"], call.get("input")) for call in batch["function_calls"]]
        history.append(
            {
                "type": "function_call_result",
                "function_call_id": batch["function_call_id"],
                "function_call_results": results,
            }
        )
    return None
""",
}

HELPERS = {
    "as_text": """
def as_text(result):
    return result if isinstance(result, str) else json.dumps(result, ensure_ascii=False)
""",
    "is_error": """
def is_error(result):
    return isinstance(result, dict) and bool(result.get("error"))
""",
    "post": '''
def post(body, field):
    """Send one request, and return this field of its reply."""
    reply = client.post(URL, json=body)
    if not reply.is_success or field not in reply.json():
        raise RuntimeError(f"HTTP {reply.status_code}: {reply.text}")
    return reply.json()[field]
''',
}
