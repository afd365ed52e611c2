"""A tour of the table of cases and its dialogs."""

from playwright.sync_api import expect

from tests.support.conversations import FINISHED
from tests.support.workbench import wait_for_socket

FAULTY = b'prompt,tool,arguments,name,owner\nIs it cold?,get_wether,"{city: Oslo}",typo,Ann\nSing,none,,,Bo\n'


def writing_cases(page, app):
    page.goto(app.import_request(FINISHED))
    wait_for_socket(page)
    page.locator("#step-2").hover()
    page.get_by_label("Add step 2 to a suite").click()
    expect(page.get_by_role("dialog")).to_contain_text("Added to")
    yield "a step added as a case"
    page.get_by_role("link", name="Open the suite").click()
    page.wait_for_load_state()
    page.locator("#cases-file").set_input_files({"name": "c.csv", "mimeType": "text/csv", "buffer": FAULTY})
    expect(page.locator("#cases-news")).to_contain_text("Added 2 cases")
    yield "the table of cases"
    page.get_by_role("button", name="1 other expectation").click()
    expect(page.locator("#cases-expectations")).to_be_visible()
    yield "a case's expectations"
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Export").click()
    expect(page.get_by_role("dialog")).to_contain_text("CSV cannot hold")
    yield "exporting cases"
