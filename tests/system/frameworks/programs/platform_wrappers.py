"""A tool loop on a vendor's own SDK, traced by the wrappers of LangSmith and Langfuse."""

import json
import subprocess
import sys

import langsmith
import openai
from langsmith.wrappers import wrap_anthropic, wrap_openai
from platforms import LangfuseProject, LangSmithProject

SCHEMA = {"type": "object", "properties": {"port": {"type": "string"}}}
QUESTION = {"role": "user", "content": "When is high tide?"}


def tide(port):
    if port == "Bern":
        raise ValueError("Bern has no coast.")
    return f"{port}: 14:05"


def outcome(tool, arguments):
    try:
        return tool(**arguments)
    except ValueError as error:
        return str(error)


def chat_loop(client, tool):
    messages = [{"role": "system", "content": "Be brief."}, QUESTION]
    tools = [{"type": "function", "function": {"name": "tide", "parameters": SCHEMA}}]
    while True:
        answer = client.chat.completions.create(
            model="gpt-4.1", messages=messages, tools=tools, temperature=0.5
        )
        message = answer.choices[0].message
        if not message.tool_calls:
            return
        messages = [*messages, message]
        for call in message.tool_calls:
            content = outcome(tool, json.loads(call.function.arguments))
            messages.append({"role": "tool", "tool_call_id": call.id, "content": content})


def responses_loop(client, tool):
    items = [QUESTION]
    tools = [{"type": "function", "name": "tide", "parameters": SCHEMA}]
    while True:
        answer = client.responses.create(model="gpt-4.1", instructions="Be brief.", input=items, tools=tools)
        calls = [item for item in answer.output if item.type == "function_call"]
        if not calls:
            return
        items = [*items, *answer.output]
        for call in calls:
            output = outcome(tool, json.loads(call.arguments))
            items.append({"type": "function_call_output", "call_id": call.call_id, "output": output})


def anthropic_loop(client, tool):
    messages = [QUESTION]
    options = {"model": "claude-sonnet-4-5", "max_tokens": 1024, "system": "Be brief."}
    while True:
        answer = client.messages.create(
            messages=messages, tools=[{"name": "tide", "input_schema": SCHEMA}], **options
        )
        results = [
            {"type": "tool_result", "tool_use_id": block.id, "content": outcome(tool, block.input)}
            for block in answer.content
            if block.type == "tool_use"
        ]
        if not results:
            return
        messages = [
            *messages,
            {"role": "assistant", "content": answer.content},
            {"role": "user", "content": results},
        ]


LOOPS = {"chat-completions": chat_loop, "responses": responses_loop, "anthropic": anthropic_loop}


def on_langsmith(api):
    import anthropic  # The process of `patched_loop` starts sooner without it.

    client = wrap_anthropic(anthropic.Anthropic()) if api == "anthropic" else wrap_openai(openai.OpenAI())
    with LangSmithProject() as project, langsmith.tracing_context(enabled=True, client=project.client):
        tool = langsmith.traceable(run_type="tool")(tide)
        langsmith.traceable(name="agent")(lambda: LOOPS[api](client, tool))()
    return project.downloads()


def on_langfuse(api):
    """Langfuse patches OpenAI's SDK for good, so the loop gets a process of its own."""
    command = [sys.executable, sys.argv[0], __file__, "patched_loop", json.dumps({"api": api})]
    return json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL))


def patched_loop(api):
    from langfuse import observe
    from langfuse.openai import OpenAI

    with LangfuseProject() as project:
        tool = observe(as_type="tool")(tide)
        observe(name="agent", as_type="agent")(lambda: LOOPS[api](OpenAI(), tool))()
    return project.downloads()
