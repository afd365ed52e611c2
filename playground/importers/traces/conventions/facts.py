"""Reads what all conventions say in much the same way: the model, settings, usage, times and errors."""

from dataclasses import replace

from playground.core.jsontext import Json
from playground.dialects.encoding import errors
from playground.dialects.json_access import as_list, as_string, bool_or_none, int_or_none, number_or_none
from playground.dialects.stop_reasons import ending_of
from playground.importers.dumps.values import ReplyFacts, ToolRun
from playground.importers.traces.raw_spans import RawSpan
from playground.importers.traces.records import is_control_flow, milliseconds_between
from playground.transcript.requests import Settings, Usage

# Each figure of `Usage`, and its attribute in each convention and version.
_TOKEN_KEYS = {
    "input_tokens": (
        "gen_ai.usage.input_tokens",
        "gen_ai.usage.prompt_tokens",
        "llm.token_count.prompt",
        "ai.usage.inputTokens",
        "ai.usage.promptTokens",
    ),
    "output_tokens": (
        "gen_ai.usage.output_tokens",
        "gen_ai.usage.completion_tokens",
        "llm.token_count.completion",
        "ai.usage.outputTokens",
        "ai.usage.completionTokens",
    ),
    "cached_tokens": (
        "gen_ai.usage.cache_read.input_tokens",
        "gen_ai.usage.cache_read_input_tokens",
        "gen_ai.usage.details.cache_read_tokens",
        "llm.token_count.prompt_details.cache_read",
        "ai.usage.inputTokenDetails.cacheReadTokens",
        "ai.usage.cachedInputTokens",
    ),
    "cache_write_tokens": (
        "gen_ai.usage.cache_write.input_tokens",
        "gen_ai.usage.cache_creation.input_tokens",
        "gen_ai.usage.cache_creation_input_tokens",
        "llm.token_count.prompt_details.cache_write",
        "ai.usage.inputTokenDetails.cacheWriteTokens",
    ),
    "reasoning_tokens": (
        "gen_ai.usage.reasoning.output_tokens",
        "gen_ai.usage.reasoning_tokens",
        "gen_ai.usage.details.reasoning_tokens",
        "llm.token_count.completion_details.reasoning",
        "ai.usage.outputTokenDetails.reasoningTokens",
        "ai.usage.reasoningTokens",
    ),
}


def read_facts(span: RawSpan, stop_reason: str = "") -> ReplyFacts:
    """`stop_reason` is the one that the reply's message states, if it does."""
    reasons = span.value("gen_ai.response.finish_reasons", "llm.finish_reason", "ai.response.finishReason")
    stop_reason = stop_reason or as_string((as_list(reasons) or [reasons])[-1])
    facts = ReplyFacts(
        model=span.text("gen_ai.response.model", "llm.model_name", "ai.response.model"),
        vendor=span.text("gen_ai.provider.name", "gen_ai.system", "llm.provider", "llm.system"),
        id=span.text("gen_ai.response.id", "ai.response.id"),
        usage=_read_usage(span),
        stop_reason=stop_reason,
        ending=ending_of(stop_reason.replace("-", "_")),
        started=span.started,
        duration_ms=_duration_ms(span),
        first_byte_ms=_first_byte_ms(span),
    )
    if not span.has_failed:
        return facts
    kind, message, _ = _exception_fields(span)
    failure = errors.unwrap_text(message or kind or "The span has the status ERROR, and does not say why.")
    status = failure.status or _count(span.value("http.response.status_code", "error.type"))
    return replace(facts, ending="error", error=failure.error, status=status)


def read_settings(span: RawSpan) -> Settings:
    return Settings(
        model=span.text("gen_ai.request.model", "ai.model.id"),
        temperature=number_or_none(span.value("gen_ai.request.temperature", "ai.settings.temperature")),
        max_tokens=_count(span.value("gen_ai.request.max_tokens", "ai.settings.maxOutputTokens")),
        stream=bool_or_none(span.value("gen_ai.request.stream", "llm.is_streaming")) or None,
        reasoning_effort=span.text("gen_ai.request.reasoning.level", "gen_ai.request.reasoning_effort"),
    )


def tool_run(span: RawSpan, name: str, wire_id: str, arguments: str | None, output: str | None) -> ToolRun:
    return ToolRun(
        place=span.name_place,
        name=name,
        wire_id=wire_id or None,
        arguments=arguments,
        output=output,
        exception=exception_of(span),
        started=span.started,
        duration_ms=_duration_ms(span),
    )


def exception_of(span: RawSpan) -> str:
    """Return the type and the message on the first line, and then any traceback."""
    if not span.has_failed and not any(event.name == "exception" for event in span.events):
        return ""
    kind, message, traceback = _exception_fields(span)
    headline = ": ".join(filter(None, (kind, message))) or "The span has the status ERROR."
    if is_control_flow(headline):
        return ""
    return traceback if traceback.startswith(headline) else f"{headline}\n{traceback}".strip()


def _exception_fields(span: RawSpan) -> tuple[str, str, str]:
    """Return the type, the message and the traceback. Without an event, the span's status tells."""
    events = [event for event in span.events if event.name.rpartition(".")[2] == "exception"]
    if not events:
        return span.text("error.type"), span.status_message, ""
    fields = {key: as_string(attribute.value) for key, attribute in events[-1].attributes.items()}
    message = fields.get("exception.message", span.status_message)
    return fields.get("exception.type", ""), message, fields.get("exception.stacktrace", "")


def _read_usage(span: RawSpan) -> Usage:
    counts = {figure: _count(span.value(*keys)) for figure, keys in _TOKEN_KEYS.items()}
    counts["cache_write_tokens"] = counts["cache_write_tokens"] or None
    return Usage(**counts)


def _count(value: Json) -> int | None:
    """Some exporters write every number as text or as a float."""
    if isinstance(value, str) and value.isascii() and value.isdecimal() and len(value) < 16:
        return int(value)
    count = int_or_none(int(value) if isinstance(value, float) else value)
    return count if count is not None and count >= 0 else None


def _duration_ms(span: RawSpan) -> float | None:
    return milliseconds_between(span.started, span.ended)


def _first_byte_ms(span: RawSpan) -> float | None:
    seconds = number_or_none(span.value("gen_ai.response.time_to_first_chunk"))
    wait = number_or_none(span.value("ai.response.msToFirstChunk")) if seconds is None else seconds * 1000
    duration = _duration_ms(span)
    return wait if wait and duration and 0 < wait <= duration else None
