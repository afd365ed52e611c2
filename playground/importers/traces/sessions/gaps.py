"""Fills what a request's span lacks from the other spans, as far as they tell it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from playground.importers.dumps.building.tool_runs import CallFinder, seconds_of
from playground.importers.dumps.values import DumpedMessage, ToolRun
from playground.importers.traces.values import AgentRun
from playground.transcript.messages import Call, Message, Result

from .requests import TracedRequest
from .span_tree import ModelSpans, Scope, SpanKey, SpanTree, key_of
from .threads import Thread

FROM_TOOL_SPAN = "from the tool's span, since the request's span does not hold it"
NOT_TRACED = "a placeholder, since the trace does not hold the result"
_PLACEHOLDER = "[Placeholder added by Toolstep: the trace does not hold this result.]"
_CALLS_FROM_TOOLS = "The model's spans hold no messages, so its calls are taken from the tools' spans."


def with_agents_histories(tree: SpanTree, calls: ModelSpans) -> ModelSpans:
    """The span of a failed request may have no messages, while that of its agent has all that it sent."""
    agents = [tree.agent_above(span) for span, _ in calls]
    last_indexes = {key_of(agent): index for index, agent in enumerate(agents) if agent}
    completed = list(calls)
    for index in last_indexes.values():
        span, call = calls[index]
        agent = agents[index]
        assert agent and isinstance(agent.activity, AgentRun)
        if agent.activity.history and call.facts.error and not call.sent:
            # That history may lack the system prompt, which an earlier request of the agent has.
            is_later = any(each is agent for each in agents[:index])
            completed[index] = (span, replace(call, sent=agent.activity.history, is_sent_partial=is_later))
    return completed


def with_calls_from_tools(tree: SpanTree, calls: ModelSpans) -> ModelSpans:
    """Where a request's span holds no messages, the tools that ran after it show which calls it made."""
    keys = {key_of(span) for span, _ in calls}
    latest: dict[tuple[str, Scope], SpanKey] = {}
    runs: dict[SpanKey, list[ToolRun]] = defaultdict(list)
    for span in tree.spans:
        where = (span.trace_id, tree.scope_of(span))
        if key_of(span) in keys:
            latest[where] = key_of(span)
        elif isinstance(span.activity, ToolRun) and where in latest:
            runs[latest[where]].append(span.activity)

    completed = []
    for span, call in calls:
        own_runs = runs.get(key_of(span))
        if own_runs and not (call.sent or call.answer or call.facts.error):
            parts = tuple(Call("", run.name, run.arguments or "", run.wire_id) for run in own_runs)
            places = tuple(run.place for run in own_runs)
            call = replace(call, answer=DumpedMessage(Message("assistant", parts), span.place, places))
            span = replace(span, content_switch=span.content_switch or _CALLS_FROM_TOOLS)
        completed.append((span, call))
    return completed


def new_messages(thread: Thread, request: TracedRequest, runs: Sequence[ToolRun]) -> list[DumpedMessage]:
    """Return what happened between the thread's last request and one whose history is not whole."""
    if thread.waiting_calls:
        return _results(thread, request, runs)
    known_keys = {form.key for form in thread.past.happened}
    count = 0
    for form in reversed(request.forms):
        if not form.is_prompt or form.key in known_keys:
            break
        count += 1
    return list(request.sent[len(request.sent) - count :])


def _results(thread: Thread, request: TracedRequest, runs: Sequence[ToolRun]) -> list[DumpedMessage]:
    sent = {
        part.wire_id: (part, each.place_of(index))
        for each in request.sent
        for index, part in enumerate(each.message.parts)
        if isinstance(part, Result) and part.wire_id
    }
    since = seconds_of(thread.last.span.started)
    until = seconds_of(request.span.started)
    finder = CallFinder([thread.conversation])
    runs_by_call = {}
    for run in runs:
        if since <= seconds_of(run.started) <= until and (found := finder.find(run)):
            runs_by_call[found.call.id] = run

    messages = []
    for call in thread.waiting_calls:
        own_run = runs_by_call.get(call.id)
        result = Result(call.id, _PLACEHOLDER, note=NOT_TRACED, wire_id=call.wire_id)
        place = request.span.place
        if call.wire_id and call.wire_id in sent:
            result, place = sent[call.wire_id]
        elif own_run and own_run.output is not None:
            result = replace(result, content=own_run.output, note=FROM_TOOL_SPAN)
            place = own_run.place
        elif not thread.conversation.has_content:
            continue
        messages.append(DumpedMessage(Message("tool", (replace(result, call_id=call.id),)), place))
    return messages


def notes_on_gaps(threads: Sequence[Thread]) -> list[str]:
    notes = {result.note for thread in threads for message in thread.messages for result in message.results}
    sentences = {
        FROM_TOOL_SPAN: "A request's span lacks some results, so they are taken from their tools' spans.",
        NOT_TRACED: "No span holds some of the results, so placeholders stand for them.",
    }
    found = [sentence for note, sentence in sentences.items() if note in notes]
    if any(thread.family.first.is_partial and thread.conversation.has_content for thread in threads):
        found.append("The first request's span lacks messages, so some of the conversation is missing.")
    if any(map(_lacks_last_reply, threads)):
        found.append("The last request's span holds neither a reply nor an error, so its reply is unchecked.")
    return found


def _lacks_last_reply(thread: Thread) -> bool:
    """An earlier reply is in the next request, and a trace with no content has a note of its own."""
    return thread.conversation.has_content and thread.reply is None and not thread.has_failed
