import pytest
from django.contrib.auth.models import User

from playground.models import Membership


@pytest.fixture
def join(actor, settings):
    """Turns team mode on, with `actor` as its admin, and adds a person in the given role."""
    settings.TEAM_MODE = True

    def person(role):
        user = User.objects.create_user(f"{role}{User.objects.count()}", password="a long password")
        return Membership.objects.create(workspace=actor.workspace, user=user, role=role)

    return person
