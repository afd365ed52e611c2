"""Builds the values that the templates in templates/runs/steps/ show.

A turn is a message together with the results of its calls. A step is one call with its result. Nothing here
reads the database, so a stored branch and a session file are shown by the same code.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, groupby

from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.dialects import registry
from playground.dialects.builtin_calls import BuiltinCall
from playground.dialects.declared_tools import builtin_of
from playground.dialects.json_access import objects_in
from playground.doctor.strays import stray_keys
from playground.doctor.tool_errors import find_error
from playground.models import StoredMessage, StoredToolRun
from playground.services.debugger.diagnosis import LocatedFinding
from playground.transcript.messages import Call, Message, Part, Result, ServerStep, Text, Unknown

from .arguments import NOT_TRACED, ArgumentsView, lay_out
from .images import Image, image_of
from .server_steps import Place, join_split_steps
from .step_tools import StepTools
from .tool_runs import ToolRunsView

_MAX_LINE_LENGTH = 90
_MAX_FORMATTED_CHARACTERS = 100_000
_VERDICTS_BY_TOOLS = ("unknown tool", "invalid")


@dataclass(frozen=True)
class AttemptView:
    """The facts about an exchange that are shown among the steps."""

    number: int
    depth: int  # How many messages it sent.
    state: str
    reply_depth: int = 0  # The depth of the message that its reply became, or 0 if it became none.
    model: str = ""
    simulated: bool = False
    replayed: bool = False
    reported: bool = False  # Only a dump or a trace tells of it.
    duration_ms: float | None = None
    ending: str = ""
    usage: JsonObject = field(default_factory=dict)
    failure: JsonObject = field(default_factory=dict)
    partial: Message | None = None  # The output that had arrived, if the reply became no message.
    id: int = 0

    @property
    def parts(self) -> list["PartView"]:
        return [PartView(part) for part in self.partial.parts] if self.partial else []


@dataclass(frozen=True)
class PartView:
    """A part of a message, as part.html shows it."""

    part: Part

    @property
    def kind(self) -> str:
        return type(self.part).__name__.lower()

    @property
    def image(self) -> Image | None:
        return image_of(self.part)

    @property
    def has_failed(self) -> bool:
        return isinstance(self.part, ServerStep) and find_error(self.part.output) is not None


@dataclass(frozen=True)
class ResultView:
    """A result, as answer.html shows it: under its call, or alone if it has no call."""

    result: Result
    depth: int
    position: int  # Its index among its message's parts.
    author: str
    findings: list[LocatedFinding]
    holds_anchor: bool = False  # Its message has nothing else to show, so the message's anchor is here.
    kind = "answer"

    @cached_property
    def has_failed(self) -> bool:
        """Whether the result is an error, by its flag or only by what it says."""
        return self.result.is_error or find_error(self.result.content) is not None

    @property
    def text(self) -> str:
        """The result's content. JSON is formatted, on one line if it fits."""
        content = self.result.content
        if len(content) >= _MAX_FORMATTED_CHARACTERS:
            return content
        value = jsontext.parse_or(content)
        if not isinstance(value, dict | list):
            return content
        one_line = jsontext.inline(value)
        return one_line if len(one_line) <= _MAX_LINE_LENGTH else jsontext.pretty(value)

    @property
    def attachments(self) -> list[PartView]:
        return [PartView(attachment) for attachment in self.result.attachments]


@dataclass(frozen=True)
class StepView:
    """A call with its result, as step.html shows it."""

    number: int
    call: Call
    depth: int
    position: int
    arguments: ArgumentsView
    answer: ResultView | None
    findings: list[LocatedFinding]
    waiting: bool
    runs: ToolRunsView | None = None
    kind = "step"

    @property
    def has_failed(self) -> bool:
        return bool((self.answer and self.answer.has_failed) or (self.runs and self.runs.has_failed))

    @property
    def builtin(self) -> BuiltinCall | None:
        return builtin_of(self.call)

    @property
    def can_save_mock(self) -> bool:
        """A mock belongs to a tool in the list, and holds a whole answer as text."""
        if self.answer is None or self.call.qualified_name != self.call.name:
            return False
        result = self.answer.result
        return result.status != "running" and not (self.call.is_builtin and result.attachments)

    @property
    def unreported_faults(self) -> list[str]:
        """The faults of the arguments as a whole, unless an error on the step already reports them."""
        for located in self.findings:
            if located.finding.code.startswith("arguments-") and located.finding.severity == "error":
                return []
        return self.arguments.faults


@dataclass(frozen=True)
class MessageView:
    depth: int
    role: str
    author: str
    parts: list[PartView | StepView | ResultView]
    findings: list[LocatedFinding]
    attempt: AttemptView | None
    holds_anchor: bool  # False if its first result carries the message's anchor instead.

    @property
    def is_answer(self) -> bool:
        """Whether the model replied to something without a call."""
        has_step = any(isinstance(part, StepView) for part in self.parts)
        return self.role == "assistant" and self.depth > 1 and not has_step


@dataclass(frozen=True)
class TurnView:
    depth: int
    messages: list[MessageView]
    failed: list[AttemptView]  # The attempts after this turn that gave no message.


@dataclass(frozen=True)
class TurnContext:
    """What the builder needs to know about a branch besides its messages."""

    tools: StepTools
    findings: Sequence[LocatedFinding] = ()
    attempts: Sequence[AttemptView] = ()
    head_depth: int = 0  # Failed attempts at the head are left to the caller, who may offer Retry.
    waiting: frozenset[str] = frozenset()  # The ids of the calls that are waiting for a result.
    tool_runs: Sequence[StoredToolRun] = ()
    lacks_content: bool = False  # It is a trace whose content was switched off.


def _append_text(parts: list[PartView | StepView | ResultView], text: Text) -> None:
    """Adds text to the parts, joining it to any text just before it.

    A model's text can be cut anywhere: at each citation, or at each chunk that an SDK sends back.
    """
    last = parts[-1] if parts else None
    if isinstance(last, PartView) and isinstance(last.part, Text):
        parts[-1] = PartView(Text(last.part.text + text.text))
    else:
        parts.append(PartView(text))


def _may_be_server_step(message: Message, answer: ResultView | None) -> bool:
    """Where the server's steps look like the client's, any call that succeeded may be one of them."""
    profile = registry.PROFILES.get(message.origin.dialect) if message.origin else None
    succeeded = answer is not None and answer.result.source == "recorded" and not answer.result.is_error
    return bool(profile and profile.history.hides_server_steps and succeeded)


def _unread_items(message: Message) -> list[JsonObject]:
    """For a message that has no parts, the items that it came as and that hold something all the same."""
    return [item for item in objects_in(message.origin.raw) if stray_keys(item)] if message.origin else []


class _TurnBuilder:
    def __init__(self, context: TurnContext) -> None:
        self.context = context
        # The key is a depth and a call id. The id is empty for a finding about the message as a whole.
        self.findings: dict[tuple[int, str], list[LocatedFinding]] = defaultdict(list)
        for located in context.findings:
            self.findings[located.depth, located.call_id].append(located)
        self.attempts_by_reply_depth = {attempt.reply_depth: attempt for attempt in context.attempts}
        self.runs_by_call_id: dict[str, list[StoredToolRun]] = defaultdict(list)
        for run in context.tool_runs:
            self.runs_by_call_id[run.call_id].append(run)
        self.joined_steps: dict[Place, ServerStep | None] = {}  # Those of the turn that is being built.

    def build_turn(self, messages: Sequence[StoredMessage]) -> TurnView:
        answers = self._answers_by_call_id(messages)
        self.joined_steps = join_split_steps(messages)
        views = [self._message_view(message, answers) for message in messages]
        first = messages[0].depth
        last = messages[-1].depth
        return TurnView(first, [view for view in views if view], self._failed_attempts(first, last))

    def _answers_by_call_id(self, messages: Sequence[StoredMessage]) -> dict[str, ResultView]:
        """Pairs each call of a turn with its first result."""
        call_ids = {call.id for message in messages for call in message.value.calls}
        answers: dict[str, ResultView] = {}
        for message in messages:
            for view in self._result_views(message):
                if view.result.call_id in call_ids:
                    answers.setdefault(view.result.call_id or "", view)
        return answers

    def _failed_attempts(self, first: int, last: int) -> list[AttemptView]:
        return [
            attempt
            for attempt in self.context.attempts
            if not attempt.reply_depth
            and first <= max(attempt.depth, 1) <= last
            and attempt.depth != self.context.head_depth
        ]

    def _result_views(self, message: StoredMessage) -> Iterator[ResultView]:
        """In a message of only results, the first one takes the message's anchor and findings."""
        for position, part in enumerate(message.value.parts):
            if isinstance(part, Result):
                findings = self.findings.get((message.depth, part.call_id), []) if part.call_id else []
                holds_anchor = position == 0 and len(message.value.results) == len(message.value.parts)
                if holds_anchor:
                    findings = [*findings, *self.findings.get((message.depth, ""), [])]
                yield ResultView(part, message.depth, position, message.author, findings, holds_anchor)

    def _message_view(self, message: StoredMessage, answers: Mapping[str, ResultView]) -> MessageView | None:
        """Returns None for a message that holds only results, each of which is shown under its call."""
        results = {view.position: view for view in self._result_views(message)}
        parts = self._part_views(message, results, answers)
        result_holds_anchor = 0 in results and results[0].holds_anchor
        findings = [] if result_holds_anchor else self.findings.get((message.depth, ""), [])
        if results and not parts and not findings:
            return None
        unread = [] if parts or results else _unread_items(message.value)
        parts += [PartView(Unknown("Not understood", item)) for item in unread]
        names_no_role = any("role" not in item for item in unread)
        return MessageView(
            depth=message.depth,
            role="unknown" if names_no_role else message.value.speaker,
            author=message.author,
            parts=parts,
            findings=findings,
            attempt=self.attempts_by_reply_depth.get(message.depth),
            holds_anchor=not result_holds_anchor,
        )

    def _part_views(
        self, message: StoredMessage, results: Mapping[int, ResultView], answers: Mapping[str, ResultView]
    ) -> list[PartView | StepView | ResultView]:
        step_numbers = count(message.steps_before + 1)
        parts: list[PartView | StepView | ResultView] = []
        for position, part in enumerate(message.value.parts):
            if isinstance(part, Call):
                answer = answers.get(part.id)
                parts.append(self._step_view(next(step_numbers), part, message, position, answer))
            elif isinstance(part, Result):
                is_shown_under_call = answers.get(part.call_id or "") == results[position]
                if not is_shown_under_call:
                    parts.append(results[position])
            elif isinstance(part, Text) and message.value.role == "assistant":
                _append_text(parts, part)
            elif shown := self.joined_steps.get((message.depth, position), part):
                parts.append(PartView(shown))
        return parts

    def _step_view(
        self, number: int, call: Call, message: StoredMessage, position: int, answer: ResultView | None
    ) -> StepView:
        depth = message.depth
        findings = self.findings.get((depth, call.id), [])
        tools = self.context.tools.for_call(depth, call)
        tool = None if call.is_builtin else tools.find(call)
        knows_tools = tools.are_all_known and not _may_be_server_step(message.value, answer)
        arguments = lay_out(call, tool, knows_tools=knows_tools)
        if arguments.verdict in _VERDICTS_BY_TOOLS and self.context.tools.is_outvoted(depth, findings):
            arguments = lay_out(call, None, knows_tools=False)
        if self.context.lacks_content and not call.arguments:
            arguments = NOT_TRACED
        is_waiting = call.id in self.context.waiting
        runs = self._runs_view(call, answer)
        return StepView(number, call, depth, position, arguments, answer, findings, is_waiting, runs)

    def _runs_view(self, call: Call, answer: ResultView | None) -> ToolRunsView | None:
        """A result that was given in Toolstep did not come from the program's run of the tool."""
        runs = self.runs_by_call_id.get(call.id)
        is_programs_own = answer is None or answer.result.source == "recorded"
        return ToolRunsView(runs) if runs and is_programs_own else None


def build_turns(messages: Sequence[StoredMessage], context: TurnContext) -> list[TurnView]:
    """Groups the messages into turns. They must be whole turns, in order."""
    builder = _TurnBuilder(context)
    by_turn = groupby(messages, key=lambda message: message.turn_depth)
    return [builder.build_turn(list(turn)) for _, turn in by_turn]
