"""An agent whose spans go out through OpenTelemetry's own exporter, which is given nothing but variables."""

import logging
import os
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from unittest import mock

import otel_traces
from opentelemetry.exporter.otlp.proto.http._log_exporter import OTLPLogExporter
from opentelemetry.exporter.otlp.proto.http.metric_exporter import OTLPMetricExporter
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
from opentelemetry.sdk._logs import LoggerProvider
from opentelemetry.sdk._logs.export import SimpleLogRecordProcessor
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from pydantic_ai import Agent
from pydantic_ai.models.instrumented import InstrumentationSettings, InstrumentedModel


@contextmanager
def _exporting(variables):
    """Yields the providers of traces, metrics and logs, and the list of what their exporters complain of."""
    complaints = BufferingHandler(1000)
    complaints.setLevel(logging.WARNING)
    logger = logging.getLogger("opentelemetry")
    logger.addHandler(complaints)
    with mock.patch.dict(os.environ, variables | {"OTEL_SDK_DISABLED": "false"}):
        traces = TracerProvider()
        traces.add_span_processor(SimpleSpanProcessor(OTLPSpanExporter()))
        metrics = MeterProvider([PeriodicExportingMetricReader(OTLPMetricExporter())])
        logs = LoggerProvider()
        logs.add_log_record_processor(SimpleLogRecordProcessor(OTLPLogExporter()))
        try:
            yield traces, metrics, logs, complaints.buffer
        finally:
            for provider in (traces, metrics, logs):
                provider.shutdown()
            logger.removeHandler(complaints)


async def tool_loop(variables):
    """Returns the exporters' complaints."""

    def get_weather(city: str) -> str:
        """Gets the weather in a city."""
        return f"Sunny in {city}"

    with _exporting(variables) as (traces, metrics, logs, complaints):
        settings = InstrumentationSettings(tracer_provider=traces, meter_provider=metrics)
        agent = Agent(InstrumentedModel("openai-chat:gpt-4.1", settings), tools=[get_weather])
        with traces.get_tracer("web").start_as_current_span("POST /chat"):
            await agent.run("What is the weather in Oslo?")
        logs.get_logger("web").emit(body="An ordinary line.")
    return [record.getMessage() for record in complaints]


async def loop_with_log_events(variables):
    """Each call is a trace of its own, and its content goes to a log record. Returns the complaints."""
    content = {"OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT": "EVENT_ONLY"}
    with _exporting(variables | content) as (traces, metrics, logs, complaints):
        instrumentor = OpenAIInstrumentor()
        instrumentor.instrument(tracer_provider=traces, meter_provider=metrics, logger_provider=logs)
        try:
            await otel_traces.chat_loop("chat-completions")
        finally:
            instrumentor.uninstrument()
    return [record.getMessage() for record in complaints]
