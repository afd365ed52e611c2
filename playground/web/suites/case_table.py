"""What the table of cases shows."""

from dataclasses import dataclass
from functools import cached_property

from playground.core import jsontext
from playground.models import Branch, StoredCase
from playground.services.sessions.drafts import digest_of
from playground.services.suites import case_edits, cases
from playground.suites.cases import TEXT_FIELDS
from playground.suites.checking import CaseChecker, Problem, name_clash


@dataclass(frozen=True)
class CaseRow:
    stored: StoredCase
    problems: list[Problem]

    @property
    def faulty_fields(self) -> set[str]:
        return {problem.field for problem in self.problems}

    @property
    def replaced_texts(self) -> list[tuple[str, str]]:
        """Each text that lost when two edits crossed, after its field."""
        return [
            (field, text) for field in TEXT_FIELDS for text in case_edits.replaced_texts(self.stored, field)
        ]

    @property
    def mark(self) -> str:
        """It changes whenever the row would look different, so that a page can leave the others alone."""
        return digest_of(f"{self.stored.last_event} {self.problems}")


class CaseTable:
    def __init__(self, branch: Branch) -> None:
        self.branch = branch
        # This is read first, so that a change which comes meanwhile is fetched again rather than missed.
        self.last_event = cases.last_event(branch.session_id)
        self.tools = cases.tools_of(branch)
        self.tool_names = [tool.name for tool in self.tools]
        self.name_clash = name_clash(self.tool_names)
        self.blank_rows = [CaseRow(StoredCase(key="NEW"), [])]  # The page copies it for each new row.

    @property
    def tools_mark(self) -> str:
        """It changes whenever the tools change so that a row's problems may."""
        return digest_of(
            jsontext.dump(
                [[tool.name, tool.definition.get("parameters"), tool.guessed] for tool in self.tools]
            )
        )

    def rows_since(self, event_number: int) -> list[CaseRow]:
        checker = CaseChecker(self.tools)
        rows = []
        for stored in cases.rows_of(self.branch.session_id).filter(last_event__gte=event_number):
            # A clash is said once, above the table.
            problems = [each for each in checker.problems(stored.value) if each.message != self.name_clash]
            rows.append(CaseRow(stored, problems))
        return rows

    @cached_property
    def rows(self) -> list[CaseRow]:
        return self.rows_since(0)

    def keys_deleted_since(self, event_number: int) -> list[str]:
        deleted = StoredCase.objects.filter(session=self.branch.session_id).exclude(deleted=None)
        return list(deleted.filter(last_event__gte=event_number).values_list("key", flat=True))
