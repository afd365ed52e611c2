"""Exchanges, which record each HTTP request to a provider and its reply."""

from collections.abc import Iterable

from django.db import models
from django.utils import timezone

from playground.core.jsontext import JsonObject
from playground.transcript import codec
from playground.transcript.requests import Settings

from .contexts import StoredContext
from .fields import JsonText
from .providers import Provider
from .runs import Run
from .sessions import Branch, Session, StoredMessage

# A reply with this header came from a replay. Session files keep it, as they do every header.
REPLAYED_HEADER = "x-toolstep-replayed"
# This selects a reply that was pasted alone, which has an exchange but no request.
LONE_REPLY = models.Q(depth=0, request_size=0, reported__isnull=True)


class SentSetup(models.Model):
    """The setup that a request was written from. It never changes, and many exchanges can share it."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="setups")
    digest = models.CharField(max_length=64)  # A hash of the fields below, used to find an identical setup.
    # There is no provider once it is removed, or if the request was sent elsewhere. Files hold only the name.
    provider = models.ForeignKey(Provider, models.SET_NULL, null=True, related_name="+")
    provider_name = models.CharField(max_length=200)  # The provider's name at the time.
    preset = models.CharField(max_length=40)
    dialect = models.CharField(max_length=40)
    # Identifies who signs the reply's reasoning. Signed data is only ever sent back to the same issuer.
    issuer = models.CharField(max_length=300)
    settings_data = JsonText()
    version_ids = JsonText()  # The ids of the ToolVersions that were sent, in order.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "digest"], name="one_setup")]

    @property
    def settings(self) -> Settings:
        return codec.settings_from_json(self.settings_data)

    @property
    def branch_settings_data(self) -> JsonObject:
        """The settings as the branch held them. `settings_data` also has the tool choice that was sent."""
        data: JsonObject = dict(self.settings_data)
        if "first_tool_choice" in data:
            data.pop("tool_choice", None)
        return data

    def has_same_provider(self, other: "SentSetup") -> bool:
        """A name can change, so it decides only where a provider is not known."""
        if self.provider_id and other.provider_id:
            return self.provider_id == other.provider_id
        return self.provider_name == other.provider_name

    def find_provider(self, providers: Iterable[Provider]) -> Provider | None:
        """Returns the setup's provider among these. If it has none, one of its name and preset stands in."""
        if self.provider_id:
            return next((each for each in providers if each.pk == self.provider_id), None)
        namesakes = (each for each in providers if each.name == self.provider_name)
        return next((each for each in namesakes if each.preset == self.preset), None)


class Exchange(models.Model):
    """One HTTP attempt at a provider. `services.runs.wire` reads and writes its bodies."""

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
    depth = models.IntegerField()  # How many messages its branch had.
    # Which of those it sent, and in which form. With none, it sent them all.
    context = models.ForeignKey(StoredContext, models.DO_NOTHING, null=True, related_name="+")
    reply_message = models.ForeignKey(StoredMessage, models.DO_NOTHING, null=True, related_name="+")
    state = models.CharField(max_length=12, choices=State.choices, default=State.OPEN)

    # An exchange that is known only from a dump or a trace has no address, headers or bodies. This holds what
    # else its source said, as in a session file. It is null for an exchange whose bytes were seen.
    reported = JsonText(null=True)

    url = JsonText()
    request_headers = JsonText(default=dict)  # Secrets are redacted before they are stored.
    # The body is kept as its difference from an earlier one, since each repeats the history.
    request_base = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    request_delta = models.BinaryField()
    request_size = models.IntegerField()
    changes = JsonText(default=list)  # What the dialect dropped, added or rewrote.

    status = models.IntegerField(null=True)
    reply_headers = JsonText(default=dict)
    # The reply's chunks and their times. It is filled when the exchange ends; until then, see ReplyBatch.
    reply_packed = models.BinaryField(default=b"")
    ending = models.CharField(max_length=12, default="")  # Why the model stopped, as in `Reply.ending`.
    usage = JsonText(default=dict)
    # {"cause", "words", "hint"}, where "words" is the provider's own message. If the failure is about a
    # finding, it also has that finding's "code" and "pointer".
    failure = JsonText(default=dict)
    # What the doctor found in the reply's own bytes, kept so that no stream is read twice. It is empty until
    # the reply has been judged. See `debugger.reply_findings`.
    reply_check = JsonText(default=dict)

    started = models.DateTimeField(default=timezone.now)
    is_start_known = models.BooleanField(default=True)  # If not, `started` is when it was imported.
    first_byte_ms = models.FloatField(null=True)
    duration_ms = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "number"], name="one_exchange_number")]
        indexes = [models.Index(fields=["branch", "depth"], name="exchange_place")]

    @property
    def is_reported(self) -> bool:
        return self.reported is not None

    @property
    def is_replayed(self) -> bool:
        return REPLAYED_HEADER in self.reply_headers


class ReplyBatch(models.Model):
    """Chunks of a reply that is still arriving. A crash loses only those since the last batch."""

    exchange = models.ForeignKey(Exchange, models.CASCADE, related_name="batches")
    packed = models.BinaryField()
