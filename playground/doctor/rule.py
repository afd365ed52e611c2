"""What a rule is, and what a check reports when a rule is broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Literal

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json
from playground.transcript.findings import Finding, Severity

# Many rules have one of these as their consequence.
REFUSED = "The provider refuses the request."
LIKELY_REFUSED = "The provider is likely to refuse the request."

Needs = Literal[
    "nothing",  # It is about a provider's error, or about the check itself.
    "messages",  # What was said, in whatever format.
    "tools",  # The definitions of the tools.
    "wire",  # The very request or reply. A framework may still change ids, schemas and settings on the way.
]


class Section(Enum):
    """The headings under which docs/findings.md lists the rules."""

    TOOLS = "Tools and the tool choice"
    SCHEMAS = "Schemas"
    MODELS = "Settings and content"
    CONVERSATION = "The conversation"
    CONTEXT = "From one request to the next"
    MODEL = "What the model did"
    RESULTS = "Results"
    REPLIES = "Replies and limits"
    REFUSALS = "Refusals"
    ADVICE = "Advice"


@dataclass(frozen=True)
class Fix:
    """An edit that removes one finding. A rule offers none where it would have to guess."""

    label: str
    # Edits the checked JSON in place and returns what it did, or "" if an earlier fix has done it already.
    apply: Callable[[], str]
    kind: Literal["dropped", "added", "rewritten"] = "rewritten"


def set_value(place: JsonRef, value: Json, label: str, summary: str) -> Fix | None:
    """Return a fix that writes a value and reports `summary`, or None if the place cannot be written."""

    def apply() -> str:
        place.set(value)
        return summary

    return Fix(label, apply) if place.writable else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    code: str  # It is public and stored in sessions, so it never changes.
    severity: Severity
    consequence: str  # What the provider or the model will do. Every finding carries it.
    remedy: str  # What users should change in their program. Every finding carries it.
    # These two apply in place of `severity` and `consequence` at a provider that does not refuse the request.
    milder_severity: Severity | None = None
    milder_consequence: str = ""

    # What the input must hold for a finding to be true. A dump or a trace has no wire, and may lack the rest.
    needs: Needs | None = None

    # These three appear only in the docs.
    section: Section
    when: str
    fix: str = ""

    # The fix rewrites one value that has no other finding, so all such fixes can be applied in one round.
    independent_fix: bool = False
    # Even as a warning, it counts as a refusal in `acceptance`, and `convert` prints it.
    counts_as_refusal: bool = False

    def report(
        self, pointer: str, message: str, fix: Fix | None = None, *, refused: bool = True
    ) -> "Problem":
        """Return a problem under this rule. With `refused=False` it gets the milder severity."""
        severity = self.severity
        consequence = self.consequence
        if self.milder_severity and not refused:
            severity = self.milder_severity
            consequence = self.milder_consequence
        message = jsontext.escape_surrogates(message)
        label = fix.label if fix else ""
        return Problem(
            self, Finding(self.code, severity, pointer, message, consequence, self.remedy, label), fix
        )


@dataclass(frozen=True)
class Problem:
    """A finding with its rule and its fix. Callers of the doctor see only the finding."""

    rule: Rule
    finding: Finding
    fix: Fix | None = None

    def moved_to(self, pointer: str) -> "Problem":
        return Problem(self.rule, replace(self.finding, pointer=pointer), self.fix)
