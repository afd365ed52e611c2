"""The tools against which a page checks each step's arguments: those of the step's own request."""

from collections.abc import Sequence

from playground.doctor.branches.own_tools import OwnTools
from playground.doctor.rules.arguments import ARGUMENTS_VIOLATE_SCHEMA
from playground.doctor.rules.model_behaviour import UNKNOWN_TOOL
from playground.services.debugger.diagnosis import LocatedFinding


class StepTools(OwnTools):
    def is_outvoted(self, depth: int, findings: Sequence[LocatedFinding]) -> bool:
        """Whether a step that does not fit these tools may well fit others. `findings` are the step's."""
        turn = self._turn_setups.get(depth)
        return turn is not None and turn.is_pairing_guessed


class FileStepTools(StepTools):
    """A file may lack the request that made a pasted or copied step. Its findings were made with it."""

    def is_outvoted(self, depth: int, findings: Sequence[LocatedFinding]) -> bool:
        codes = {located.finding.code for located in findings}
        is_reported = UNKNOWN_TOOL.code in codes or ARGUMENTS_VIOLATE_SCHEMA.code in codes
        return super().is_outvoted(depth, findings) or (not is_reported and not self.knows_request(depth))
