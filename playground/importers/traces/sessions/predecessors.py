"""Finds the conversation that a request goes on from. The evidence is weighed in `matching`."""

from collections.abc import Sequence
from dataclasses import dataclass

from playground.importers.dumps.building.tool_runs import seconds_of
from playground.matching import alignment, evidence, hand_offs, summaries
from playground.matching.alignment import Alignment

from .requests import TracedRequest
from .threads import Thread

_NESTING_TURNS = 2  # A nested history is the first turn, or follows an instruction.


@dataclass(frozen=True)
class Predecessor:
    thread: Thread
    alignment: Alignment

    @classmethod
    def with_stand_ins(cls, thread: Thread, request: TracedRequest, count: int) -> "Predecessor":
        """The request's first turns stand in for the thread's history, as a summary does."""
        return cls(thread, alignment.align(thread.past, request.forms, stand_in_count=count))


def by_history(request: TracedRequest, threads: Sequence[Thread]) -> Predecessor | None:
    """Of the threads that fit equally, the trace tells which is the request's own."""
    if all(form.is_prompt for form in request.forms):
        threads = [each for each in threads if each.reply is None]  # It can only be a second try.
    threads = [each for each in threads if not _is_other_run(each, request)]
    candidates = [thread.as_candidate(request) for thread in threads]
    best = evidence.best_fitting(candidates)
    if not best:
        return None
    closeness = {index: _closeness(threads[index], request) for index in best}
    best = [index for index in best if closeness[index] == max(closeness.values())]
    if not any(closeness[best[0]]) and evidence.is_ambiguous([candidates[index] for index in best]):
        return None
    return Predecessor(threads[best[0]], candidates[best[0]].alignment)


def _is_other_run(thread: Thread, request: TracedRequest) -> bool:
    """With no reply to compare, only the same tools tell a run from another with the same prompt."""
    is_other_trace = thread.last.span.trace_id != request.span.trace_id
    has_only_prompts = all(form.is_prompt for form in thread.past.happened)
    return is_other_trace and has_only_prompts and thread.last.tool_names != request.tool_names


def _closeness(thread: Thread, request: TracedRequest) -> tuple[bool, bool, bool]:
    is_same_trace = thread.last.span.trace_id == request.span.trace_id
    has_same_parent = is_same_trace and thread.last.span.parent_id == request.span.parent_id
    return is_same_trace, _is_of_same_agent(thread, request), has_same_parent


def _is_of_same_agent(thread: Thread, request: TracedRequest) -> bool:
    return request.agent is not None and thread.last.agent is request.agent


def of_partial(request: TracedRequest, sharing: Sequence[Thread], recent: Sequence[Thread]) -> Thread | None:
    """Such a request goes on from a thread that it shares a turn with, or else from its agent's."""
    has_later_turns = any(not form.is_prompt for form in request.forms)
    if sharing and has_later_turns:
        return max(sharing, key=lambda thread: _closeness(thread, request))
    system = request.setup.settings.system
    for thread in recent:
        is_same_trace = thread.last.span.trace_id == request.span.trace_id
        has_same_prompt = system in ("", thread.last.setup.settings.system)
        if is_same_trace and thread.last.agent is request.agent and has_same_prompt:
            return thread
    return None


def by_empty_failure(request: TracedRequest, threads: Sequence[Thread]) -> Predecessor | None:
    """The span of a failed request may hold no messages. Its agent's next request is then the second try."""
    for thread in threads:
        is_same_trace = thread.last.span.trace_id == request.span.trace_id
        if is_same_trace and thread.last.agent is request.agent and thread.has_failed and not thread.messages:
            return Predecessor(thread, alignment.align(thread.past, request.forms))
    return None


def by_summary(request: TracedRequest, summariser: Thread, threads: Sequence[Thread]) -> Predecessor | None:
    """Return the conversation that the summariser's answer stands in for, if the request holds that."""
    link = summariser.family.link
    is_side_request = link is not None and link.call_id is None
    if summariser.reply is None or not (
        is_side_request or summaries.may_ask_for_one(summariser.last.request)
    ):
        return None
    count = summaries.find_carrier(summariser.reply, request.setup.settings.system, request.forms)
    if count is None:
        return None
    # With other tools it is another agent, whose task holds the answer.
    alike = [
        each for each in threads if each is not summariser and each.last.tool_names == request.tool_names
    ]
    if link and is_side_request:
        summarised = link.caller if link.caller in alike else None
    else:
        asked = summariser.last.request
        prompt = "\n".join([asked.settings.system, *(message.text for message in asked.messages)])
        index = summaries.find_summarised(prompt, [each.past for each in alike])
        summarised = None if index is None else alike[index]
    return Predecessor.with_stand_ins(summarised, request, count) if summarised else None


def by_hand_off(request: TracedRequest, threads: Sequence[Thread]) -> Predecessor | None:
    for thread in threads:
        if not (thread.reply and thread.waiting_calls):
            continue
        for count, turn in enumerate(request.forms[:_NESTING_TURNS], 1):
            if hand_offs.nests(thread.past, turn.message):
                return Predecessor.with_stand_ins(thread, request, count)
        takes_over = hand_offs.takes_over(thread.reply, request.request, thread.last.setup.settings.system)
        if takes_over and hand_offs.is_filtered(thread.past, request.forms):
            return Predecessor.with_stand_ins(thread, request, len(request.forms))
    return None


def by_agent(request: TracedRequest, threads: Sequence[Thread]) -> Predecessor | None:
    """One agent's loop goes on after its calls, even if the program has replaced the whole history."""
    for thread in threads:
        has_ended = seconds_of(thread.last.span.ended) <= seconds_of(request.span.started)
        is_same_loop = _is_of_same_agent(thread, request) and thread.last.setup_key == request.setup_key
        if is_same_loop and has_ended and thread.waiting_calls:
            return Predecessor.with_stand_ins(thread, request, len(request.forms))
    return None
