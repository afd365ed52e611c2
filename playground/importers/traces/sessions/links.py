"""Links sub-agents and side requests that no tool's span stands above. `matching` weighs the evidence."""

from collections.abc import Sequence

from playground.matching import summaries
from playground.matching.sub_agents import by_answer, by_call, by_quote
from playground.matching.sub_agents.by_call import Tie, WaitingCall
from playground.transcript.messages import Message, Text
from playground.transcript.sub_agents import Evidence

from .requests import TracedRequest
from .threads import Link, Thread


def link_at_once(request: TracedRequest, threads: Sequence[Thread]) -> Link | None:
    """Return where the conversation that begins with this request hangs, if the request shows that."""
    if not request.sent or request.sent[-1].message.results:
        return None
    same_trace = [each for each in threads if each.last.span.trace_id == request.span.trace_id]
    link = link_to_call(request, same_trace, "run") if same_trace else link_to_call(request, threads, "none")
    # A summariser that quotes the history quotes its calls too.
    may_retell = link is None or link.evidence != "prompt"
    may_summarise = may_retell and not request.tool_names and summaries.is_about_history(request.opening.text)
    is_fresh = not any(form.is_by_model for form in request.forms)
    if is_fresh and (link is None or may_summarise):
        return _link_by_quote(request, threads) or link
    return link


def link_to_call(request: TracedRequest, threads: Sequence[Thread], tie: Tie) -> Link | None:
    found = [
        (thread, call)
        for thread in threads
        for call in thread.waiting_calls
        if by_call.match_call(call, request.opening)
    ]
    waiting = [WaitingCall(call, thread.as_caller()) for thread, call in found]
    starting = by_call.find_starting_call(request.opening, waiting, tie)
    if starting is None:
        return None
    index, evidence = starting
    thread, call = found[index]
    return Link(thread, len(thread.conversation.messages), call.id, evidence)


def _link_by_quote(request: TracedRequest, threads: Sequence[Thread]) -> Link | None:
    if not by_quote.could_quote(request.opening):
        return None
    quotable = [each for each in threads if each.reply and not _is_side_request(each)]
    conversations = [
        by_quote.Conversation(each.messages, each.family.link.caller.messages if each.family.link else ())
        for each in quotable
    ]
    index = by_quote.find_quoted_beyond_chance(request.opening, conversations)
    return None if index is None else side_link(quotable[index], "quote")


def _is_side_request(thread: Thread) -> bool:
    return thread.family.link is not None and thread.family.link.call_id is None


def side_link(thread: Thread, evidence: Evidence) -> Link:
    return Link(thread, len(thread.conversation.messages), None, evidence)


def links_by_answer(caller: Thread, added: Sequence[Message], since: Sequence[Thread]) -> dict[Thread, Link]:
    """`added` are the caller's new messages, and `since` the threads that began meanwhile."""
    calls = {call.id: call for call in caller.waiting_calls}
    results = [result for message in added for result in message.results]
    answered = [
        by_answer.AnsweredCall(calls[each.call_id], each) for each in results if each.call_id in calls
    ]
    ended = [each for each in since if each.family.link is None and (each.reply or each.has_failed)]
    if not (answered and ended):
        return {}
    pairs = by_answer.pair_by_answer(answered, caller.as_caller(), [_finished(each) for each in ended])
    depth = len(caller.conversation.messages)
    return {
        ended[index]: Link(caller, depth, call.id, "error" if ended[index].has_failed else "answer")
        for index, call in pairs.items()
    }


def _finished(thread: Thread) -> by_answer.Finished:
    error = thread.last.facts.error
    reply = thread.reply or Message("assistant", (Text(error.message if error else ""),))
    return by_answer.Finished(thread.family.first.opening, reply, thread.has_failed)
