"""Words the notes on what a trace holds that has no step to stand on."""

from collections.abc import Sequence

from playground.core.text import join_words
from playground.importers.credentials import without_keys_in_text
from playground.importers.dumps.values import ToolRun
from playground.importers.traces.values import AgentRun, ModelCall, TraceSpan
from playground.transcript.tool_runs import exception_headline

from .span_tree import key_of

_MAX_NAMES_SHOWN = 5
_COMPARED_LENGTH = 40  # Each span may end an exception's words in its own way.


def notes_on_failed_agents(spans: Sequence[TraceSpan], crashed: Sequence[TraceSpan]) -> list[str]:
    """The spans in `crashed` have a finding, and need no note."""
    crashed_keys = set(map(key_of, crashed))
    notes = []
    for span in spans:
        if (
            isinstance(span.activity, AgentRun)
            and span.activity.exception
            and key_of(span) not in crashed_keys
        ):
            name = span.activity.name or span.name
            notes.append(
                f"The run of {name} ended with an exception: {_headline_of(span.activity.exception)}"
            )
    return notes


def notes_on_failed_steps(spans: Sequence[TraceSpan], crashed: Sequence[TraceSpan]) -> list[str]:
    """An exception is on every span that it passed through. The steps tell only those that no other does."""
    told = set(filter(None, map(_failure_of, spans)))
    told |= {_first_words(span.step_exception) for span in crashed if span.step_exception}
    failed = [span for span in spans if span.step_exception]
    untold = [span for span in failed if not any(words in span.step_exception for words in told)]
    innermost = {_headline_of(span.step_exception): span.name for span in untold}
    return [f'The step "{name}" ended with an exception: {words}' for words, name in innermost.items()]


def _failure_of(span: TraceSpan) -> str:
    """Return the first words of what a request, a tool or an agent failed with."""
    words = ""
    if isinstance(span.activity, ModelCall):
        words = span.activity.facts.error.message if span.activity.facts.error else ""
    elif span.activity:
        words = span.activity.exception
    return _first_words(words)


def _first_words(words: str) -> str:
    return words.partition("\n")[0][:_COMPARED_LENGTH]


def notes_on_strays(strays: Sequence[TraceSpan]) -> list[str]:
    """These are the tools' spans that fit no call."""
    runs = [span.activity for span in strays if isinstance(span.activity, ToolRun)]
    names = list(dict.fromkeys(run.name or "a tool with no name" for run in runs))
    if not names:
        return []
    if len(names) > _MAX_NAMES_SHOWN:
        names[_MAX_NAMES_SHOWN:] = ["others"]
    notes = [f"No model's span holds the call for a run of {join_words(names)}, so that is not shown."]
    notes += [f"{run.name} raised {_headline_of(run.exception)}" for run in runs if run.exception]
    return notes


def _headline_of(exception: str) -> str:
    """The keys go first, since one that is cut short is no longer recognised."""
    return exception_headline(without_keys_in_text(exception))
