"""What team mode keeps beside Django's users. Of a link's secret, only the digest is stored."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from .sessions import Session
from .workspaces import Membership, Workspace


class Invitation(models.Model):
    """Lets one person in. Using or revoking it deletes it."""

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=10, choices=Membership.Role.choices)
    note = models.CharField(max_length=200, default="")
    issuer = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    token_digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()


class PasswordReset(models.Model):
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    # None for one from the command line.
    issuer = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")
    token_digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()


class PasswordGuess(models.Model):
    """A try at a password that has failed, or is still being checked."""

    # A keyed digest, since people type their password into the wrong field.
    name_digest = models.CharField(max_length=64)
    network = models.CharField(max_length=64)
    created = models.DateTimeField(default=timezone.now, db_index=True)


class Presence(models.Model):
    """One open page of a session. A process that dies leaves its rows to expire."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="+")
    page = models.CharField(max_length=32, unique=True)
    name = models.CharField(max_length=150)  # Empty for the holder of a link.
    seen = models.DateTimeField()
