"""Reads what a ModelResponse says about its request: the model, the usage and the time that it took."""

import re
from datetime import datetime

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import as_object, as_string, int_or_none, number_or_none
from playground.dialects.stop_reasons import ending_of
from playground.importers.dumps.located import read_time
from playground.importers.dumps.values import ReplyFacts
from playground.transcript.requests import Usage

_MAX_SECONDS = 10**6
_DECIMAL = r"\d{1,6}(?:\.\d{1,30})?"
_DURATION = rf"PT(?:(\d{{1,4}})H)?(?:(\d{{1,4}})M)?(?:({_DECIMAL})S)?"


def read_facts(response: JsonObject, requested_at: datetime | None) -> ReplyFacts:
    """A repr does not say when the request was sent, so `requested_at` is the time of the message before."""
    details = as_object(response.get("provider_details") or response.get("vendor_details"))
    finish_reason = as_string(response.get("finish_reason"))
    was_interrupted = response.get("state") in ("interrupted", "incomplete")
    reply_id = response.get("provider_response_id") or response.get("provider_request_id")
    return ReplyFacts(
        model=as_string(response.get("model_name")),
        vendor=as_string(response.get("provider_name")),
        id=as_string(reply_id or response.get("vendor_id")),
        usage=_read_usage(as_object(response.get("usage"))),
        stop_reason=as_string(details.get("finish_reason")) or finish_reason,
        ending="cut" if was_interrupted else ending_of(finish_reason),
        started=read_time(response.get("request_timestamp")) or requested_at,
        duration_ms=_read_duration_ms(response.get("duration")),
    )


def _read_usage(usage: JsonObject) -> Usage:
    counts = as_object(usage.get("details")) | usage

    def count(*keys: str) -> int | None:
        """The library writes 0 for a figure that it was not told, and a repr leaves that out."""
        return next(filter(None, (int_or_none(counts.get(key)) for key in keys)), None)

    # Its cost is the library's own estimate, and Usage.cost is for a price that the provider reports.
    return Usage(
        input_tokens=count("request_tokens", "input_tokens"),
        output_tokens=count("response_tokens", "output_tokens"),
        cached_tokens=count("cache_read_tokens", "cached_tokens"),
        reasoning_tokens=count("output_reasoning_tokens", "reasoning_tokens", "thoughts_tokens"),
        cache_write_tokens=count("cache_write_tokens"),
        cache_write_1h_tokens=count("cache_write_1h_tokens"),
    )


def _read_duration_ms(duration: Json) -> float | None:
    """JSON has it in the form PT1.5S, and a printed dictionary as a timedelta."""
    if (seconds := number_or_none(duration)) is not None:
        return seconds * 1000 if 0 <= seconds < _MAX_SECONDS else None
    match = re.fullmatch(_DURATION, as_string(duration), re.ASCII)
    if not match:
        return None
    hours, minutes, seconds = map(float, match.groups("0"))
    return round((hours * 3600 + minutes * 60 + seconds) * 1000, 3)
