"""Finds the exceptions that ended a run and that no request or tool explains, and puts each on its step."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from playground.importers.credentials import without_keys_in_text
from playground.importers.dumps.building.conversation import Attempt, Conversation
from playground.importers.dumps.building.tool_runs import seconds_of
from playground.importers.traces.records import is_control_flow
from playground.importers.traces.values import AgentRun, TraceSpan
from playground.transcript.read_as import Crash
from playground.transcript.tool_runs import exception_headline

from .span_tree import SpanKey, SpanTree, key_of

_COMPARED_LENGTH = 40  # Each span may end an exception's words in its own way.
_TYPE = re.compile(r"[\w.]+(?:: |\()")
_NO_WORDS = re.compile(r"The \w+ has the \w+ ERROR\.")  # The readers say this of a span that is only marked.


@dataclass(frozen=True)
class _Request:
    span: TraceSpan
    conversation: Conversation
    attempt: Attempt

    @property
    def depth(self) -> int:
        """That of its reply, or of its last message if it got none."""
        return self.attempt.depth + self.attempt.has_reply


def exception_of(span: TraceSpan) -> str:
    """Return what an agent, a framework's step or a root span raised."""
    return span.activity.exception if isinstance(span.activity, AgentRun) else span.step_exception


def _message_of(exception: str) -> str:
    """Tracers spell a type with or without its module, or leave it out, and a wrapper has another."""
    headline = exception_headline(exception)
    kind = _TYPE.match(headline)
    message = headline[kind.end() :].strip("'\"()") if kind else ""
    return (message or headline)[:_COMPARED_LENGTH]


def _is_same_failure(outer: str, inner: str) -> bool:
    if not inner:
        return False
    return bool(_NO_WORDS.match(outer)) or _message_of(inner) in exception_headline(outer)


class _Run:
    """One session's spans, and the requests that were made of them."""

    def __init__(
        self, tree: SpanTree, spans: Sequence[TraceSpan], conversations: Sequence[Conversation]
    ) -> None:
        self._tree = tree
        self._spans = spans
        made = {id(attempt.place): (each, attempt) for each in conversations for attempt in each.attempts}
        self._requests = [_Request(span, *made[id(span.place)]) for span in spans if id(span.place) in made]
        self._below: dict[SpanKey, list[_Request]] = defaultdict(list)
        for request in self._requests:
            for above in tree.ancestors_below_tool(request.span):
                self._below[key_of(above)].append(request)
        runs = (run for each in conversations for _, run in each.tool_runs)
        self._failed_tools = [run for run in runs if run.exception]

    def failed_spans(self) -> Iterator[TraceSpan]:
        """The inner ones come first, since an exception is on every span that it passed through."""
        failed = [span for span in self._spans if exception_of(span) and self._ends_a_run(span)]
        for span in sorted(failed, key=lambda each: -len(list(self._tree.ancestors(each)))):
            if not is_control_flow(exception_of(span)):
                yield span

    def _ends_a_run(self, span: TraceSpan) -> bool:
        """A framework may mark an agent's last turn in place of the agent. It may retry any other step."""
        if span.activity or not span.parent_id:
            return True
        agent = self._tree.agent_above(span)
        if agent is None or agent.span_id != span.parent_id or exception_of(agent):
            return False
        last_request = self._below[key_of(agent)][-1:]
        return bool(last_request) and last_request[0] is next(reversed(self._below[key_of(span)]), None)

    def requests_of(self, span: TraceSpan) -> list[_Request]:
        """If it made none, those before it stand for them."""
        if below := self._below[key_of(span)]:
            return below
        earlier = [each for each in self._requests if seconds_of(each.span.started) <= seconds_of(span.ended)]
        return earlier or self._requests[:1]

    def is_explained(self, span: TraceSpan) -> bool:
        """A failure that the program got past, with a later request, does not explain how the run ended."""
        last = self.requests_of(span)[-1]
        if last.attempt.has_failed:
            return True
        since = seconds_of(last.span.started)
        failures = [
            run.exception
            for run in self._failed_tools
            if run.started is None or seconds_of(run.started) + (run.duration_ms or 0) / 1000 >= since
        ]
        for request in self._requests:
            error = request.attempt.facts.error
            if error and seconds_of(request.span.started) >= since:
                failures.append(error.message)
        return any(_is_same_failure(exception_of(span), each) for each in failures)


def add_crashes(
    tree: SpanTree, spans: Sequence[TraceSpan], conversations: Sequence[Conversation], current: Conversation
) -> list[TraceSpan]:
    """Return the spans whose exceptions are now told as crashes."""
    if not any(map(exception_of, spans)):
        return []
    run = _Run(tree, spans, conversations)
    told = []
    crashes_below: dict[SpanKey, list[str]] = defaultdict(list)
    for span in run.failed_spans():
        exception = exception_of(span)
        if any(_is_same_failure(exception, inner) for inner in crashes_below[key_of(span)]):
            told.append(span)
        elif not run.is_explained(span):
            # The session opens on the current conversation, so a side request must not hide the crash.
            requests = run.requests_of(span)
            last = ([each for each in requests if each.conversation is current] or requests)[-1]
            name = span.activity.name if isinstance(span.activity, AgentRun) else ""
            crash = Crash(last.depth, name or span.name, without_keys_in_text(exception))
            last.conversation.crashes.append((crash, span.place))
            told.append(span)
            for above in tree.ancestors(span):
                crashes_below[key_of(above)].append(exception)
    return told
