from django.db import models
from django.utils import timezone

from playground.transcript import codec
from playground.transcript.requests import Settings

from .fields import JsonText
from .runs import Run
from .sessions import Branch, Session, StoredMessage


class SentSetup(models.Model):
    """The setup that a request was written from. Immutable, and shared by the exchanges that had it."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="setups")
    digest = models.CharField(max_length=64)
    provider_name = models.CharField(max_length=200)
    preset = models.CharField(max_length=40)
    dialect = models.CharField(max_length=40)
    issuer = models.CharField(max_length=300)
    settings_data = JsonText()
    version_ids = JsonText()  # Of the tools sent, in order.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "digest"], name="one_setup")]

    @property
    def settings(self) -> Settings:
        return codec.settings_from_json(self.settings_data)


class Exchange(models.Model):
    """One HTTP attempt at a provider. `services.wire` reads and writes its bodies."""

    class State(models.TextChoices):
        OPEN = "open"
        ANSWERED = "answered"
        FAILED = "failed"
        STOPPED = "stopped"
        INTERRUPTED = "interrupted"

    session = models.ForeignKey(Session, models.CASCADE, related_name="exchanges")
    branch = models.ForeignKey(Branch, models.DO_NOTHING, related_name="exchanges")
    run = models.ForeignKey(Run, models.DO_NOTHING, null=True, related_name="exchanges")
    setup = models.ForeignKey(SentSetup, models.DO_NOTHING, related_name="+")
    number = models.IntegerField()  # Counts up within the session.
    depth = models.IntegerField()  # How many messages it sent.
    reply_message = models.ForeignKey(StoredMessage, models.DO_NOTHING, null=True, related_name="+")
    state = models.CharField(max_length=12, choices=State.choices, default=State.OPEN)

    url = JsonText()
    request_headers = JsonText(default=dict)  # Already redacted.
    # The body is kept as its difference from an earlier one, since each repeats the history.
    request_base = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    request_delta = models.BinaryField()
    request_size = models.IntegerField()
    changes = JsonText(default=list)  # What the dialect dropped, added or rewrote.

    status = models.IntegerField(null=True)
    reply_headers = JsonText(default=dict)
    reply_packed = models.BinaryField(default=b"")  # Filled at the end; until then, see ReplyBatch.
    ending = models.CharField(max_length=12, default="")  # Reply.ending
    usage = JsonText(default=dict)
    failure = JsonText(
        default=dict
    )  # {"cause", "words", "hint"}, and "code" and "pointer" of a tied finding.

    started = models.DateTimeField(default=timezone.now)
    first_byte_ms = models.FloatField(null=True)
    duration_ms = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "number"], name="one_exchange_number")]
        indexes = [models.Index(fields=["branch", "depth"], name="exchange_place")]


class ReplyBatch(models.Model):
    """Chunks of a reply that is still arriving. A crash loses only those since the last batch."""

    exchange = models.ForeignKey(Exchange, models.CASCADE, related_name="batches")
    packed = models.BinaryField()
