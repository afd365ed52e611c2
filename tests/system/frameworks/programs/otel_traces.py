"""One run with an image, parallel calls and a tool that raises, as each tracer records it."""

import base64
import contextlib
import inspect
import json
import os
import pkgutil
from unittest import mock

from opentelemetry.exporter.otlp.proto.common.trace_encoder import encode_spans
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

QUESTION = "What is the weather in these places?"
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
PIXEL_URL = f"data:image/png;base64,{PIXEL}"
CHAT_QUESTION = {
    "role": "user",
    "content": [{"type": "text", "text": QUESTION}, {"type": "image_url", "image_url": {"url": PIXEL_URL}}],
}
RESPONSES_QUESTION = {
    "role": "user",
    "content": [{"type": "input_text", "text": QUESTION}, {"type": "input_image", "image_url": PIXEL_URL}],
}
FUNCTION = {
    "name": "get_weather",
    "description": "Gets the weather in a city.",
    "parameters": {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]},
}


def get_weather(city: str) -> str:
    """Gets the weather in a city."""
    if city == "Atlantis":
        raise ValueError("No such city")
    return f"Sunny in {city}"


def result_of(arguments):
    try:
        return get_weather(**json.loads(arguments))
    except ValueError as error:
        return f"Error: {error}"


async def chat_loop(api):
    from openai import OpenAI

    messages = [{"role": "system", "content": "Be brief."}, CHAT_QUESTION]
    tools = [{"type": "function", "function": FUNCTION}]
    while True:
        reply = OpenAI().chat.completions.create(
            model="gpt-4.1", messages=messages, tools=tools, temperature=0.5
        )
        message = reply.choices[0].message
        if not message.tool_calls:
            return
        messages.append(message)
        for call in message.tool_calls:
            content = result_of(call.function.arguments)
            messages.append({"role": "tool", "tool_call_id": call.id, "content": content})


async def responses_loop(api):
    from openai import OpenAI

    items = [RESPONSES_QUESTION]
    tools = [{"type": "function", **FUNCTION}]
    while True:
        reply = OpenAI().responses.create(
            model="gpt-4.1", instructions="Be brief.", input=items, tools=tools, temperature=0.5
        )
        calls = [item for item in reply.output if item.type == "function_call"]
        if not calls:
            return
        items += reply.output
        for call in calls:
            output = result_of(call.arguments)
            items.append({"type": "function_call_output", "call_id": call.call_id, "output": output})


async def openai_loop(api):
    await (responses_loop if api == "responses" else chat_loop)(api)


async def langgraph_loop(api):
    from langchain.agents import create_agent
    from langchain.agents.middleware import ToolRetryMiddleware
    from langgraph_loop import model_for

    model = model_for(api)
    model.temperature = 0.5
    report_errors = ToolRetryMiddleware(max_retries=0, on_failure=lambda error: f"Error: {error}")
    agent = create_agent(model, [get_weather], system_prompt="Be brief.", middleware=[report_errors])
    agent.invoke({"messages": [CHAT_QUESTION]})


async def agents_loop(api):
    from agents import Agent, ModelSettings, Runner, function_tool
    from openai_agents_loop import model_for

    agent = Agent(
        name="Forecaster",
        instructions="Be brief.",
        model=model_for(api),
        model_settings=ModelSettings(temperature=0.5),
        tools=[function_tool(get_weather)],
    )
    await Runner.run(agent, [RESPONSES_QUESTION])


async def pydantic_ai_loop(api):
    from pydantic_ai import Agent, BinaryContent, ModelRetry, Tool
    from pydantic_ai_loop import model_for

    def ask_again_on_errors(city: str) -> str:
        try:
            return get_weather(city)
        except ValueError as error:
            raise ModelRetry(str(error)) from error

    agent = Agent(
        model_for(api),
        instructions="Be brief.",
        tools=[Tool(ask_again_on_errors, name="get_weather", description=FUNCTION["description"])],
        model_settings={"max_tokens": 1024, "temperature": 0.5},
    )
    await agent.run([QUESTION, BinaryContent(base64.b64decode(PIXEL), media_type="image/png")])


INSTRUMENTORS = {
    "genai-openai": "opentelemetry.instrumentation.genai.openai:OpenAIInstrumentor",
    "genai-langchain": "opentelemetry.instrumentation.genai.langchain:LangChainInstrumentor",
    "openinference-openai": "openinference.instrumentation.openai:OpenAIInstrumentor",
    "openinference-langchain": "openinference.instrumentation.langchain:LangChainInstrumentor",
    "openinference-agents": "openinference.instrumentation.openai_agents:OpenAIAgentsInstrumentor",
}
LOOPS = {
    "genai-openai": openai_loop,
    "genai-langchain": langgraph_loop,
    "openinference-openai": openai_loop,
    "openinference-langchain": langgraph_loop,
    "openinference-agents": agents_loop,
    "pydantic-ai": pydantic_ai_loop,
}


@contextlib.contextmanager
def instrumented(tracer, provider, settings):
    """Other scenarios share this process, so all of it is undone afterwards."""
    with contextlib.ExitStack() as undo:
        if tracer == "pydantic-ai":
            from pydantic_ai import Agent, InstrumentationSettings

            Agent.instrument_all(InstrumentationSettings(tracer_provider=provider, **settings))
            undo.callback(Agent.instrument_all, False)
        else:
            instrumentor = pkgutil.resolve_name(INSTRUMENTORS[tracer])()
            instrumentor.instrument(tracer_provider=provider, raise_exception_on_conflict=True)
            undo.callback(instrumentor.uninstrument)
        if tracer == "openinference-agents":
            from agents import set_tracing_disabled

            # The instrumentation has taken the place of the SDK's own exporter, so nothing is uploaded.
            set_tracing_disabled(False)
            undo.callback(set_tracing_disabled, True)
        yield


async def traced_run(tracer, api, variables=None, program=None, options=None, **settings):
    """Returns the spans as the console exporter prints them, and as OTLP protobuf in Base64.

    `program` names another scenario to run with `options`, as module:function.
    """
    from anthropic import APIStatusError as AnthropicError
    from openai import APIStatusError as OpenAIError
    from pydantic_ai import ModelHTTPError

    run = pkgutil.resolve_name(program) if program else LOOPS[tracer]
    exporter = InMemorySpanExporter()
    with mock.patch.dict(os.environ, {"OTEL_SDK_DISABLED": "false", **(variables or {})}):
        provider = TracerProvider()
        provider.add_span_processor(SimpleSpanProcessor(exporter))
        refusals = contextlib.suppress(AnthropicError, OpenAIError, ModelHTTPError)
        with instrumented(tracer, provider, settings), refusals:
            result = run(api, **(options or {}))
            if inspect.iscoroutine(result):
                await result
    spans = exporter.get_finished_spans()
    return {
        "console": "".join(f"{span.to_json()}\n" for span in spans),
        "protobuf": base64.b64encode(encode_spans(spans).SerializeToString()).decode(),
    }
