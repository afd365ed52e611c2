import pytest


@pytest.fixture
def ada(actor, settings):
    """The first admin, in team mode."""
    from playground.services import accounts
    from tests.support.team import PASSWORD

    settings.TEAM_MODE = True
    return accounts.make_first_admin("ada", PASSWORD, "Acme")


@pytest.fixture
def bo(ada):
    """A member of her workspace."""
    from tests.teams.cast import newcomer

    return newcomer(ada, "bo")
