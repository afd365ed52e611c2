from django.conf import settings
from django.db import models

from .fields import JsonText
from .workspaces import Workspace


class Provider(models.Model):
    workspace = models.ForeignKey(Workspace, models.CASCADE, related_name="providers")
    # Set for a personal provider; one with no owner is shared with the workspace.
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")
    name = models.CharField(max_length=200)
    preset = models.CharField(max_length=40)
    dialect = models.CharField(max_length=40)
    base_url = models.TextField(default="")
    sealed_key = models.TextField(default="")
    key_variable = models.CharField(max_length=200, default="")
    sealed_headers = models.TextField(default="")  # Any of them may be a secret.
    options = JsonText(default=dict)
    model_names = JsonText(default=list)
    prices = JsonText(default=dict)  # {model: {"input": n, "output": n}}, for a million tokens.
    timeout_seconds = models.PositiveIntegerField(null=True)  # The longest silence, if not the default.
    allow_private = models.BooleanField(default=False)  # Only team mode asks.
    created = models.DateTimeField(auto_now_add=True)

    @property
    def is_simulated(self) -> bool:
        return self.preset == "simulated"

    @property
    def has_key(self) -> bool:
        return bool(self.sealed_key or self.key_variable)
