"""Django for tests, with data of their own. `actor` and `branch` are the usual cast of a service test."""

import atexit
import gc
import os
import shutil
import tempfile

import pytest

from tests.support.shared import is_slow_place
from tests.support.thorough import is_thorough

_data = tempfile.mkdtemp(prefix="toolstep-tests-")
atexit.register(shutil.rmtree, _data, ignore_errors=True)
os.environ["TOOLSTEP_DATA_DIR"] = _data
os.environ["DJANGO_SETTINGS_MODULE"] = "playground.settings"
for name in ("TOOLSTEP_TOKEN", "TOOLSTEP_SECRET_KEY", "TOOLSTEP_PUBLIC_URL"):
    os.environ.pop(name, None)


def pytest_configure():
    import django
    from django.conf import settings

    if settings.DATABASES["default"]["ENGINE"].endswith("sqlite3"):
        # A file, since the runner's threads each open the database.
        settings.DATABASES["default"].setdefault("TEST", {})["NAME"] = os.path.join(_data, "test.db")
        # It is thrown away, so no commit need wait for the disk. Real servers keep the product's setting.
        settings.DATABASES["default"]["OPTIONS"] = settings.SQLITE_OPTIONS | {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
        }
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    django.setup()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip what needs a browser, a server or an install")
    parser.addoption("--thorough", action="store_true", help="also run the slowest variants of some tests")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("--quick") and is_slow_place(collection_path):
        return True
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if is_thorough(item.name) and not config.getoption("--thorough"):
            item.add_marker(pytest.mark.skip(reason="It is slow. Run it with --thorough."))
        if {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("database")
        if "browser" in item.fixturenames:
            item.add_marker("browser")
        if {"browser", "migrated", "llama"} & set(item.fixturenames) and not is_slow_place(item.path):
            raise pytest.UsageError(f"{item.nodeid} belongs in tests/browser or tests/system.")


def pytest_collection_finish():
    # Otherwise each full garbage collection walks through the thousands of collected tests again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def actor(db):
    from playground.services.accounts.workspaces import local_actor

    return local_actor()


@pytest.fixture
def branch(actor):
    """An empty session on the simulated provider."""
    from playground.services.sessions import sessions

    return sessions.create_blank(actor)


@pytest.fixture
def upstream():
    from tests.support.upstream import Upstream, says

    with Upstream(says("Mild in both.")) as running:
        yield running


@pytest.fixture
def provider(actor, upstream):
    from playground.services.providers.forms import ProviderInput
    from playground.services.providers.providers import save_provider

    prices = [("gpt-5", "2", "10")]
    return save_provider(
        actor, ProviderInput("local", "custom", base_url=upstream.url, models=["gpt-5"], prices=prices)
    )


@pytest.fixture
def web(actor, client, settings):
    """Asks as the page's own script does."""
    from tests.support.app import TOKEN

    settings.TOKEN = TOKEN
    client.defaults |= {"HTTP_HX_REQUEST": "true", "HTTP_HOST": "localhost"}
    client.get(f"/?token={TOKEN}")
    return client


@pytest.fixture
def join(actor, settings, django_user_model):
    """Turns team mode on, with `actor` as its admin, and adds a person in the given role."""
    settings.TEAM_MODE = True
    users = django_user_model.objects

    def person(role):
        user = users.create_user(f"{role}{users.count()}", password="a long password")
        return actor.workspace.memberships.create(user=user, role=role)

    return person


@pytest.fixture
def ada(actor, settings):
    """The first admin, in team mode."""
    from playground.services.accounts import accounts
    from tests.support.team import PASSWORD

    settings.TEAM_MODE = True
    return accounts.make_first_admin("ada", PASSWORD, "Acme")


@pytest.fixture
def bo(ada):
    """A member of her workspace."""
    from tests.support.people import add_member

    return add_member(ada, "bo")
