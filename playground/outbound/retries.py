"""Whether to try a request again, and when. The caller loops, so each attempt is its own exchange."""

import math
import random
import time
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime

from playground.transcript.requests import ProviderError

MAX_ATTEMPTS = 3
MAX_WAIT_SECONDS = 60

_PASSING_STATUSES = frozenset((408, 409, 425, 429))
_LASTING_STATUSES = frozenset((501, 505))
_LASTING_CODES = frozenset(("insufficient_quota", "credits_exhausted"))


def retry_delay(
    attempt: int, status: int | None, headers: Mapping[str, str], error: ProviderError | None
) -> float | None:
    """Seconds to wait after the failed attempt (the first is 1), or None to give up.

    No status means that the request never reached the provider.
    """
    if attempt >= MAX_ATTEMPTS or not _may_pass(status, headers, error):
        return None
    wait = requested_wait(headers, error)
    if wait is None:
        return round(0.5 * math.pow(2, attempt - 1) * random.uniform(0.75, 1), 2)
    return wait if wait <= MAX_WAIT_SECONDS else None


def requested_wait(headers: Mapping[str, str], error: ProviderError | None) -> float | None:
    """The seconds that the provider asks for, in a header or in its error body."""
    if (milliseconds := _number(_header(headers, "retry-after-ms"))) is not None:
        return milliseconds / 1000
    retry_after = _header(headers, "retry-after")
    if (seconds := _number(retry_after)) is not None:
        return seconds
    if (moment := _timestamp(retry_after)) is not None:
        # By the provider's own clock where it tells it, since ours may differ.
        return round(max(0, moment - (_timestamp(_header(headers, "date")) or time.time())), 2)
    return error.retry_after if error else None


def _may_pass(status: int | None, headers: Mapping[str, str], error: ProviderError | None) -> bool:
    if status is None:
        return True
    if status < 400:  # It had begun to answer, and may have billed for that.
        return False
    if (verdict := _header(headers, "x-should-retry").lower()) in ("true", "false"):
        return verdict == "true"
    if status in _LASTING_STATUSES or (error and error.code in _LASTING_CODES):
        return False
    return status in _PASSING_STATUSES or status >= 500


def _header(headers: Mapping[str, str], wanted: str) -> str:
    return next((value.strip() for name, value in headers.items() if name.lower() == wanted), "")


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if number >= 0 else None


def _timestamp(text: str) -> float | None:
    try:
        moment = parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
