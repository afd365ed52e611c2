"""The rows of live traces: the URL that takes them, their spans, and the sessions that they became."""

from django.db import models
from django.utils import timezone

from .fields import JsonText
from .sessions import Session
from .workspaces import Membership


class TraceReceiver(models.Model):
    """One person's URL for traces. Deleting the row revokes it."""

    member = models.OneToOneField(Membership, models.CASCADE, primary_key=True, related_name="+")
    secret_digest = models.CharField(max_length=64, unique=True)
    sealed_secret = models.TextField()  # The secret in the URL, encrypted, so that it can be shown again.
    troubles = JsonText(default=list)  # The latest rejections and failures: [{"at", "text"}].
    # What has arrived. A span that comes twice is counted once.
    span_count = models.BigIntegerField(default=0)
    model_call_count = models.BigIntegerField(default=0)
    last_arrival = models.DateTimeField(null=True)


class TracedSession(models.Model):
    """Marks a session as one that is built from live traces."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="traced")
    last_build = JsonText(default=dict)  # See `services.tracing.updating.last_build`.


class Trace(models.Model):
    """The spans that one person's programs sent with one trace id."""

    class State(models.TextChoices):
        WAITING = "waiting"  # It has no session, since none of its spans is a model call so far.
        OPEN = "open"  # Its session follows its spans.
        CLOSED = "closed"  # Its spans are gone. The row stays for a while, to turn late spans away.

    member = models.ForeignKey(Membership, models.CASCADE, related_name="+", db_index=False)
    trace_id = models.CharField(max_length=32)
    state = models.CharField(max_length=10, choices=State.choices, default=State.WAITING)
    # An open trace that has lost its session counts as closed.
    session = models.ForeignKey(Session, models.SET_NULL, null=True, related_name="traces")
    # The session that it had before that was joined to another, so that the old address still leads to it.
    former_session_id = models.CharField(max_length=12, default="", db_index=True)
    has_model_call = models.BooleanField(default=False)
    span_count = models.IntegerField(default=0)
    keyed_span_count = models.IntegerField(default=0)  # How many it had when its keys were worked out.
    size = models.BigIntegerField(default=0)  # The characters of its stored spans.
    last_arrival = models.DateTimeField(default=timezone.now)
    # It is set while the session lacks some of the spans, and says when to build it again.
    rebuild_at = models.DateTimeField(null=True, db_index=True)
    build_seconds = models.FloatField(default=0)  # How long that took the last time.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["member", "trace_id"], name="one_trace")]
        indexes = [models.Index(fields=["state", "last_arrival"], name="trace_expiry")]

    @property
    def is_closed(self) -> bool:
        has_lost_session = self.state == self.State.OPEN and self.session_id is None
        return self.state == self.State.CLOSED or has_lost_session


class StoredSpan(models.Model):
    """One span, or one log record that holds some of a span's content."""

    trace = models.ForeignKey(Trace, models.CASCADE, related_name="spans", db_index=False)
    key = models.CharField(max_length=32)  # The span's id, or a digest of the log record.
    is_log = models.BooleanField(default=False)
    data = JsonText()  # It has the form of one entry of OTLP's "resourceSpans" or "resourceLogs".

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trace", "key"], name="one_span")]


class TraceKey(models.Model):
    """A digest of a turn in a trace. Traces that share one may be of the same conversation."""

    trace = models.ForeignKey(Trace, models.CASCADE, related_name="keys")
    key = models.CharField(max_length=64, db_index=True)
