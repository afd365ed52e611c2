"""Uploading a log twice, in the browser and on the command line."""

import os
import pty
import re
import subprocess
import sys

from playwright.sync_api import expect

from tests.support.logs import ask, calls, lines

LOG = lines(ask("Bern"), calls("Bern"), ask("Oslo"), calls("Oslo"))


def import_on_a_terminal(app, file, answer):
    ours, theirs = pty.openpty()
    os.write(ours, answer)
    command = [sys.executable, "-m", "playground", "import", str(file)]
    subprocess.run(command, env=app.env, stdin=theirs, stdout=theirs, stderr=theirs, check=True)
    printed = os.read(ours, 10_000).decode()
    os.close(theirs)
    os.close(ours)
    return printed


def test_a_second_upload_asks_and_loses_nothing(app, page, tmp_path):
    file = tmp_path / "app.log"
    file.write_text(LOG + lines(ask("Rome"), calls("Rome"))[:40])
    page.set_input_files("#paste [type=file]", file)
    expect(page.locator("#imported")).to_contain_text("Imported 2 conversations")
    expect(page.locator("#imported")).to_contain_text("Line 5 could not be read")

    question = page.locator("#paste-question")
    page.fill("#paste-text", LOG)
    page.get_by_role("button", name="Diagnose").click()
    expect(question.get_by_role("link")).to_have_count(2)
    question.get_by_role("button", name="Cancel").click()
    expect(question).to_be_hidden()
    expect(page.locator("#paste-text")).to_have_value(LOG)

    file.write_text(LOG + lines(ask("Rome"), calls("Rome")))
    page.set_input_files("#paste [type=file]", file)
    question.get_by_role("button", name="Import only new").click()
    expect(page).to_have_title(re.compile("Rome"))

    printed = import_on_a_terminal(app, file, b"\n")
    assert "Import it again? [y/N]" in printed
    assert "Nothing was imported" in printed
    in_a_script = app.run_command("import", file)
    assert len(in_a_script.stdout.split()) == 3
    assert "This was imported before, as 3 sessions" in in_a_script.stderr
    assert "Imported 3 conversations, tagged import-" in in_a_script.stderr
