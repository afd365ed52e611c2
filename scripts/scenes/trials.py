from playwright.sync_api import Page, expect

from tests.support import flaky
from tests.support.app import App
from tests.support.upstream import Upstream
from tests.support.workbench import answer, expect_state, open_session, send

from . import shoot


def play(app: App, page: Page) -> None:
    def press(name: str) -> None:
        page.get_by_role("button", name=name, exact=True).click()

    def run_trial(number: int) -> None:
        press("Run the trial")
        expect(page.locator(".trial-head h2")).to_have_text(f"Trial {number}")
        expect(page.locator("#trial-state")).to_have_text("Done", timeout=120_000)

    with Upstream(flaky.FlakyModel()) as upstream:
        open_session(page, app, upstream.url, tools=flaky.TOOLS, model="scripted")
        send(page, flaky.PROMPT)
        answer(page, 1, flaky.RESULT)
        expect_state(page, "Done")
        press("Trials")
        press("From this run")
        expect(page.locator(".expectation")).to_have_count(5)
        page.get_by_label("Runs of each").fill("20")
        run_trial(1)
        shoot(page, "tutorial-trial")

        page.get_by_role("link", name="Workbench").click()
        page.get_by_label("System prompt").fill(flaky.CURE)
        press("Rerun on a new branch")
        expect(page.locator("#guide-branch")).to_be_visible()
        press("Trials")
        press("Add a variant")
        expect(page.locator("#forecast")).to_contain_text("40 runs")
        run_trial(2)
        shoot(page, "tutorial-cure")
