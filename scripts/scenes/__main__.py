import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.app import App
from tests.support.needs import chromium_path

found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
scenes = [name for name in found if not name.startswith("_")]
if unknown := set(sys.argv[1:]) - set(scenes):
    sys.exit(f"No scene is named {', '.join(unknown)}. There are: {', '.join(scenes)}.")

expect.set_options(timeout=30_000)
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=chromium_path())
    for name in sys.argv[1:] or scenes:
        with tempfile.TemporaryDirectory() as folder, App(Path(folder)) as app:
            page = browser.new_page(viewport={"width": 1360, "height": 780})
            page.goto(app.sign_in_url)
            import_module(f"{__package__}.{name}").play(app, page)
            page.close()
        print(name)
