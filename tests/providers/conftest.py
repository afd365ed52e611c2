import pytest


@pytest.fixture
def join(actor, settings, django_user_model):
    """Turns team mode on, with `actor` as its admin, and adds a person in the given role."""
    settings.TEAM_MODE = True
    users = django_user_model.objects

    def person(role):
        user = users.create_user(f"{role}{users.count()}", password="a long password")
        return actor.workspace.memberships.create(user=user, role=role)

    return person
