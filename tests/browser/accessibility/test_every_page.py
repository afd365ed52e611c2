"""Every page, dialog, pane and editor tab passes axe-core and fits the screen."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility.audit import OVERFLOW, audit
from tests.browser.accessibility.cases_tour import writing_cases
from tests.browser.accessibility.improve_tour import improving_descriptions
from tests.browser.accessibility.moves import open_crowded_session
from tests.browser.accessibility.shrink_tour import finding_the_cause
from tests.browser.accessibility.suite_tour import reading_a_suite
from tests.browser.accessibility.team_tour import in_a_team
from tests.browser.accessibility.tours import TOURS
from tests.browser.accessibility.trace_tour import reading_a_trace
from tests.support.app import App
from tests.support.conversations import FINISHED
from tests.support.team import Team
from tests.support.workbench import wait_for_socket

pytestmark = pytest.mark.timeout(600)

OVERLAPS = """() => {
  const shown = [...document.querySelectorAll(".bar :is(a, input, summary, button:not(.skip), .state)")]
    .filter((element) => element.checkVisibility());
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && a.top < b.bottom && b.top < a.bottom;
  return shown.flatMap((one, at) => shown.slice(0, at)
    .filter((other) => overlap(one.getBoundingClientRect(), other.getBoundingClientRect()))
    .map((other) => `${one.textContent} over ${other.textContent}`));
}"""


@pytest.fixture(scope="module")
def app(tmp_path_factory, migrated):
    """One for all tours."""
    folder = tmp_path_factory.mktemp("tours")
    shutil.copytree(migrated, folder / "data")
    with App(folder) as running:
        yield running
    assert "Traceback" not in running.log.read_text(), running.log.read_text()


@pytest.mark.parametrize("tour", [*TOURS, reading_a_trace, writing_cases, reading_a_suite])
def test_alone(page, app, new_page, tour):
    new_page.allow("status of 40[14]")
    assert audit(page, tour(page, app)) == []


@pytest.mark.parametrize("tour", [finding_the_cause, improving_descriptions])
def test_with_one_provider(tmp_path, migrated, new_page, tour):
    """It has a server of its own, so that no provider of another tour is offered."""
    shutil.copytree(migrated, tmp_path / "data")
    with App(tmp_path) as own:
        page = new_page(own.sign_in_url)
        assert audit(page, tour(page, own)) == []


def test_in_a_team(tmp_path, migrated, new_page):
    new_page.allow("status of 401")
    shutil.copytree(migrated, tmp_path / "data")
    with Team(tmp_path) as team:
        page = new_page(team.sign_in_url)
        assert audit(page, in_a_team(page, team)) == []


def test_nothing_in_the_bar_overlaps_at_any_width(page, app):
    open_crowded_session(page, app)
    for width in range(320, 1500, 40):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERLAPS) + page.evaluate(OVERFLOW) == [], f"at {width} pixels"


def test_the_menus_of_the_bar_open_on_the_screen_at_any_width(page, app):
    open_crowded_session(page, app)
    for menu in ("#comments", ".branch-menu"):
        page.locator(f"{menu} > summary").click()
        for width in range(320, 1500, 80):
            page.set_viewport_size({"width": width, "height": 800})
            expect(page.locator(f"{menu} .menu-items")).to_be_in_viewport(ratio=1)
        page.keyboard.press("Escape")


def test_tags_leave_room_for_a_sessions_title(page, app):
    page.goto(app.import_request(FINISHED))
    wait_for_socket(page)
    page.get_by_label("Session title").fill("Refunds in Oslo")
    page.get_by_role("button", name="Tags").click()
    for tag in ("regression", "needs-review", "enterprise-customers", "parallel-calls", "second-quarter"):
        page.get_by_role("dialog").get_by_role("combobox").fill(tag)
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text(tag)
    page.goto(app.url)
    title = page.get_by_role("link", name="Refunds in Oslo")
    for width in range(320, 1100, 60):
        page.set_viewport_size({"width": width, "height": 800})
        assert title.evaluate("(link) => link.scrollWidth <= link.clientWidth"), f"at {width} pixels"
        assert page.evaluate(OVERFLOW) == [], f"at {width} pixels"


def test_the_audit_notices_each_kind_of_fault_in_the_look_that_has_it(new_page):
    page = new_page("about:blank")
    page.set_content("""
        <style>p { width: 600px } @media (prefers-color-scheme: dark) { p { color: #eee } }</style>
        <main><p>Wide, and pale at night</p><input>
        <h1 style="width: 9px; overflow-wrap: anywhere">Member</h1></main>""")
    found = "\n".join(audit(page, ["sample"]))
    assert "1440 wide, light: label at input" in found
    assert "light: broken word: Member in <h1" in found
    assert "dark: color-contrast" in found
    assert "light: color-contrast" not in found
    assert "390 wide, light: scrolls sideways" in found
    assert "1440 wide, light: scrolls sideways" not in found
