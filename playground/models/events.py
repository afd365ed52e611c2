from django.db import models
from django.utils import timezone

from .fields import JsonText
from .sessions import Branch, Session


class Event(models.Model):
    """One change to a session, numbered in the same transaction as the change."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="events", db_index=False)
    number = models.BigIntegerField()
    branch = models.ForeignKey(Branch, models.DO_NOTHING, null=True, related_name="+")
    kind = models.CharField(max_length=20)  # Decides which regions of a page are rendered again.
    text = JsonText(default=str)  # Its line in the log, if it has one.
    data = JsonText(default=dict)
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "number"], name="one_event_number")]
