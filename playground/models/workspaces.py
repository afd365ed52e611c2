from django.conf import settings
from django.db import models


class Workspace(models.Model):
    """Owns everything. Local mode is a workspace with one member."""

    name = models.CharField(max_length=200)
    created = models.DateTimeField(auto_now_add=True)


class Membership(models.Model):
    """A person in a workspace. Services take one as the `actor` of a change."""

    class Role(models.TextChoices):
        ADMIN = "admin"
        MEMBER = "member"
        VIEWER = "viewer"

    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role.choices)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "user"], name="one_membership")]

    @property
    def can_write(self) -> bool:
        return self.role != self.Role.VIEWER

    @property
    def is_admin(self) -> bool:
        return self.role == self.Role.ADMIN

    @property
    def name(self) -> str:
        """How the person is credited. Empty for local mode's one user, who has no account of their own."""
        return self.user.username if self.user.has_usable_password() else ""
