"""Chooses the tools by which a call is judged, for the doctor and for the page alike."""

from collections.abc import Callable, Iterable, Mapping

from playground.dialects.declared_tools import DeclaredTools
from playground.schemas.validation import find_violations
from playground.transcript.branch_record import PastSetup, TurnSetup
from playground.transcript.messages import Call, Message

_UNKNOWN, _GUESSED, _INVALID, _VALID = range(4)


class OwnTools:
    """The tools of each turn's own request. `current` are those of the branch's next request."""

    def __init__(
        self,
        turn_setups: Mapping[int, TurnSetup],
        first_setup: PastSetup | None,
        current: DeclaredTools,
        read_history: Callable[[], Iterable[Message]],
    ) -> None:
        self._turn_setups = turn_setups
        self._first_setup = first_setup
        self._current = current
        self._read_history = read_history
        self._declared: dict[str, DeclaredTools] = {}

    def knows_request(self, depth: int) -> bool:
        return depth in self._turn_setups and self._turn_setups[depth].is_own

    def candidates(self, depth: int) -> list[PastSetup]:
        """Return the earlier setups that a model's message may have been made with, the likeliest first."""
        turn = self._turn_setups.get(depth)
        if turn is None:
            return []
        if turn.is_own or self._first_setup is None:
            return [turn.setup]
        return [turn.setup, self._first_setup]

    def setup_for(self, depth: int, call: Call | None = None) -> PastSetup | None:
        """Return the setup that judges a model's message or one of its calls, or None for the current one.

        Where the turn's own request is not known, the tools that the call fits best count. So a pasted call
        stays valid after Make strict, and becomes valid once its missing tool is added.
        """
        if self.knows_request(depth):
            return self._turn_setups[depth].setup
        if call is None:
            return None
        fits = {
            setup: _fit(call, self._declared_in(setup)) for setup in self.candidates(depth) if setup.tools
        }
        best = max(fits, key=fits.__getitem__, default=None)
        if best and (fits[best] == _VALID or fits[best] >= _fit(call, self._current)):
            return best
        return None

    def for_call(self, depth: int, call: Call) -> DeclaredTools:
        setup = self.setup_for(depth, call)
        return self._declared_in(setup) if setup else self._current

    def _declared_in(self, setup: PastSetup) -> DeclaredTools:
        if setup.tools_key not in self._declared:
            self._declared[setup.tools_key] = DeclaredTools(setup.tools, setup.settings, self._read_history)
        return self._declared[setup.tools_key]


def _fit(call: Call, tools: DeclaredTools) -> int:
    tool = tools.find(call)
    if tool is None:
        return _UNKNOWN
    if tool.guessed:
        return _GUESSED
    violations = find_violations(call.arguments_or(None), tool.definition.get("parameters"))
    return _INVALID if violations else _VALID
