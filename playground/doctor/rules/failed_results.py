"""Rules for a result that is really an error, and for what the model made of it."""

from collections.abc import Iterator

from playground.core import jsontext
from playground.core.lazy_patterns import lazy_pattern
from playground.doctor.admissions import Answer
from playground.doctor.loop_view import Round, Step, Turn
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.tool_errors import ToolError, is_placeholder
from playground.doctor.work_limits import Deadline
from playground.schemas.values import short_json

from .missing_calls import find_announcement

RESULT_IS_ERROR = Rule(
    code="result-is-error",
    severity="warning",
    section=Section.RESULTS,
    needs="messages",
    when=(
        "A result is an error, by its flag, its fields or a framework's stock text. It is a warning if the "
        "model passes over it, or if it is an uncaught exception that the model has yet to deal with."
    ),
    consequence="The tool did not do its job. The request is accepted, so nothing else tells your program.",
    remedy=(
        "Log the tool's exception and mend its cause. Send the model an error that says what failed and what "
        "to do next."
    ),
    milder_severity="advice",
    milder_consequence="The tool did not do its job, though the model can see that and act on it.",
)
ERROR_RESULT_IGNORED = Rule(
    code="error-result-ignored",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="After an error, the model answers with no word of it, and no later call has made up for it.",
    consequence="The answer may be made up, or may report something as done that was not.",
    remedy=(
        "Say in the result that the call failed, and in the system prompt that failures must be reported. "
        "Let your program check for a failed call before it shows the answer."
    ),
)

# What a tool with such a verb in its name failed to do, no tool of another kind can make up for.
_ACTION_VERBS = {
    *("add", "append", "apply", "book", "buy", "cancel", "charge", "commit", "create", "delete", "deploy"),
    *("edit", "insert", "merge", "move", "pay", "place", "post", "publish", "push", "refund", "remove"),
    *("reserve", "save", "schedule", "send", "set", "submit", "transfer", "update", "upload", "write"),
}
_WRITING_VERBS = {"append", "apply", "create", "edit", "update", "write"}  # One does for another.
_LOOKUP_VERBS = ("check", "fetch", "find", "get", "list", "lookup", "read", "search")
_NAME_WORD = lazy_pattern(r"[A-Z]?[a-z]+")
_QUOTE_LENGTH = 160


class _LaterSuccesses:
    """The calls that succeeded after the turn in hand. A round is read backwards to fill it."""

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._verbs: set[str] = set()

    def add(self, turn: Turn) -> None:
        for step in turn.steps:
            if step.has_succeeded and step.name not in self._names:
                self._names.add(step.name)
                self._verbs.add(_action_of(step.name))

    def make_up_for(self, step: Step) -> bool:
        """Any other call may find what a failed look-up did not. An action must be done again."""
        verb = _action_of(step.name)
        if verb in _WRITING_VERBS:
            return bool(self._verbs & _WRITING_VERBS)
        return verb in self._verbs if verb else bool(self._names)


def _action_of(name: str) -> str:
    words = [word.lower() for word in _NAME_WORD.findall(name[:200])]
    if not words or words[0] in _LOOKUP_VERBS:
        return ""
    return next((word for word in words if word in _ACTION_VERBS), "")


def check_round(turns: Round, deadline: Deadline) -> Iterator[Problem]:
    last = turns[-1]
    # A model that announces its next call has not answered yet.
    has_answered = not last.steps and not find_announcement(last.text)
    answer = Answer(last.text if has_answered else "")
    ignored = None
    for step, error, is_made_up_for in reversed(list(_failures(turns))):
        deadline.check("its results")
        call_text = f"{step.name} {jsontext.as_text(step.arguments)}"
        if is_made_up_for or answer.owns_up(error.words, call_text):
            if error.is_crash:
                yield _report_error(step, error, is_warning=False)
        elif answer.can_be_judged:
            ignored = step, error
            yield _report_error(step, error, is_warning=True)
        else:
            yield _report_error(step, error, is_warning=error.is_crash)
    if ignored:
        yield _report_ignored(last, *ignored)


def _failures(turns: Round) -> Iterator[tuple[Step, ToolError, bool]]:
    """Yield each failed step from the last to the first, with whether a later call made up for it."""
    successes = _LaterSuccesses()
    for turn in reversed(turns):
        for step in reversed(turn.steps):
            error = step.outcome.error if step.outcome else None
            if error and not is_placeholder(error):
                yield step, error, successes.make_up_for(step)
        successes.add(turn)


def _quote(error: ToolError) -> str:
    """The finding's own full stop comes after the quotation."""
    return short_json(error.words.rstrip("."), _QUOTE_LENGTH)


def _report_error(step: Step, error: ToolError, *, is_warning: bool) -> Problem:
    assert step.outcome
    message = f"The result of {short_json(step.name)} is an error: {_quote(error)}."
    return RESULT_IS_ERROR.report(step.outcome.pointer, message, refused=is_warning)


def _report_ignored(answer: Turn, step: Step, error: ToolError) -> Problem:
    message = (
        f"The model answers as if {short_json(step.name)} had worked, but its result was {_quote(error)}."
    )
    return ERROR_RESULT_IGNORED.report(answer.pointer, message)
