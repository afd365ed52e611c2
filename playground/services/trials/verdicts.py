"""Works out the verdict on a trial's run once it has ended or paused."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

from playground import doctor
from playground.core.jsontext import NOT_JSON, JsonObject
from playground.core.text import sha256_hex
from playground.doctor.catalog import RULES
from playground.doctor.rule import Section
from playground.doctor.rules.contexts import CACHE_BROKEN, TRIM_DROPPED_TASK
from playground.models import Branch, Exchange, Membership, Run, TrialCell
from playground.outbound.failures import Failure
from playground.schemas.values import short_json
from playground.services.debugger import diagnosis
from playground.services.debugger.reply_findings import is_server_habit
from playground.services.runs import timeline, wire
from playground.services.sessions import history
from playground.suites.expecting import messages_of
from playground.transcript.findings import Finding
from playground.transcript.messages import Call, Message, ServerStep
from playground.transcript.turns import ends_with_empty_reply, waiting_calls
from playground.trials.expectations import DEFAULT_EXPECTATIONS
from playground.trials.judging import RunTrace, is_decided, parse_arguments, why_unmet, wrong_arguments
from playground.trials.stats import JUDGED_OUTCOMES, Verdict, sum_known

from . import blame

# A verdict is stored for every run, so what it quotes is cut to these sizes.
_MAX_LIST_LENGTH = 100
_MAX_CALL_TEXT_LENGTH = 300
_MAX_REASON_LENGTH = 700

_REFUSAL_CODES = {code for code, rule in RULES.items() if rule.section is Section.REFUSALS}
_PROGRAM_CODES = {CACHE_BROKEN.code, TRIM_DROPPED_TASK.code}

_RAISE_THE_CAP = "If it needs more, raise the turn cap in the branch's setup."


def _ending_findings(exchange: Exchange) -> list[Finding]:
    reply_findings = doctor.diagnose_reply(wire.read_reply(exchange))
    return [finding for finding in reply_findings if finding.code == "reply-incomplete"]


def build_trace(branch: Branch, start: int, messages: Sequence[Message]) -> RunTrace:
    """Returns a run's messages with their findings. They are the ones that follow `start` on the branch."""
    end = start + len(messages)
    findings = []
    for located in diagnosis.stored_findings(branch):
        if located.finding.code in _REFUSAL_CODES:
            continue  # It is about an exchange that failed, and not about these messages.
        if is_server_habit(located.finding):
            continue  # Every run at that server has it, whatever the model does.
        if located.finding.code in _PROGRAM_CODES:
            continue  # The run inherits its context, and the model has no say in it.
        severity = located.finding.severity
        is_new_warning = severity == "warning" and located.depth > start
        if located.depth <= end and (severity == "error" or is_new_warning):
            findings.append(located.finding)
    # Only the reply itself shows that it met the token limit or a filter. No later request does.
    cut_short = branch.exchanges.filter(
        depth__gte=start, depth__lt=end, ending__in=["length", "refused", "stopped"]
    )
    for exchange in cut_short.filter(state=Exchange.State.ANSWERED):
        findings += _ending_findings(exchange)
    return RunTrace(messages, findings)


def _summarize_call(call: Call | ServerStep) -> JsonObject:
    """The digest is the same for calls whose arguments differ only in spacing or in the order of keys."""
    arguments = parse_arguments(call)
    if arguments is NOT_JSON:
        shortened = call.arguments[:_MAX_CALL_TEXT_LENGTH]
        canonical = ascii(call.arguments)
    else:
        shortened = short_json(arguments, _MAX_CALL_TEXT_LENGTH)
        canonical = json.dumps(arguments, sort_keys=True)
    return {
        "name": call.name[:_MAX_CALL_TEXT_LENGTH],
        "arguments": shortened,
        "digest": sha256_hex(canonical, 16),
    }


def _check_expectations(trace: RunTrace, expectations: Sequence[JsonObject], *, broke_off: bool) -> Verdict:
    reasons = []
    unmet = []
    undecided = []
    for index, expectation in enumerate(expectations or DEFAULT_EXPECTATIONS):
        if broke_off and not is_decided(expectation, trace):
            undecided.append(index)
        elif reason := why_unmet(expectation, trace):
            reasons.append(reason)
            unmet.append(index)
    return Verdict("failed" if unmet else "passed", reasons, unmet, undecided=undecided)


def _fail(verdict: Verdict, reason: str) -> Verdict:
    return replace(verdict, outcome="failed", reasons=[*verdict.reasons, reason])


def _judge_broken_off(run: Run, trace: RunTrace, expectations: Sequence[JsonObject]) -> Verdict:
    """Such a run never passes. It fails if the model had already gone wrong, and otherwise is not judged."""
    stored = run.failure
    failure = str(Failure(stored.get("cause", ""), stored.get("words", ""), stored.get("hint", "")))
    exchange = blame.failed_exchange(run)
    if exchange and blame.rejects_output(exchange):
        trace = replace(trace, findings=[*trace.findings, *_ending_findings(exchange)])
        verdict = _check_expectations(trace, expectations, broke_off=True)
        return _fail(verdict, f"The provider rejected the model's reply. {failure}")
    if not trace.messages:
        trace = RunTrace([])  # A fault in the first request is not something that the run did.
    verdict = _check_expectations(trace, expectations, broke_off=True)
    if exchange and blame.refuses_earlier_reply(run, trace, exchange):
        return _fail(verdict, f"The next request was refused for what the model wrote. {failure}")
    if verdict.outcome == "failed":
        return _fail(verdict, f"The run then broke off. {failure}") if failure else verdict
    if run.state == Run.State.CANCELLED:
        return Verdict("cancelled")
    if run.state == Run.State.INTERRUPTED:
        return Verdict("interrupted", [stored["cause"]])
    return Verdict("error" if exchange else "aborted", [failure])


def _fail_at_waiting_calls(verdict: Verdict, trace: RunTrace, misses: Mapping[str, str]) -> Verdict:
    unmocked = []
    for call in waiting_calls(trace.messages):
        name = call.name[:_MAX_CALL_TEXT_LENGTH]
        if mismatch := misses.get(call.id):
            verdict = _fail(verdict, f"No mock answered {name}. {mismatch}")
        elif name not in unmocked:
            unmocked.append(name)
            verdict = _fail(verdict, f"Nothing answered {name}. Give it a mock, or run only one turn.")
    return replace(verdict, unmocked=unmocked)


def _decide_outcome(run: Run, trace: RunTrace, expectations: Sequence[JsonObject]) -> Verdict:
    if run.state not in (Run.State.DONE, Run.State.PAUSED):
        return _judge_broken_off(run, trace, expectations)
    verdict = _check_expectations(trace, expectations, broke_off=False)
    pause_reason = run.pause.get("reason")
    if pause_reason == "cap":
        return _fail(verdict, f"The loop did not end. {run.pause['text']} {_RAISE_THE_CAP}")
    if pause_reason == "waiting":
        return _fail_at_waiting_calls(verdict, trace, run.pause["misses"])
    # One turn may end at its calls, and those include the ones that the provider ran itself.
    is_turn_with_calls = run.mode == Run.Mode.STEP and bool(trace.calls)
    if ends_with_empty_reply(trace.messages) and not is_turn_with_calls:
        return _fail(verdict, "The reply is empty.")
    return verdict


def _decide_case(run: Run, trace: RunTrace, expectations: Sequence[JsonObject]) -> Verdict:
    """The first expectation is the one about the case's tool."""
    verdict = _decide_outcome(run, trace, expectations)
    # A model that was cut off before any call has not decided against one.
    if (
        verdict.outcome in JUDGED_OUTCOMES
        and not trace.calls
        and run.exchanges.filter(ending="length").exists()
    ):
        verdict = _fail(verdict, "The reply met the token limit before any call.")
    names = list(wrong_arguments(expectations[0], trace))
    return replace(verdict, wrong_arguments=names[:_MAX_LIST_LENGTH])


def judge_cell(actor: Membership | None, cell: TrialCell) -> Verdict:
    """Returns the verdict on a cell's run. The actor's prices give its cost if the provider reports none."""
    run = cell.run
    assert run is not None
    branch = run.branch
    start = len(messages_of(cell.case.value)) if cell.case else branch.fork_depth
    messages = [row.value for row in history.path_to(branch.head_id, start + 1)]
    trace = build_trace(branch, start, messages)
    measures = timeline.measure(actor, run.exchanges.all()) if actor else []
    totals = timeline.total(measures)
    if cell.case:
        verdict = _decide_case(run, trace, cell.expectations)
    else:
        verdict = _decide_outcome(run, trace, cell.variant.pattern.expectations)
    latency_ms = sum(measure.duration_ms for measure in measures if measure.state == Exchange.State.ANSWERED)
    return replace(
        verdict,
        reasons=[reason[:_MAX_REASON_LENGTH] for reason in verdict.reasons[:_MAX_LIST_LENGTH]],
        calls=[_summarize_call(call) for call in trace.calls[:_MAX_LIST_LENGTH]],
        requests=len(measures),
        latency_ms=latency_ms or None,
        input_tokens=sum_known(measure.usage.input_tokens for measure in measures),
        output_tokens=sum_known(measure.usage.output_tokens for measure in measures),
        cost=totals.cost,
        cost_sources=totals.cost_sources,
        unpriced=totals.unpriced,
    )
