"""Frameworks keep a provider's own tool as a call and a result. A transcript has one part for both."""

from dataclasses import replace

from playground.importers.text.values import PastedValue
from playground.transcript.messages import Call, Result, ServerStep

from .located import LocatedPart


class ServerSteps:
    """Adds such steps to the parts of one message."""

    def __init__(self, parts: list[LocatedPart]) -> None:
        self._parts = parts
        self._unanswered: dict[str | None, tuple[int, ServerStep]] = {}

    def add_call(self, call: Call, place: PastedValue) -> None:
        step = ServerStep(call.name, call.arguments)
        self._unanswered[call.wire_id] = (len(self._parts), step)
        self._parts.append(LocatedPart(step, place))

    def add_result(self, result: Result, place: PastedValue) -> None:
        """A result may come a turn after its call, and is then a step of its own."""
        if result.wire_id in self._unanswered:
            index, step = self._unanswered.pop(result.wire_id)
            self._parts[index] = self._parts[index]._replace(part=replace(step, output=result.content))
        else:
            self._parts.append(LocatedPart(ServerStep(result.name, output=result.content), place))
