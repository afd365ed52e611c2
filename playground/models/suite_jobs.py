"""Work that a model does for a suite: drafting cases, or rewriting descriptions."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from .fields import JsonText
from .providers import Provider
from .runs import BUSY_STATES
from .sessions import Branch
from .trials import Trial


class SuiteJob(models.Model):
    """One such job. A runner claims it and holds a lease on it, as it does with a run."""

    class Kind(models.TextChoices):
        DRAFT = "draft"
        REWRITE = "rewrite"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"
        INTERRUPTED = "interrupted"

    branch = models.ForeignKey(Branch, models.CASCADE, related_name="suite_jobs")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind.choices)
    provider = models.ForeignKey(Provider, models.SET_NULL, null=True, related_name="+")  # The writer's.
    provider_name = models.CharField(max_length=200)  # The provider's name at the time.
    model = models.CharField(max_length=200)
    inputs = JsonText()  # What it works from, as that was at its start.
    # For a rewrite, a hidden fork that keeps the setup as it was. So all its trials test the same thing.
    pattern = models.ForeignKey(Branch, models.CASCADE, null=True, related_name="+")
    # For a rewrite, the marks of the cases on each side: {"working", "held_out"}. Later splits keep to them.
    sides = JsonText(default=dict)

    state = models.CharField(max_length=12, choices=State.choices, default=State.QUEUED)
    activity = models.CharField(max_length=200, default="")
    max_requests = models.IntegerField()
    questions = models.IntegerField(default=0)  # The requests to the writer, each counted before it is sent.
    trials = models.ManyToManyField(Trial, related_name="+")
    used_held_out = models.BooleanField(default=False)
    outcome = JsonText(default=dict)
    failure = JsonText(default=str)  # Why it failed or was interrupted.
    applied = models.BooleanField(default=False)
    dismissed = models.BooleanField(default=False)

    stop_requested = models.BooleanField(default=False)
    owner = models.CharField(max_length=300, default="")  # The process that holds the lease.
    lease_until = models.DateTimeField(null=True)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["state"], name="suite_job_state")]

    @property
    def is_busy(self) -> bool:
        return self.state in BUSY_STATES

    @property
    def writer_name(self) -> str:
        return f"{self.model} @ {self.provider_name}"
