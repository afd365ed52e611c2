"""A session with its messages, branches, drafts, events and search terms."""

import secrets
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from playground.transcript import codec
from playground.transcript.controls import Controls
from playground.transcript.messages import Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Settings

from .contexts import StoredContext
from .fields import JsonText
from .providers import Provider
from .workspaces import Workspace

UNTITLED = "Untitled session"
PROMPT_TITLE_LENGTH = 60  # A session with no title takes this much of its first prompt as one.


def new_session_id() -> str:
    """The alphabet leaves out l, o, 0 and 1, which are easily confused. The first migration imports this."""
    return "".join(secrets.choice("abcdefghijkmnpqrstuvwxyz23456789") for _ in range(12))


# Foreign keys within one session are DO_NOTHING. A session's rows are only ever deleted together, and a
# cascade along a chain of thousands of messages would take one query and one stack frame for each.


class Session(models.Model):
    """A tree of messages, with the branches that run through it."""

    id = models.CharField(primary_key=True, max_length=12, default=new_session_id)
    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="sessions")
    title = models.CharField(max_length=200, default="")
    tags = JsonText(default=list)
    current_branch = models.ForeignKey("Branch", models.DO_NOTHING, null=True, related_name="+")
    last_event = models.BigIntegerField(default=0)  # The number of its latest Event.
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)
    updated = models.DateTimeField(default=timezone.now)
    deleted = models.DateTimeField(null=True)  # When it was deleted. Its rows are purged later.

    class Meta:
        # The index includes the id, so a search can skip sessions that do not match without reading them.
        indexes = [models.Index(fields=["workspace", "deleted", "-updated", "id"], name="session_listing")]

    @property
    def shown_title(self) -> str:
        return self.title or UNTITLED


class StoredMessage(models.Model):
    """One message, which never changes. Branches share the messages before their fork."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="messages")
    parent = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    data = JsonText()
    # The next three fields follow from its ancestors. They let a page show part of a long branch without
    # reading the rest.
    depth = models.IntegerField()  # Its position in the branch, counted from 1.
    turn_depth = models.IntegerField()  # Where its turn begins. Results are in their calls' turn.
    steps_before = models.IntegerField()  # How many calls its ancestors hold.
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)

    @cached_property
    def value(self) -> Message:
        return codec.message_from_json(self.data)


class Branch(models.Model):
    """A pointer to its last message, the head, with its own provider, settings and tools."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="branches")
    name = models.CharField(max_length=200, default="main")
    parent = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
    fork_depth = models.IntegerField(default=0)  # How many messages it took from its parent.
    beginning = JsonText(default=dict)  # How an import or an edit made it; see `sessions.branch_origin`.
    read_as_data = JsonText(default=dict)  # It is empty unless the branch began as a dump or a trace.
    hidden = models.BooleanField(default=False)  # It belongs to a trial, and is reached only from there.
    # The sub-agent whose conversation it is. The session's own branches have none.
    sub_agent = models.ForeignKey("SubAgent", models.DO_NOTHING, null=True, related_name="branches")
    head = models.ForeignKey(StoredMessage, models.DO_NOTHING, null=True, related_name="+")
    # Which of its messages the next request sends, and in which form. With none, it sends them all.
    context = models.ForeignKey(StoredContext, models.DO_NOTHING, null=True, related_name="+")
    provider = models.ForeignKey(Provider, models.SET_NULL, null=True, related_name="+")
    # The preset and dialect outlive the provider, and an imported branch has them before it has a provider.
    preset = models.CharField(max_length=40, default="")
    dialect = models.CharField(max_length=40, default="chat-completions")
    settings_data = JsonText(default=dict)
    unparsed = JsonText(default=dict)  # {field: {"text", "error"}}: settings as typed that do not parse yet.
    set_aside = JsonText(default=dict)  # Settings that are out of use for now; see `sessions.set_aside`.
    setting_edits = JsonText(
        default=dict
    )  # {field: {"last_edit", "replaced"}}; see `sessions.setting_edits`.
    controls_data = JsonText(default=dict)  # The loop's controls, such as its breakpoints and its turn cap.
    expectations = JsonText(default=list)  # What a trial asks of each run.
    trial_plan = JsonText(default=dict)  # {"start", "scope", "lineup"}; see `services.trials.plans`.
    findings = JsonText(default=list)  # The doctor's latest findings; see `debugger.diagnosis`.
    # How many things the dialect would drop, add or rewrite, as of that same check.
    change_count = models.IntegerField(default=0)
    # Counts the commands to run. A page sends the count that it saw, so a repeated command is refused.
    tick = models.IntegerField(default=0)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        # A suite adds thousands of hidden branches to a session.
        indexes = [models.Index(fields=["session"], condition=models.Q(hidden=False), name="branch_visible")]

    @property
    def settings(self) -> Settings:
        return codec.settings_from_json(self.settings_data)

    @property
    def controls(self) -> Controls:
        return codec.controls_from_json(self.controls_data)

    @property
    def read_as(self) -> ReadAs | None:
        return ReadAs.from_json(self.read_as_data)

    @property
    def head_depth(self) -> int:
        return self.head.depth if self.head else 0

    @property
    def portable_trial_plan(self) -> dict[str, Any]:
        """The trial plan for a fork or a file. It lacks the lineup, whose ids hold only for this branch."""
        return {key: value for key, value in self.trial_plan.items() if key != "lineup"}

    @property
    def error_count(self) -> int:
        return self._count_findings("error")

    @property
    def warning_count(self) -> int:
        return self._count_findings("warning")

    def _count_findings(self, severity: str) -> int:
        return sum(located["finding"]["severity"] == severity for located in self.findings)


class Draft(models.Model):
    """A half-typed prompt or result."""

    branch = models.ForeignKey(Branch, models.CASCADE, related_name="drafts")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    key = models.CharField(max_length=80)  # Such as "prompt"; see `sessions.drafts`.
    text = JsonText()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["branch", "user", "key"], name="one_draft")]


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


class SearchTerm(models.Model):
    """A word that occurs in a session. These rows are a search index that works alike on every database."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="terms", db_index=False)
    # The word is stored as hexadecimal UTF-8, so that a prefix search is a plain range under any collation.
    term = models.CharField(max_length=100)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "term"], name="one_term")]
        indexes = [models.Index(fields=["term", "session"], name="term_lookup")]
