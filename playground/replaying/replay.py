"""Picks the saved reply for each request of one run of a program."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from playground.core.errors import InputError
from playground.core.text import common_prefix_length
from playground.transcript.requests import Request

from . import changes
from .outlines import Difference, Outline, Outliner, shared_length, turn_items
from .responses import ReplayResponse, response_for
from .saved import SavedReplies, SavedReply
from .sent import RequestReader, SentRequest

MAX_STEP = 1_000_000


@dataclass(frozen=True)
class ReplayOptions:
    ignore_system: bool = False
    goes_live: bool = False  # After the first request with no saved reply, the provider answers the rest.
    until_step: int | None = None  # The replies after this step are not used. It needs `goes_live`.


@dataclass
class Progress:
    """How far a run has come. It holds only JSON values, so that a server can store it between requests."""

    # How often each reply has been given, by its key. The one that was given last comes last.
    uses: dict[str, int] = field(default_factory=dict)
    last_in_thread: dict[str, str] = field(default_factory=dict)  # A reply's key, by the id of its thread.
    why_live: str = ""  # Why the first request that went to the provider had no saved reply.

    @property
    def replayed(self) -> int:
        return sum(self.uses.values())

    @property
    def is_live(self) -> bool:
        return bool(self.why_live)


@dataclass(frozen=True)
class Mismatch:
    """Why a request gets no saved reply."""

    reason: str  # A sentence. If there is a difference, this describes it.
    difference: Difference | None = None
    closest: SavedReply | None = None  # The reply whose request is most like the one that was sent.


class Replay:
    """One run of a program against saved replies. Only one thread may use it at a time."""

    def __init__(self, saved: SavedReplies, options: ReplayOptions, progress: Progress | None = None) -> None:
        self.saved = saved
        self.options = options
        self.progress = progress or Progress()
        self.overlooked: set[str] = set()  # What had changed in requests that matched all the same.

    @property
    def unused(self) -> list[SavedReply]:
        return [saved for saved in self.saved.expected if not self._uses(saved)]

    def answer(self, sent: SentRequest) -> ReplayResponse | Mismatch:
        """Returns the response to a request, and counts it as given. A mismatch may turn the run live."""
        if self.progress.is_live:
            return Mismatch("The run has gone live.")
        outcome = self._answer(sent)
        return self.miss(outcome) if isinstance(outcome, Mismatch) else outcome

    def miss(self, mismatch: Mismatch) -> Mismatch:
        """Takes note of a request that gets no saved reply, and returns the mismatch."""
        if self.options.goes_live and not self.progress.is_live:
            self.progress.why_live = mismatch.reason
        return mismatch

    def begins_again(self, sent: SentRequest) -> bool:
        """Whether this is the first saved request, which the run so far has no answer left for."""
        try:
            request = next(self._readings(sent))
        except InputError:
            return False
        answers = _choose_among(self._matches(request), request, sent.dialect)
        openings = [saved.outline for saved in self.saved.expected[:1]]
        if not any(saved.outline in openings for saved in answers):
            return False
        return self.progress.is_live or all(map(self._uses, answers))

    def _uses(self, saved: SavedReply) -> int:
        return self.progress.uses.get(saved.key, 0)

    def _readings(self, sent: SentRequest) -> Iterator[Request]:
        recency = {key: position for position, key in enumerate(self.progress.uses, 1)}
        latest_first = sorted(self.saved.all, key=lambda saved: -recency.get(saved.key, 0))
        return RequestReader(sent, latest_first, self.progress.last_in_thread).readings()

    def _answer(self, sent: SentRequest) -> ReplayResponse | Mismatch:
        unmatched = []
        try:
            for request in self._readings(sent):
                if matches := self._matches(request):
                    return self._answer_from(matches, request, sent)
                unmatched.append(request)
        except InputError as error:
            return Mismatch(str(error))
        return self._explain(Outliner().outline(unmatched[0]), sent.dialect)

    def _matches(self, request: Request) -> list[SavedReply]:
        """Returns the saved replies whose requests have the outline of this one."""
        outline = Outliner().outline(request)
        ignore_system = self.options.ignore_system
        matches = self.saved.matching(outline, ignore_system=ignore_system)
        if not matches:
            matches = self.saved.matching_if_unredacted(outline, ignore_system=ignore_system)
            if matches:
                self.overlooked.add("the values that were redacted")
        return _with_closest_system_prompt(matches, outline.system) if ignore_system else matches

    def _answer_from(
        self, matches: Sequence[SavedReply], request: Request, sent: SentRequest
    ) -> ReplayResponse | Mismatch:
        objections = {
            saved: changes.objection(saved, request, sent.dialect, ignore_system=self.options.ignore_system)
            for saved in matches
        }
        allowed = [saved for saved in matches if not objections[saved]]
        if not allowed:
            return Mismatch(objections[matches[0]], closest=matches[0])
        # The least used comes next, so that the answers to one request go round in their order.
        chosen = min(_choose_among(allowed, request, sent.dialect), key=self._uses)
        if reason := self._reason_to_go_live(chosen):
            return Mismatch(reason)
        response = response_for(chosen, sent.dialect, streamed=bool(request.settings.stream))
        self.overlooked |= changes.overlooked(chosen, request, sent.dialect)
        self.progress.uses[chosen.key] = self.progress.uses.pop(chosen.key, 0) + 1
        if thread_id := sent.thread_id(b"".join(response.chunks)):
            self.progress.last_in_thread[thread_id] = chosen.key
        return response

    def _reason_to_go_live(self, saved: SavedReply) -> str:
        options = self.options
        if not options.goes_live:
            return ""
        if options.until_step is not None and saved.steps_before >= options.until_step:
            return f"The request comes after step {options.until_step}."
        if not saved.is_answer:
            return "The session holds only an error for the request."
        if self._uses(saved):
            return "The request was sent more often than the session has it."
        return ""

    def _explain(self, sent: Outline, dialect: str) -> Mismatch:
        if not self.saved.all:
            return Mismatch("The session holds no reply to replay.")

        def closeness(saved: SavedReply) -> tuple[int, ...]:
            """A shared history counts for more than a shared setup."""
            return (
                shared_length(saved.outline.history, sent.history),
                shared_length(saved.outline.setup, sent.setup),
                -abs(len(saved.outline.history) - len(sent.history)),
                common_prefix_length(saved.outline.opening, sent.opening),
                saved.dialect == dialect,
                -self._uses(saved),
            )

        closest = max(self.saved.all, key=closeness)
        closest = max(self._answered_in_place_of(sent, closest.outline), key=closeness, default=closest)
        outline = closest.outline
        if sent.history[: len(outline.history)] == outline.history != sent.history:
            # The request goes on from there, so it should have the reply next.
            outline = replace(outline, history=(*outline.history, *turn_items(closest.reply.message)))
        if self.options.ignore_system:
            outline = outline.without_system()
            sent = sent.without_system()
        difference = Difference.between(outline, closest.as_known(sent))
        return Mismatch(str(difference), difference, closest)

    def _answered_in_place_of(self, sent: Outline, later: Outline) -> Iterator[SavedReply]:
        """If a saved request goes on from the sent one, yields the replies that it goes on with.

        After an edit at a hold, only the program's later requests have the words that it really sent.
        """
        length = len(sent.history)
        if later.history[:length] != sent.history:
            return
        for saved in self.saved.all:
            reply = tuple(turn_items(saved.reply.message)) if saved.is_answer else ()
            if reply and later.history[length : length + len(reply)] == reply:
                yield saved


def _choose_among(matches: Sequence[SavedReply], request: Request, dialect: str) -> Sequence[SavedReply]:
    """Returns what the request gets, the first time, the second time and so on."""
    # A program that lacks a fix which was made in the workbench must not get the reply to the fixed request.
    unchanged = [saved for saved in matches if changes.has_same_setup(saved, request, dialect)]
    matches = unchanged or matches
    matches = [saved for saved in matches if saved.is_answer] or matches
    # What a person made in the workbench are alternatives, of which the current branch is the choice.
    chosen = [saved for saved in matches if saved.is_on_current_branch and not saved.is_from_program]
    from_program = [saved for saved in matches if saved.is_from_program]
    return chosen[-1:] or from_program or matches[-1:]


def _with_closest_system_prompt(matches: Sequence[SavedReply], system: str) -> list[SavedReply]:
    """Two agents that get the same task differ only in their system prompts, so those still tell them apart.

    Digits are passed over, since prompts that differ only in a clock belong to the same agent.
    """

    def likeness(saved: SavedReply) -> int:
        return shared_length(_without_digits(saved.outline.system), _without_digits(system))

    best = max(map(likeness, matches), default=0)
    return [saved for saved in matches if likeness(saved) == best]


def _without_digits(text: str) -> str:
    return text.translate(str.maketrans("", "", "0123456789"))
