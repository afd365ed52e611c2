"""Chromium against a real server: `app` is the server, `page` is signed in, and `new_page()` opens another.

A console error, a script error or a traceback in the server's log fails the test.
"""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.app import App
from tests.support.needs import chromium_path

PATIENCE_MS = 30_000
expect.set_options(timeout=PATIENCE_MS)

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-gpu"]


@pytest.fixture(scope="module")
def browser():
    # Not for the whole session: Playwright's event loop would stand in the way of async and database tests.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """A data folder to copy, which is quicker than migrating one for each test."""
    blank = App(tmp_path_factory.mktemp("migrated"))
    blank.command("sessions")
    return blank.folder / "data"


@pytest.fixture
def app(tmp_path, migrated):
    shutil.copytree(migrated, tmp_path / "app" / "data")
    with App(tmp_path / "app") as running:
        yield running
    assert "Traceback" not in running.log.read_text(), running.log.read_text()


class Pages:
    def __init__(self, browser):
        self.browser = browser
        self.contexts = []
        self.errors = []
        self.allowed = []

    def __call__(self, url, **options):
        """A page of a person of their own, at this address."""
        context = self.browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options})
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda entry: entry.type == "error" and self.errors.append(entry.text))
        context.on("weberror", lambda error: self.errors.append(str(error.error)))
        self.contexts.append(context)
        page = context.new_page()
        page.goto(url)
        return page

    def allow(self, pattern):
        """For a test that causes a console error on purpose, as by stopping the server."""
        self.allowed.append(pattern)


@pytest.fixture
def new_page(browser):
    pages = Pages(browser)
    yield pages
    errors = [text for text in pages.errors if not any(re.search(pattern, text) for pattern in pages.allowed)]
    for context in pages.contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(app, new_page):
    return new_page(app.sign_in_url)
