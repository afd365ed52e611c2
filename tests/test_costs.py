"""What the benchmark measures without a clock."""

import subprocess
import sys

from scripts.benchmark.measures.script import AT_MOST_KB
from tests.support.app import App
from tests.support.shared import ROOT

# Each is slow to load, and of no use to the home page.
LATE = {
    *("httpx", "jsonschema", "cryptography", "markdown_it", "pygments", "yaml", "mcp", "regex"),
    *("playground.doctor", "playground.importers", "playground.exporters", "playground.runner"),
}

FIRST_PAGE = """
import sys
from playground.cli import database
database.connect()
import playground.asgi
from django.conf import settings
from django.test import Client
page = Client(SERVER_NAME="localhost").get("/", {"token": settings.TOKEN}, follow=True)
assert b"Late orders" in page.content, page.content
print(*sys.modules)
"""


def test_the_first_page_loads_only_what_it_needs(tmp_path):
    app = App(tmp_path)
    app.command(
        "import", "-", stdin='{"model": "m", "messages": [{"role": "user", "content": "Late orders"}]}'
    )
    loaded = subprocess.check_output([sys.executable, "-c", FIRST_PAGE], env=app.env, text=True).split()
    assert LATE.intersection(loaded) == set(), "A feature's urls module should name its views by Deferred."


def test_all_the_script_together_fits_the_workbench_s_budget():
    assert sum(path.stat().st_size for path in (ROOT / "static").rglob("*.js")) <= AT_MOST_KB * 1000
