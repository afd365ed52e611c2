"""Django for tests, with data of their own. `actor` and `branch` are the usual cast of a service test."""

import atexit
import os
import shutil
import tempfile

import pytest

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
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    django.setup()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("database")
        if "browser" in item.fixturenames:
            item.add_marker("browser")


@pytest.fixture
def actor(db):
    from playground.services.workspaces import local_actor

    return local_actor()


@pytest.fixture
def branch(actor):
    """An empty session on the simulated provider."""
    from playground.services import sessions

    return sessions.create_blank(actor)
