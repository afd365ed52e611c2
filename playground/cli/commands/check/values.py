"""What a check finds in one document."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

from playground import doctor
from playground.doctor.reply_places import ReplyPlaces
from playground.doctor.rules.incomplete import NOT_UNDERSTOOD
from playground.importers.document import Document
from playground.importers.text.values import PastedValue
from playground.transcript.findings import Finding
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Reply


@dataclass(frozen=True, kw_only=True)
class PastedFinding(Finding):
    """A finding about a dump or a trace. Its pointer leads into the pasted value that holds `place`."""

    place: PastedValue = field(compare=False)

    @classmethod
    def at(cls, place: PastedValue, finding: Finding) -> "PastedFinding":
        return cls(**asdict(replace(finding, pointer=place.pointer)), place=place)


@dataclass(frozen=True)
class Diagnosis:
    document: Document
    findings: list[Finding]
    notes: list[str]
    reply: Reply | None = None
    reply_findings: list[Finding] = field(default_factory=list)
    # What the reply's error is about. Its finding is among `findings`.
    refusal: doctor.Refusal | None = None
    coverage: str = ""  # What it was checked as, and what was not checked.
    read_as: ReadAs | None = None  # Only a dump or a trace has this.

    @property
    def all_findings(self) -> list[Finding]:
        return [*self.findings, *self.reply_findings, *self.skipped_findings.values()]

    @property
    def skipped_findings(self) -> dict[int, Finding]:
        """A warning for each line of the log that could not be read, by the line's number."""
        return {
            each.line: Finding(
                NOT_UNDERSTOOD.code,
                "warning",
                "",
                f"Line {each.line} was skipped, and so was not checked: {each.cause}.",
                "The rest of the log was read without it.",
                "If the line matters, get it whole from the log's source.",
            )
            for each in self.document.skipped_lines
        }

    @cached_property
    def reply_places(self) -> ReplyPlaces:
        assert self.reply and self.document.reply is not None and self.document.dialect
        return ReplyPlaces(self.reply, self.document.reply, self.document.dialect)

    @property
    def has_error(self) -> bool:
        return any(finding.severity == "error" for finding in self.all_findings)
