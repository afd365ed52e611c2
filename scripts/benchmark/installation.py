"""Toolstep with a data folder of its own, worked through its commands and pages."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.support.shared import ROOT

from .processes import Server

TOKEN = "token-for-the-benchmark-0123456789"
PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Place:
    session: str
    branch: int

    @property
    def page(self) -> str:
        return f"/sessions/{self.session}/"

    @property
    def base(self) -> str:
        return f"{self.page}branches/{self.branch}/"


def attribute(html: str, before: str) -> str:
    """The quoted value that follows this text."""
    found = re.search(f'{re.escape(before)}="([^"]*)"', html)
    if found is None:
        raise RuntimeError(f"The page has no {before}.")
    return found[1]


class Toolstep(Server):
    def __init__(self, env: Mapping[str, str]) -> None:
        super().__init__(["-m", "playground", "serve", "--no-browser"], env, f"/?token={TOKEN}")

    def send(self, place: Place, prompt: str, page: str = "") -> None:
        """As the Send button does, on the page as it is now unless one is given."""
        page = page or self.get(place.page).text
        form = {"prompt": prompt, "tick": attribute(page, 'name="tick" value')}
        headers = {"X-CSRFToken": attribute(page, 'name="csrf" content')}
        self.http.post(f"{place.base}send/", data=form, headers=headers).raise_for_status()

    def run(self, place: Place, prompt: str) -> None:
        """Sends, and waits for the loop's last answer."""
        self.send(place, prompt)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (state := self._state(place)) in ("queued", "running") and time.monotonic() < deadline:
            time.sleep(0.5)
        if state != "done":
            raise RuntimeError(f"The loop is {state}, and should be done.")

    def _state(self, place: Place) -> str:
        return attribute(self.get(place.page).text, 'id="run-state" class').split()[-1]


class Installation:
    def __init__(self, folder: Path, env: Mapping[str, str]) -> None:
        self.folder = folder
        self.env = {**env, "TOOLSTEP_DATA_DIR": str(folder), "TOOLSTEP_TOKEN": TOKEN}

    def server(self) -> Toolstep:
        return Toolstep(self.env)

    def _python(self, *arguments: str) -> str:
        return subprocess.check_output([sys.executable, "-m", *arguments], env=self.env, cwd=ROOT, text=True)

    def command(self, *arguments: str) -> str:
        return self._python("playground", *arguments).strip()

    def inside(self, function: str, *arguments: object) -> Any:
        """Calls `module.function` of the `inside` package on this data."""
        return json.loads(self._python(f"{__package__}.inside", function, json.dumps(arguments)))

    def sessions(self, provider_url: str, count: int = 1, steps: int = 0) -> list[Place]:
        """New sessions with a mocked tool on this provider, each of which has run this many steps."""
        return [Place(*place) for place in self.inside("sessions.make", provider_url, count, steps)]

    def recorder_url(self, provider_url: str) -> str:
        """Call it while the server runs, since the URL names its port."""
        self.command("provider", "add", "recorded", "--preset", "custom", "--base-url", provider_url)
        return self.command("recorder", "recorded")
