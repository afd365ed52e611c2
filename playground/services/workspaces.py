from django.contrib.auth.models import User
from django.db import transaction

from playground import presets
from playground.models import Membership, Provider, Workspace
from playground.models.fields import label


def simulated_provider(workspace_id: int) -> Provider:
    """Made anew if it was removed."""
    preset = presets.get("simulated")
    return Provider.objects.filter(
        workspace=workspace_id, preset=preset.name, owner=None
    ).first() or Provider.objects.create(
        workspace_id=workspace_id,
        name=preset.name,
        preset=preset.name,
        dialect=preset.dialect,
        base_url=preset.base_url,
        model_names=list(preset.models),
    )


@transaction.atomic
def create_workspace(name: str, admin: User) -> Membership:
    workspace = Workspace.objects.create(name=label(name))
    simulated_provider(workspace.pk)
    return Membership.objects.create(workspace=workspace, user=admin, role=Membership.Role.ADMIN)


def local_actor() -> Membership:
    """Whom the token and the command line act as: the first admin, made on first use."""
    admins = (
        Membership.objects.select_related("user", "workspace")
        .filter(role=Membership.Role.ADMIN)
        .order_by("id")
    )
    if actor := admins.first():
        return actor
    with transaction.atomic():
        return admins.first() or create_workspace("Workspace", User.objects.create_user("local"))
