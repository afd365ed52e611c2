import secrets
from functools import cached_property

from django.conf import settings
from django.db import models
from django.utils import timezone

from playground.transcript import codec
from playground.transcript.controls import Controls
from playground.transcript.messages import Message
from playground.transcript.requests import Settings

from .fields import JsonText
from .providers import Provider
from .workspaces import Workspace


def new_session_id() -> str:
    return "".join(secrets.choice("abcdefghijkmnpqrstuvwxyz23456789") for _ in range(12))


# Links within one session are DO_NOTHING: its rows only ever go together, and a cascade along a
# chain of thousands of messages would take one query and one stack frame for each.


class Session(models.Model):
    id = models.CharField(primary_key=True, max_length=12, default=new_session_id)
    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="sessions")
    title = models.CharField(max_length=200, default="")
    tags = JsonText(default=list)
    current_branch = models.ForeignKey("Branch", models.DO_NOTHING, null=True, related_name="+")
    last_event = models.BigIntegerField(default=0)
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)
    updated = models.DateTimeField(default=timezone.now)
    deleted = models.DateTimeField(null=True)

    class Meta:
        # With the id in it, a search passes over the sessions that it does not want without reading them.
        indexes = [models.Index(fields=["workspace", "deleted", "-updated", "id"], name="session_listing")]

    @property
    def shown_title(self) -> str:
        return self.title or "Untitled session"


class StoredMessage(models.Model):
    """Immutable. Branches share the messages before their fork."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="messages")
    parent = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    data = JsonText()
    # These three follow from the ancestors. They let a page show a stretch of a long branch alone.
    depth = models.IntegerField()  # From 1.
    turn_depth = (
        models.IntegerField()
    )  # The depth at which its turn begins; results belong to their calls' turn.
    steps_before = models.IntegerField()
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)

    @cached_property
    def value(self) -> Message:
        return codec.message_from_json(self.data)


class Branch(models.Model):
    """A pointer to a head, with its own setup."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="branches")
    name = models.CharField(max_length=200, default="main")
    parent = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    fork_depth = models.IntegerField(default=0)  # How many messages it took from its parent.
    beginning = JsonText(default=dict)  # How an import or a revision made it; see services.beginnings.
    hidden = models.BooleanField(default=False)  # One run of a trial: reached from there, not listed.
    head = models.ForeignKey(StoredMessage, models.DO_NOTHING, null=True, related_name="+")
    provider = models.ForeignKey(Provider, models.SET_NULL, null=True, related_name="+")
    # These two outlive the provider, and an import has them before it has one.
    preset = models.CharField(max_length=40, default="")
    dialect = models.CharField(max_length=40, default="chat-completions")
    settings_data = JsonText(default=dict)
    unparsed = JsonText(default=dict)  # {field: {"text", "error"}}: settings as typed that do not parse yet.
    controls_data = JsonText(default=dict)
    expectations = JsonText(default=list)  # What a trial asks of each run.
    trial_plan = JsonText(default=dict)  # {"start", "scope"}, where chosen; see services.trials.plans.
    findings = JsonText(default=list)  # The doctor's last word; see services.diagnosis.
    change_count = models.IntegerField(default=0)  # What the dialect would drop, add or rewrite, as of then.
    # Counts commands to run. A page sends the count it saw, so a repeated command does nothing.
    tick = models.IntegerField(default=0)
    created = models.DateTimeField(default=timezone.now)

    @property
    def settings(self) -> Settings:
        return codec.settings_from_json(self.settings_data)

    @property
    def controls(self) -> Controls:
        return codec.controls_from_json(self.controls_data)

    @property
    def error_count(self) -> int:
        return sum(placed["finding"]["severity"] == "error" for placed in self.findings)


class Draft(models.Model):
    """A half-typed prompt or result."""

    branch = models.ForeignKey(Branch, models.CASCADE, related_name="drafts")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    key = models.CharField(max_length=80)  # "prompt", or "result-" and the call's id.
    text = JsonText()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["branch", "user", "key"], name="one_draft")]
