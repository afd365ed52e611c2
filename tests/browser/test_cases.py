"""The table of cases in a browser: typing, pasting, deleting, and two people at once."""

from playwright.sync_api import expect

from tests.support.conversations import FINISHED

TEXTS = """() => [...document.querySelectorAll(".case")].map(
  (row) => [...row.querySelectorAll("textarea, input")].map((cell) => cell.value))"""
BLANK = ["", "", "", ""]


def paste(page, text):
    page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+V")


def cell(page, row, label):
    return page.locator(".case").nth(row).get_by_label(label, exact=True)


def test_cases_are_typed_pasted_and_deleted_by_keyboard_and_two_people_lose_nothing(page, app, new_page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(app.import_request(FINISHED))
    page.get_by_role("button", name="Suite", exact=True).click()
    page.wait_for_url("**/suite/*")
    news = page.locator("#cases-news")
    count = page.locator("#cases-count")

    cell(page, 0, "Prompt").click()
    for key in [
        *"Oslo?",
        "Tab",
        *"get_wether",
        "Enter",
        *"Hi",
        "Shift+Enter",
        *"you",
        "Tab",
        *"none",
        "Enter",
    ]:
        page.keyboard.press(key)
    paste(page, '"Two\nlines"\tget_weather\t{"city": "Rome"}\r\n"Up" is a film\tnone\t\r\n')
    expect(news).to_contain_text("Added 2 cases.")
    expect(page.locator(".case-problem")).to_contain_text("Did you mean get_weather?")
    page.get_by_role("button", name="Use it").click()
    expect(page.locator(".case-problem")).to_have_count(0)
    rows = [
        ["Oslo?", "get_weather", "", ""],
        ["Hi\nyou", "none", "", ""],
        ["Two\nlines", "get_weather", '{"city": "Rome"}', ""],
        ['"Up" is a film', "none", "", ""],
        BLANK,
    ]
    assert page.evaluate(TEXTS) == rows

    for key in ["ArrowDown", *["ArrowRight"] * 4, "Enter"]:  # Past the cells and the details, to Delete.
        page.keyboard.press(key)
    expect(news).to_contain_text("Deleted 1 case.")
    assert page.evaluate(TEXTS) == [rows[0], *rows[2:]]
    page.keyboard.press("ControlOrMeta+z")
    expect(count).to_have_text("4")
    assert page.evaluate(TEXTS) == rows

    page.get_by_label("Other expectations and history").first.click()
    page.get_by_role("button", name="The answer contains a text").click()
    expect(page.get_by_label("Text in the answer")).to_be_focused()
    page.keyboard.type("mild")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="1 other expectation").click()
    expect(page.get_by_label("Text in the answer")).to_have_value("mild")
    page.keyboard.press("Escape")

    other = new_page(app.sign_in_url)
    other.route("**/suite/cases/?*", lambda route: route.fulfill(status=204))  # It hears of no changes.
    other.goto(page.url)
    assert other.evaluate(TEXTS) == rows
    cell(page, 0, "Prompt").fill("Mine")
    expect(page.locator("#save-state")).to_have_text("Saved")
    cell(other, 0, "Prompt").fill("Theirs")
    expect(cell(page, 0, "Prompt")).to_have_value("Theirs")
    expect(page.locator(".case-notes pre")).to_have_text("Mine")
    page.get_by_role("button", name="Swap them").click()
    expect(cell(page, 0, "Prompt")).to_have_value("Mine")

    cell(page, 0, "Name").click()
    paste(page, "first\r\nsecond\r\n")
    expect(cell(page, 1, "Name")).to_have_value("second")
    cell(page, 3, "Name").fill("typed just before leaving")
    page.goto(app.url)
    other.unroute_all()
    expect(cell(other, 3, "Name")).to_have_value("typed just before leaving")
