"""Leaves out what would blame the model for a reply that may have answered another request."""

from collections.abc import Sequence

from playground.doctor.catalog import RULES
from playground.doctor.rule import Section
from playground.transcript.branch_record import BranchRecord

from .values import StepFinding

_CODES_OF_BLAME = {code for code, rule in RULES.items() if rule.section is Section.MODEL}


def without_blame(record: BranchRecord, found: Sequence[StepFinding]) -> list[StepFinding]:
    """An error stands, since the next request would be refused for it whoever's reply it is."""
    depths = {request.depth + 1 for request in record.requests.values() if request.is_pairing_guessed}
    return [
        each
        for each in found
        if each.depth not in depths
        or each.finding.code not in _CODES_OF_BLAME
        or each.finding.severity == "error"
    ]
