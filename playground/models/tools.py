from functools import cached_property

from django.db import models
from django.utils import timezone

from playground.transcript import codec
from playground.transcript.requests import Tool

from .fields import JsonText
from .sessions import Branch
from .workspaces import Workspace


class LibraryTool(models.Model):
    """A tool's identity across its versions, and the mocks that answer it."""

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="tools")
    name = models.CharField(max_length=200)  # That of its latest version.
    listed = models.BooleanField(
        default=True
    )  # An imported session's tools stay out of the library until asked.
    latest_number = models.IntegerField(default=1)
    mocks = JsonText(default=list)
    mocks_revision = models.IntegerField(default=0)
    # How to call the real thing, and the values hidden from the model: both as the session file has them.
    live = JsonText(null=True)
    bound = JsonText(default=dict)
    live_revision = models.IntegerField(default=0)
    # These three never leave the workspace. Only services.bindings writes them.
    sealed_secrets = models.TextField(default="")
    mcp_server = models.ForeignKey("McpServer", models.SET_NULL, null=True, related_name="+")
    allow_private = models.BooleanField(default=False)
    updated = models.DateTimeField(default=timezone.now)


class ToolVersion(models.Model):
    """Immutable."""

    tool = models.ForeignKey(LibraryTool, models.CASCADE, related_name="versions")
    number = models.IntegerField()
    name = models.CharField(max_length=200)
    data = JsonText()
    author = models.CharField(max_length=150, default="")
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tool", "number"], name="one_tool_version")]

    @cached_property
    def value(self) -> Tool:
        return codec.tool_from_json(self.data)


class BranchTool(models.Model):
    """A tool in one branch's setup."""

    branch = models.ForeignKey(Branch, models.CASCADE, related_name="tools")
    version = models.ForeignKey(ToolVersion, models.RESTRICT, related_name="uses")
    position = models.IntegerField()
    enabled = models.BooleanField(default=True)
    # The definition as typed since that version. It becomes the next one when it is sent or saved.
    draft = JsonText(null=True)
    draft_name = models.CharField(max_length=200, default="")
    draft_error = JsonText(default=str)
    revision = models.IntegerField(default=0)  # An edit names the one it began from.
    editor = models.CharField(max_length=150, default="")  # Who made that revision.

    class Meta:
        ordering = ["position", "id"]

    @property
    def name(self) -> str:
        return self.draft_name or self.version.name


class ToolSet(models.Model):
    """Tools that are added to a session together, each at its latest version."""

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="tool_sets")
    name = models.CharField(max_length=200)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "name"], name="one_tool_set")]


class ToolSetEntry(models.Model):
    tool_set = models.ForeignKey(ToolSet, models.CASCADE, related_name="entries")
    tool = models.ForeignKey(LibraryTool, models.CASCADE, related_name="set_entries")

    class Meta:
        ordering = ["id"]  # The order of tools changes what a model does, so a set keeps it.
        constraints = [models.UniqueConstraint(fields=["tool_set", "tool"], name="one_tool_set_entry")]
