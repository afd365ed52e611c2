"""Trials, which repeat a run many times and judge each one against expectations."""

from functools import cached_property

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from playground.suites.cases import Case
from playground.transcript import codec

from .fields import JsonText
from .runs import Run
from .sessions import Branch, Session


class Trial(models.Model):
    """The same turn or loop, run many times on each of its variants."""

    class Scope(models.TextChoices):
        TURN = "turn"
        LOOP = "loop"

    class Kind(models.TextChoices):
        PLAIN = "plain"  # Every run starts from a message of its branch.
        SUITE = "suite"  # Every run has a case.
        REWRITE = "rewrite"  # Like a suite, but it tries suggested descriptions, and never retries.

    session = models.ForeignKey(Session, models.CASCADE, related_name="trials")
    branch = models.ForeignKey(Branch, models.DO_NOTHING, related_name="+")  # Where it was started.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    number = models.IntegerField()  # Counts up within the session.
    # A token from the form that started it, so that posting the form twice starts only one trial.
    ticket = models.CharField(max_length=40)
    scope = models.CharField(max_length=10, choices=Scope.choices)
    kind = models.CharField(max_length=10, choices=Kind.choices, default=Kind.PLAIN)
    expectations = JsonText()  # A copy of the branch's expectations when a plain trial started.
    lineup = JsonText(
        default=dict
    )  # The variants and numbers on a suite's form, for the next run to start from.
    concurrency = models.IntegerField()
    cancelled = models.BooleanField(default=False)
    created = models.DateTimeField(default=timezone.now)
    ended = models.DateTimeField(null=True, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "number"], name="one_trial_number")]

    @property
    def has_cases(self) -> bool:
        return self.kind != Trial.Kind.PLAIN

    @property
    def name(self) -> str:
        """What pages and the log call it, in the middle of a sentence."""
        return f"suite run {self.number}" if self.has_cases else f"trial {self.number}"


class TrialVariant(models.Model):
    """One branch on one provider and model."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="variants")
    # A hidden fork at the starting point, which keeps the setup as it was. Each run is a copy of it.
    pattern = models.ForeignKey(Branch, models.DO_NOTHING, related_name="+")
    provider_name = models.CharField(max_length=200)
    # For each tool that this variant has renamed, the name that the cases use, by the variant's name.
    names_in_cases = JsonText(default=dict)

    class Meta:
        ordering = ["id"]


class TrialCase(models.Model):
    """A copy of a case as it was when the trial started."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="cases")
    data = JsonText()

    class Meta:
        ordering = ["id"]

    @cached_property
    def value(self) -> Case:
        history = tuple(map(codec.message_from_json, self.data.get("history", ())))
        expectations = tuple(self.data.get("expectations", ()))
        return Case(**self.data | {"history": history, "expectations": expectations})


class TrialCell(models.Model):
    """One run of a variant. It has no `run` until its turn comes, and no `verdict` until that has ended."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="cells")
    variant = models.ForeignKey(TrialVariant, models.CASCADE, related_name="cells")
    number = models.IntegerField()  # Counts up within the variant.
    case = models.ForeignKey(TrialCase, models.DO_NOTHING, null=True, related_name="cells")
    expectations = JsonText(null=True)  # Those of its case, in the names that its variant uses.
    run = models.OneToOneField(Run, models.DO_NOTHING, null=True, related_name="cell")
    verdict = JsonText(null=True)  # The fields of a `Verdict` from `playground.trials`.

    class Meta:
        ordering = ["id"]
        # With these, finding the next cell and the running ones takes no longer as a trial grows.
        indexes = [
            models.Index(
                fields=["trial", "id"], condition=Q(verdict__isnull=True, run=None), name="cell_waiting"
            ),
            models.Index(
                fields=["trial", "id"],
                condition=Q(verdict__isnull=True, run__isnull=False),
                name="cell_started",
            ),
        ]
