"""How a program carried out its calls, as a dump or a trace tells it."""

from django.db import models

from .fields import JsonText
from .sessions import Session, StoredMessage


class StoredToolRun(models.Model):
    """One run of a tool. A call that the program tried again has several."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="tool_runs")
    message = models.ForeignKey(StoredMessage, models.DO_NOTHING, related_name="+")  # It holds the call.
    call_id = models.CharField(max_length=64)
    started = models.DateTimeField(null=True)
    duration_ms = models.FloatField(null=True)
    exception = JsonText(default=str)  # Its type, message and traceback, as far as they are known.
    output = JsonText(null=True)  # What the tool returned, where no result says the same.

    class Meta:
        ordering = ["id"]
