"""Makes one attempt at a request: fetches the reply, decides whether to retry, and saves the outcome."""

import asyncio
from collections import Counter
from dataclasses import asdict, dataclass, replace

from django.db.models import F

from playground import dialects
from playground.core.jsontext import JsonError, JsonObject
from playground.models import Exchange, Run
from playground.outbound import client, retries
from playground.outbound.failures import Failure, OutboundError, reply_failure, with_option_hints
from playground.outbound.redaction import redact_headers
from playground.services.debugger import diagnosis
from playground.services.events import changing
from playground.services.runs import exchanges, leases, runs
from playground.services.runs.streaming import StreamingReply
from playground.transcript.requests import Reply

from .planning import SendRequest


@dataclass(frozen=True)
class AttemptOutcome:
    state: Exchange.State
    reply: Reply
    failure: JsonObject | None = None
    retry_in: float | None = None  # The seconds to wait before the next attempt, or None for no retry.
    is_wait_requested: bool = False  # Whether the provider asked for that wait.


async def fetch(send: SendRequest, streaming: StreamingReply) -> OutboundError | None:
    """Sends the request and feeds the reply to `streaming`. Returns the error if it did not arrive whole."""
    try:
        async with client.post(send.endpoint, send.path, send.body) as upstream:
            streaming.begin(upstream.status, redact_headers(upstream.headers))
            async for data in upstream.chunks():
                streaming.feed(data)
                await asyncio.sleep(0)  # A provider that never pauses must not starve the other tasks.
    except OutboundError as error:
        return error
    return None


def _malformed_arguments(reply: Reply) -> str:
    """Describes the first call whose arguments are not JSON, or returns "" if there is none."""
    for call in reply.message.calls:
        try:
            call.parsed_arguments()
        except JsonError as error:
            return f"The arguments of {call.name} are not JSON: {error}."
    return ""


def _ask_again(reply: Reply, failure: Failure, failure_counts: Counter[str], allowed: int) -> AttemptOutcome:
    """Uses up one of the branch's retries on bad JSON."""
    failure_counts["malformed"] += 1
    hint = f"Asked again: retry {failure_counts['malformed']} of {allowed}."
    return AttemptOutcome(Exchange.State.FAILED, reply, asdict(replace(failure, hint=hint)), retry_in=0)


def evaluate(
    send: SendRequest,
    streaming: StreamingReply,
    network_error: OutboundError | None,
    failure_counts: Counter[str],
) -> AttemptOutcome:
    """Decides whether the attempt succeeded, and if it did not, whether and when to try again.

    `failure_counts` counts this turn's failed attempts by kind, and is updated here.
    """
    dialect = dialects.get(send.endpoint.dialect)
    reply = streaming.reader.finish()
    status = send.exchange.status
    headers = send.exchange.reply_headers
    body = streaming.body
    if network_error or status is None:
        assert network_error is not None
        failure_counts["failed"] += 1
        delay = None
        if network_error.retryable and send.run.may_retry:
            delay = retries.retry_delay(failure_counts["failed"], None, {}, None)
        return AttemptOutcome(Exchange.State.FAILED, reply, asdict(network_error.failure), delay)
    allowed = send.run.branch.controls.malformed_retries
    may_ask_again = send.run.may_retry and failure_counts["malformed"] < allowed
    if failure := reply_failure(status, headers, body, reply, dialect):
        error = dialect.read_error(body) if status >= 400 else reply.error
        if may_ask_again and error and retries.reports_bad_json(error):
            return _ask_again(reply, failure, failure_counts, allowed)
        failure_counts["failed"] += 1
        described = asdict(with_option_hints(failure, send.endpoint.preset))
        if error:
            described |= diagnosis.refusal_cause(send.run.branch, error, send.parsed_body, status)
        delay = None
        if send.run.may_retry:
            delay = retries.retry_delay(failure_counts["failed"], status, headers, error)
        is_wait_requested = retries.requested_wait(headers, error) is not None
        return AttemptOutcome(Exchange.State.FAILED, reply, described, delay, is_wait_requested)
    if may_ask_again and (fault := _malformed_arguments(reply)):
        return _ask_again(reply, Failure(fault), failure_counts, allowed)
    failure_counts.clear()
    return AttemptOutcome(Exchange.State.ANSWERED, reply)


def save_outcome(send: SendRequest, streaming: StreamingReply, outcome: AttemptOutcome) -> None:
    """Commits the reply, the head, the run's state and their events together."""
    run = send.run
    branch = run.branch
    with changing(branch):
        # The exchange may already be closed, either by a process that saw the lease expire or by an earlier
        # call whose commit was not confirmed. Checking under the lock stores a reply at most once.
        if not run.exchanges.filter(pk=send.exchange.pk, state=Exchange.State.OPEN).exists():
            return
        exchanges.end(branch, send.exchange, outcome.state, streaming.chunks, outcome.reply, outcome.failure)
        if outcome.state == Exchange.State.ANSWERED:
            leases.owned_run(run.pk).update(turns=F("turns") + 1, as_is=False)
        elif outcome.retry_in is not None:
            runs.record_retry(branch, outcome.retry_in, is_requested=outcome.is_wait_requested)
        elif outcome.state == Exchange.State.FAILED:
            leases.finish(run, Run.State.FAILED, "", failure=outcome.failure)
    is_refused = outcome.retry_in is None and "code" in (outcome.failure or {})
    if is_refused and not branch.hidden:
        diagnosis.refresh(branch)  # The refusal now has a finding of its own.
