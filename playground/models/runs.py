"""Runs of the tool loop."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from .fields import JsonText
from .sessions import Branch, Session

# A busy run has work for a runner. An active one may also be waiting for a person.
BUSY_STATES = ["queued", "running"]
ACTIVE_STATES = [*BUSY_STATES, "paused"]


class Run(models.Model):
    """One pass of the loop on a branch. A paused run is only this row, so it survives a restart."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        PAUSED = "paused"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"
        INTERRUPTED = "interrupted"

    class Mode(models.TextChoices):
        STEP = "step"
        CONTINUE = "continue"

    session = models.ForeignKey(Session, models.CASCADE, related_name="runs")
    branch = models.ForeignKey(Branch, models.CASCADE, related_name="runs")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    state = models.CharField(max_length=12, choices=State.choices, default=State.QUEUED)
    mode = models.CharField(max_length=10, choices=Mode.choices)
    # A trial's runs are unattended. They go past breakpoints and the doctor's errors, and make no live calls.
    unattended = models.BooleanField(default=False)
    may_retry = models.BooleanField(default=True)  # It is false where a budget of requests must hold.
    as_is = models.BooleanField(default=False)  # The next request goes out even with calls unanswered.
    turns = models.IntegerField(default=0)  # How many replies have come since the user last acted.
    passed = JsonText(default=list)  # Keys of the pauses and findings that the user has seen and gone past.
    pause = JsonText(default=dict)  # Why it is paused: the fields of `runner.pauses.Pause`.
    failure = JsonText(default=dict)  # Why it failed, in the same form as `Exchange.failure`.
    stop_requested = models.BooleanField(default=False)
    owner = models.CharField(max_length=300, default="")  # The process that holds the lease.
    lease_until = models.DateTimeField(null=True)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["state"], name="run_state")]
        constraints = [
            models.UniqueConstraint(
                fields=["branch"], condition=models.Q(state__in=ACTIVE_STATES), name="one_active_run"
            )
        ]

    @property
    def is_busy(self) -> bool:
        return self.state in BUSY_STATES
