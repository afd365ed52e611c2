"""The words with which a failed request is stored: a headline, the provider's own message, and advice."""

from playground.core.text import shorten
from playground.transcript.requests import ProviderError

from . import NOT_ABOUT_THE_BODY, explain_refusal
from .causes.account import cause_of_status

PROGRAM_RAISED = "The program raised an exception."
_MAX_MESSAGE_LENGTH = 2000


def headline(error: ProviderError, status: int | None) -> str:
    cause = _cause(error, status)
    if status and not error.raised_by_program:
        return f"{cause.removesuffix('.')} (HTTP {status})."
    return cause


def _cause(error: ProviderError, status: int | None) -> str:
    if by_status := cause_of_status(status):
        return by_status.message
    finding = explain_refusal(error, status=status).finding
    if finding.code in NOT_ABOUT_THE_BODY:  # Some vendors answer a wrong key with 400.
        return finding.message
    return PROGRAM_RAISED if error.raised_by_program else "The provider refused the request."


def remedy(error: ProviderError, status: int | None) -> str:
    """Return the doctor's advice for the error, or "" if it does not know the cause."""
    refusal = explain_refusal(error, status=status)
    return refusal.finding.remedy if refusal.is_explained else ""


def provider_message(error: ProviderError) -> str:
    """Return the provider's message, followed by its code and parameter where they add something."""
    message = shorten(error.message.strip(), _MAX_MESSAGE_LENGTH)
    details = [
        part for part in (error.code, error.param) if part and not part.isdigit() and part not in message
    ]
    if not details:
        return message
    return f"{message} ({shorten(', '.join(details), _MAX_MESSAGE_LENGTH)})".lstrip()
