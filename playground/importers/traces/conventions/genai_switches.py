"""Says which setting makes a tracer of the GenAI conventions write the content of messages."""

from playground.importers.traces.raw_spans import RawSpan

_CAPTURE = "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT"
_OPT_IN = "OTEL_SEMCONV_STABILITY_OPT_IN=gen_ai_latest_experimental"

_GENAI = (
    f"The spans hold no messages. Set {_CAPTURE}=SPAN_ONLY to trace them. "
    "With EVENT_ONLY they go to log records, which are read if they come with the spans."
)
_GENAI_OLDER = (
    "The spans hold no messages, which older instrumentations write to log records. "
    f"Set {_CAPTURE}=true, and export the logs with the spans. "
    f"Newer versions put them on the spans with {_OPT_IN} and {_CAPTURE}=SPAN_ONLY."
)
_PYDANTIC_AI = "The spans hold no content. Use InstrumentationSettings(include_content=True) to trace it."
_OPENLLMETRY = "The spans hold no messages. Set TRACELOOP_TRACE_CONTENT=true to trace them."


def content_switch(span: RawSpan) -> str:
    """Python's console exporter does not print a span's library, so its attributes must tell."""
    if is_from_pydantic_ai(span):
        return _PYDANTIC_AI
    if span.has_key_under("llm.request.type", "llm.is_streaming", "gen_ai.is_streaming", "traceloop."):
        return _OPENLLMETRY
    return _GENAI if "gen_ai.provider.name" in span.attributes else _GENAI_OLDER


def is_from_pydantic_ai(span: RawSpan) -> bool:
    return span.scope == "pydantic-ai" or span.has_key_under("pydantic_ai.", "model_request_parameters")
