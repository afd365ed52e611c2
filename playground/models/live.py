from django.conf import settings
from django.db import models
from django.utils import timezone

from .runs import Run
from .tools import LibraryTool
from .workspaces import Workspace


class McpServer(models.Model):
    """Reached at a URL, or else started as a command, which only the command line can register."""

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="mcp_servers")
    name = models.CharField(max_length=200)
    url = models.TextField(default="")  # Never changed, since its secrets and permissions belong to it.
    program = models.CharField(max_length=200, default="")  # All that a page shows of the command.
    sealed = models.TextField()  # Its headers, or its command and variables. Any may hold a secret.
    allow_private = models.BooleanField(default=False)  # Only team mode asks.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "name"], name="one_mcp_server")]

    @property
    def place(self) -> str:
        return self.url or f"{self.program} (stdio)"


class LivePermission(models.Model):
    """One person's leave to call a tool without being asked. It goes when the tool's endpoint changes."""

    tool = models.ForeignKey(LibraryTool, models.CASCADE, related_name="permissions")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tool", "user"], name="one_live_permission")]


class LiveCall(models.Model):
    """One attempt to answer a call for real. It is committed as open before anything is sent."""

    class State(models.TextChoices):
        APPROVED = "approved"  # By a person. Its run has yet to send it.
        OPEN = "open"
        ANSWERED = "answered"
        STOPPED = "stopped"
        INTERRUPTED = "interrupted"

    run = models.ForeignKey(Run, models.CASCADE, related_name="live_calls")
    tool = models.ForeignKey(LibraryTool, models.SET_NULL, null=True, related_name="+")
    call_id = models.CharField(max_length=64)
    digest = models.CharField(max_length=32)  # Of the request as the step shows it.
    state = models.CharField(max_length=12, choices=State.choices)
    created = models.DateTimeField(default=timezone.now)
