"""A provider's refusal as a finding of the branch, for as long as it is the latest word on the request."""

from collections.abc import Sequence
from dataclasses import replace

from playground import dialects, doctor
from playground.core.jsontext import JsonObject
from playground.doctor.refusals.headlines import PROGRAM_RAISED
from playground.doctor.rules.refusals import PROGRAM_FAILED, PROVIDER_REFUSED
from playground.models import Branch, Exchange
from playground.models.runs import BUSY_STATES
from playground.services.runs import wire
from playground.services.runs.outgoing import OutgoingRequest
from playground.services.sessions import branch_origin
from playground.transcript.findings import Finding
from playground.transcript.requests import ProviderError

# Findings with these codes say no more than a failure's own headline and words do.
_SAID_BY_HEADLINE = (PROVIDER_REFUSED.code, PROGRAM_FAILED.code, *doctor.NOT_ABOUT_THE_BODY)


def failure_fields(refusal: doctor.Refusal) -> JsonObject:
    """Return what a stored failure keeps of its explanation. That outlasts the finding."""
    finding = refusal.finding
    fields = {"code": finding.code, "pointer": finding.pointer}
    if finding.code not in _SAID_BY_HEADLINE:
        fields["reason"] = finding.message
    if refusal.notes:
        fields["note"] = " ".join(refusal.notes)
    return fields


def standing_refusal(
    branch: Branch, next_request: OutgoingRequest, findings: Sequence[Finding]
) -> doctor.Refusal | None:
    """Explain the branch's latest outcome, if that is a refusal of the request which it would send next.

    A run that is under way is trying again, so the refusal must not pause it. A trial's run has its verdict.
    """
    if branch.hidden:
        return None
    latest = (
        branch.exchanges.select_related("setup")
        .defer("request_delta", "reply_packed")
        .order_by("number")
        .last()
    )
    if latest is None or latest.state != Exchange.State.FAILED or not latest.failure.get("code"):
        return None
    error = _error_of(latest)
    if error is None or branch.runs.filter(state__in=BUSY_STATES).exists():
        return None
    if latest.is_reported:
        return _reported_refusal(error, latest, findings) if latest.depth == len(next_request.rows) else None
    if not latest.request_size:
        # It was pasted without its request, and the branch has at most the output that came before it.
        is_untouched = not branch.tick and all(row.value.role == "assistant" for row in next_request.rows)
        return doctor.explain_refusal(error, status=latest.status) if is_untouched else None
    if latest.depth != len(next_request.rows) or branch_origin.setup_differs(branch, latest.setup):
        return None
    return doctor.explain_refusal(error, findings, next_request.encoded.body, latest.status)


def _reported_refusal(
    error: ProviderError, exchange: Exchange, findings: Sequence[Finding]
) -> doctor.Refusal | None:
    """A place that the error names is in the program's own request, of which nothing is known."""
    refusal = doctor.explain_refusal(error, status=exchange.status)
    if any(finding.code == refusal.finding.code for finding in findings):
        return None  # The doctor has found that fault itself, at its step.
    return replace(refusal, finding=replace(refusal.finding, pointer="", fix=""))


def _error_of(exchange: Exchange) -> ProviderError | None:
    if exchange.is_reported:
        is_programs_own = exchange.failure.get("cause") == PROGRAM_RAISED
        return ProviderError(exchange.failure.get("words", ""), raised_by_program=is_programs_own)
    if exchange.status is not None and exchange.status < 400:
        return wire.read_reply(exchange).error
    return dialects.get(exchange.setup.dialect).read_error(wire.reply_body(exchange))
