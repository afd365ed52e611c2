"""Works out whose fault it is that a trial's run failed: the model's, the provider's or Toolstep's."""

from playground import doctor
from playground.doctor.rules.refusals import GENERATION_FAILED
from playground.models import Exchange, Run
from playground.services.debugger import diagnosis
from playground.services.debugger.diagnosis import LocatedFinding
from playground.transcript.requests import ProviderError
from playground.trials.judging import RunTrace

REFUSAL_STATUSES = (400, 413, 422)


def failed_exchange(run: Run) -> Exchange | None:
    """Returns the exchange whose failure ended the run, or None if the run ended in another way."""
    if run.state != Run.State.FAILED:
        return None
    last = run.exchanges.order_by("number").last()
    return last if last and last.failure == run.failure else None


def rejects_output(exchange: Exchange) -> bool:
    """Whether the provider sent an error because of what the model wrote in this very reply."""
    error = ProviderError(exchange.failure.get("words", ""))
    return doctor.cause_code(error) == GENERATION_FAILED.code


def _findings_in_replies(run: Run, trace: RunTrace) -> list[LocatedFinding]:
    start = run.branch.head_depth - len(trace.messages)
    numbered = enumerate(trace.messages, start + 1)
    depths = {depth for depth, message in numbered if message.role == "assistant"}
    return [located for located in diagnosis.stored_findings(run.branch) if located.depth in depths]


def refuses_earlier_reply(run: Run, trace: RunTrace, exchange: Exchange) -> bool:
    """Whether the provider refused a request because of what the model wrote earlier in this run."""
    findings = [located.finding for located in _findings_in_replies(run, trace)]
    code = exchange.failure.get("code")
    if code in doctor.NOT_ABOUT_THE_BODY:
        return False
    blamed = (code, exchange.failure.get("pointer"))
    known = [located.finding for located in diagnosis.stored_findings(run.branch)]
    if explaining := [finding for finding in known if (finding.code, finding.pointer) == blamed]:
        return explaining[0] in findings
    # Many servers do not say what they refuse. They took the request before, so an error since is the cause.
    has_error = any(finding.severity == "error" for finding in findings)
    return has_error and exchange.status in REFUSAL_STATUSES
