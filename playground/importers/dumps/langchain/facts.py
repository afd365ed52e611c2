"""Reads what a model's message says about its reply. Each provider's package has keys of its own."""

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_object, as_string, int_or_none, number_or_none, value_at
from playground.dialects.stop_reasons import ending_of
from playground.importers.dumps.values import ReplyFacts
from playground.transcript.requests import Usage

_MODEL_KEYS = ("model_name", "model", "model_id")
_STOP_REASON_KEYS = ("finish_reason", "finishReason", "stop_reason", "stopReason", "done_reason", "status")


def read_facts(fields: JsonObject) -> ReplyFacts | None:
    """Return None for a message that says nothing of a reply, such as one that a program wrote itself."""
    metadata = as_object(fields.get("response_metadata"))
    reason = as_string(value_at(metadata, "incomplete_details", "reason"))
    reason = reason or _first_string(metadata, _STOP_REASON_KEYS)
    facts = ReplyFacts(
        model=_first_string(metadata, _MODEL_KEYS),
        vendor=as_string(metadata.get("model_provider")),
        id=as_string(metadata.get("id")),
        usage=read_usage(fields.get("usage_metadata")) or _read_older_usage(metadata),
        stop_reason=reason,
        ending=ending_of(reason),
        duration_ms=number_or_none(value_at(metadata, "metrics", "latencyMs")),
    )
    return None if facts == ReplyFacts() else facts


def read_usage(metadata: Json) -> Usage | None:
    """Read a `usage_metadata`, which LangSmith's wrappers write too."""
    if as_object(metadata).keys().isdisjoint(("input_tokens", "output_tokens")):
        return None
    return Usage(
        input_tokens=int_or_none(metadata.get("input_tokens")),
        output_tokens=int_or_none(metadata.get("output_tokens")),
        cached_tokens=int_or_none(value_at(metadata, "input_token_details", "cache_read")),
        reasoning_tokens=int_or_none(value_at(metadata, "output_token_details", "reasoning")),
        cache_write_tokens=int_or_none(value_at(metadata, "input_token_details", "cache_creation")) or None,
    )


def _read_older_usage(metadata: JsonObject) -> Usage:
    counts = value_at(metadata, "tokenUsage")
    return Usage(
        input_tokens=int_or_none(value_at(counts, "promptTokens")),
        output_tokens=int_or_none(value_at(counts, "completionTokens")),
    )


def _first_string(metadata: JsonObject, keys: tuple[str, ...]) -> str:
    return next(filter(None, (as_string(metadata.get(key)) for key in keys)), "")
