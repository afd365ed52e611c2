"""Says what went wrong with an exchange, in words for the user."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import httpx

from playground.dialects.base import Dialect
from playground.dialects.encoding.errors import page_text
from playground.doctor.refusals.causes.account import CHECK_URL
from playground.doctor.refusals.headlines import headline, provider_message, remedy
from playground.presets.preset import Preset
from playground.transcript.requests import ProviderError, Reply

from .redaction import redact_url
from .retries import requested_wait

_CHANGE_REQUEST = "Change what it names, if anything, then try again."
PARTIAL_REPLY_HINT = "What arrived is kept. Try again for a whole reply."


@dataclass(frozen=True)
class Failure:
    """What went wrong, and what to do about it. The field names are stored with each failed exchange."""

    cause: str  # Toolstep's summary, in one line.
    words: str = ""  # The provider's own message, or the network's.
    hint: str = ""  # What the user can do.

    def __str__(self) -> str:
        quotation = f"“{self.words}”" if self.words else ""
        return " ".join(part for part in (self.cause, quotation, self.hint) if part)


class OutboundError(Exception):
    """A request got no whole reply. It is retryable only if it never reached the provider."""

    def __init__(self, failure: Failure, *, retryable: bool = False) -> None:
        super().__init__(str(failure))
        self.failure = failure
        self.retryable = retryable


def reply_failure(
    status: int, headers: Mapping[str, str], body: bytes, reply: Reply, dialect: Dialect
) -> Failure | None:
    """Return what is wrong with a model's reply. Stopping at the token limit or a filter is no failure."""
    if failure := response_failure(status, headers, body, dialect):
        return failure
    if reply.ending == "error":
        error = reply.error or dialect.read_error(body)
        hint = remedy(error, status) or "Change what it names, or try again."
        cause = f"The provider answered HTTP {status}, but with an error."
        return Failure(cause, provider_message(error), hint)
    if reply.ending == "pending":
        hint = "Toolstep does not poll for it. Remove background from the extra fields, or turn streaming on."
        return Failure("The provider is making this response in the background.", hint=hint)
    if reply.ending == "cut":
        return Failure("The reply was cut off before its end.", hint=PARTIAL_REPLY_HINT)
    return None


def with_option_hints(failure: Failure, preset: Preset) -> Failure:
    """Point a refusal that has no known cause to the provider's options that may have caused it."""
    if failure.hint != _CHANGE_REQUEST:
        return failure
    hints = [option.refusal_hint for option in preset.options if option.refusal_hint]
    return replace(failure, hint=" ".join([failure.hint, *hints]))


def response_failure(
    status: int, headers: Mapping[str, str], body: bytes, dialect: Dialect
) -> Failure | None:
    """Return what is wrong with any kind of response: a bad status, a web page, or an empty body."""
    if 300 <= status < 400:
        location = redact_url(httpx.Headers(headers, encoding="utf-8").get("location", ""))
        return Failure(
            f"The server redirected the request (HTTP {status}).",
            f"Location: {location}" if location else "",
            "Redirects are not followed, since the key would go along. Make the final address the base URL.",
        )
    if status >= 400:
        return refusal_failure(status, headers, dialect.read_error(body))
    page = page_text(body.decode("utf-8-sig", errors="replace"))
    if page is not None:
        return Failure(f"The server sent an HTML page in place of JSON (HTTP {status}).", page, CHECK_URL)
    if not body or body.isspace():
        return Failure(f"The server sent an empty reply (HTTP {status}).", hint=CHECK_URL)
    return None


def refusal_failure(status: int | None, headers: Mapping[str, str], error: ProviderError) -> Failure:
    """Return what an error means. One that was pasted may have no status."""
    hint = remedy(error, status) or _CHANGE_REQUEST
    if wait := requested_wait(headers, error):
        hint = f"It asks for a wait of {wait:g} s. {hint}"
    return Failure(headline(error, status), provider_message(error), hint)
