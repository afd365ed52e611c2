"""The cases of a session's suite."""

from django.db import models

from playground.suites.cases import Case
from playground.transcript import codec

from .fields import JsonText
from .sessions import Session


class StoredCase(models.Model):
    """One row of a session's table of cases. `Case` explains the fields that it shares."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="cases", db_index=False)
    key = models.CharField(max_length=40)
    prompt = JsonText(default=str)
    tool = JsonText(default=str)
    arguments = JsonText(default=str)
    name = JsonText(default=str)
    expectations = JsonText(default=list)
    history = JsonText(default=list)
    drafted_by = JsonText(default=str)
    edits = JsonText(default=dict)  # By field, who typed last and which texts lost when two edits crossed.
    # When a renamed tool came to have a name that the case already held; see `tools.references`.
    names_met = JsonText(default=dict)
    last_event = models.BigIntegerField(default=0)  # The session's event that last changed it.
    deleted = models.DateTimeField(null=True)  # The row stays for a while, so that this can be undone.

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["session", "key"], name="one_case_key")]

    @property
    def value(self) -> Case:
        return Case(
            key=self.key,
            prompt=self.prompt,
            tool=self.tool.strip(),
            arguments=self.arguments,
            name=self.name,
            expectations=tuple(self.expectations),
            history=tuple(codec.message_from_json(message) for message in self.history),
            drafted_by=self.drafted_by,
        )

    @staticmethod
    def from_value(session_id: str, case: Case) -> "StoredCase":
        """Returns an unsaved row."""
        return StoredCase(
            session_id=session_id,
            key=case.key,
            prompt=case.prompt,
            tool=case.tool,
            arguments=case.arguments,
            name=case.name,
            expectations=list(case.expectations),
            history=codec.to_json(case.history),
            drafted_by=case.drafted_by,
        )
