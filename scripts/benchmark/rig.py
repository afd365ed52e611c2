"""What a measure works with. All of it is stopped and removed when the measure ends."""

import os
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from tests.support.needs import chromium_path

from .installation import Installation
from .processes import Server


class Rig(ExitStack):
    def __init__(self, *, quick: bool) -> None:
        super().__init__()
        self.quick = quick
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="toolstep-bench-")))
        # An installed program has its bytecode, and so has everything that it is compared with.
        unwanted = ("TOOLSTEP_", "PYTHONDONTWRITEBYTECODE")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}

    def scaled(self, count: int) -> int:
        return max(1, count // 10) if self.quick else count

    def installation(self, **env: str) -> Installation:
        return Installation(Path(tempfile.mkdtemp(dir=self.folder)), self.env | env)

    def baseline(self, name: str, **env: str) -> Server:
        application = f"{__package__}.baselines.{name}:application"
        return Server(["-m", "uvicorn", application, "--log-level", "warning"], self.env | env)

    @cached_property
    def provider(self) -> Server:
        return self.enter_context(Server(["-m", f"{__package__}.provider"], self.env))

    def provider_url(
        self, *, steps: int = 0, chunks: int = 1, per_second: int = 1000, together: int = 1
    ) -> str:
        """Of a model that calls a tool this many times in a conversation, then streams its answer."""
        return f"{self.provider.url}/{steps}/{chunks}/{per_second}/{together}"

    @cached_property
    def browser(self) -> Browser:
        path = chromium_path()
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        return self.enter_context(sync_playwright()).chromium.launch(executable_path=path, args=quiet)

    def page(self, server: Server) -> Page:
        """A tab of its own at the server's first page, which signs it in."""
        page = self.browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(server.first_page)
        return page
