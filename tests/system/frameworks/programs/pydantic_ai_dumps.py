"""One run on pydantic-ai, printed in each of the ways in which people print one."""

import base64
import json
import os
import pprint
from datetime import date
from unittest import mock

from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from pydantic import BaseModel
from pydantic_ai import Agent, BinaryContent, ModelRetry
from pydantic_ai.capabilities import Instrumentation
from pydantic_ai.models.instrumented import InstrumentationSettings
from pydantic_ai_loop import model_for
from pydantic_core import to_jsonable_python


class Forecast(BaseModel):
    city: str
    day: date
    warning: str | None = None


def get_weather(city: str) -> Forecast:
    """Gets the weather in a city."""
    if city == "Atlantis":
        raise ModelRetry("There's no such city.")
    return Forecast(city=city, day=date(2026, 1, 2))


class Answer(BaseModel):
    summary: str


async def dumps(api, image, structured=False):
    spans = InMemorySpanExporter()
    with mock.patch.dict(os.environ, {"OTEL_SDK_DISABLED": "false"}):
        tracing = TracerProvider()
    tracing.add_span_processor(SimpleSpanProcessor(spans))
    agent = Agent(
        model_for(api),
        instructions="Be brief.",
        tools=[get_weather],
        output_type=Answer if structured else str,
        retries=3,
        model_settings={"max_tokens": 1024},
        capabilities=[Instrumentation(InstrumentationSettings(tracer_provider=tracing))],
    )
    picture = BinaryContent(base64.b64decode(image), media_type="image/png")
    result = await agent.run(["What is the weather here?", picture])
    messages = result.all_messages()
    return {
        "all_messages_json": result.all_messages_json().decode(),
        "printed bytes": str(result.new_messages_json()),
        "to_jsonable_python": json.dumps(to_jsonable_python(messages), indent=2),
        "printed dicts": str(to_jsonable_python(messages)),
        "repr": repr(messages),
        "pprint": pprint.pformat(messages),
        "one by one": "\n".join(map(repr, messages)),
        "trace": "\n".join(span.to_json() for span in spans.get_finished_spans()),
    }
