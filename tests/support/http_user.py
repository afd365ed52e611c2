"""Using a real server over HTTP with no browser: posting what its pages post, and reading what they show."""

import html
import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import httpx
from websockets.sync.client import ClientConnection, connect

from tests.support.app import TOKEN

BUSY_STATES = ("Running", "Waiting to retry")
PATIENCE_SECONDS = 90

T = TypeVar("T")


def wait_until(outcome: Callable[[], T | None]) -> T:
    """Poll until `outcome` returns something true, and return that."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := outcome()):
        assert time.monotonic() < deadline, "What was waited for never came."
        time.sleep(0.1)
    return found


class Refused(Exception):
    def __init__(self, response: httpx.Response) -> None:
        super().__init__(response.text)
        self.status = int(response.headers.get("X-Refused", response.status_code))


class HttpUser(httpx.Client):
    """An HTTP client that is signed in."""

    def __init__(self, url: str) -> None:
        super().__init__(base_url=url, trust_env=False, verify=False, timeout=PATIENCE_SECONDS)
        self.url = url
        self.sign_in()

    def sign_in(self) -> None:
        home = Page(self.get(f"/?token={TOKEN}", follow_redirects=True).text)
        self.csrf = home.find(r'"csrf" content="(\w+)')

    def command(self, path: str, files: dict[str, bytes] | None = None, **fields: object) -> httpx.Response:
        """Post as htmx would. Raises Refused if the server does not accept it."""
        headers = {"X-CSRFToken": self.csrf, "HX-Request": "true"}
        response = self.post(path, data=fields, files=files, headers=headers)
        if response.is_error or "X-Refused" in response.headers:
            raise Refused(response)
        return response

    def paste(self, value: object) -> "Workbench":
        return Workbench(
            self, self.command("/paste/", text=json.dumps(value), again="all").headers["HX-Redirect"]
        )

    def start(self, provider: str, **request: object) -> "Workbench":
        """Create an empty session that streams, on the provider of this name."""
        return self.paste({"model": "test", "messages": [], "stream": True, **request}).use_provider(provider)


@dataclass(frozen=True)
class Page:
    html: str

    def find(self, pattern: str) -> str:
        found = re.search(pattern, self.html, re.DOTALL)
        return html.unescape(found[1]) if found else ""

    @property
    def state(self) -> str:
        return self.find(r'id="run-state"[^>]*>(\w*)')

    @property
    def tick(self) -> str:
        return self.find(r'name="tick" value="(\d+)')

    @property
    def event(self) -> int:
        return int(self.find(r'data-event="(\d+)'))

    @property
    def waiting(self) -> list[str]:
        """The ids of the calls that have a box for their result."""
        return re.findall(r'<textarea id="result-([^"]+)', self.html)

    def __contains__(self, text: str) -> bool:
        return text in html.unescape(self.html)


class Workbench:
    """The workbench of one session, used through a signed-in client."""

    def __init__(self, http_user: HttpUser, path: str) -> None:
        self.http_user = http_user
        self.path = path
        self.branch_path = self.load_page().find(r'data-socket="([^"]+)live/')

    def load_page(self) -> Page:
        return Page(self.http_user.get(self.path).raise_for_status().text)

    def command(self, path: str, **fields: object) -> httpx.Response:
        return self.http_user.command(self.branch_path + path, None, **fields)

    def use_provider(self, provider: str) -> "Workbench":
        """Switch to the provider of this name."""
        provider_id = self.load_page().find(rf'<option value="(\d+)"[^>]*>{re.escape(provider)}\b')
        self.command("setting/", name="provider", value=provider_id)
        return self

    def send(self, prompt: str) -> None:
        self.command("send/", prompt=prompt, tick=self.load_page().tick)

    def retry(self) -> None:
        self.command("retry/", tick=self.load_page().tick)

    def wait_until_idle(self) -> Page:
        """Wait until the loop is no longer running, and return the page."""

        def page_if_idle() -> Page | None:
            page = self.load_page()
            return None if page.state in BUSY_STATES else page

        return wait_until(page_if_idle)

    def export(self) -> bytes:
        return self.command("export/", format="session").content

    def open_socket(self, after: int, **options: object) -> ClientConnection:
        """Open the page's socket, from the event with this number on."""
        cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in self.http_user.cookies.jar)
        return connect(
            f"{self.http_user.url.replace('http', 'ws')}{self.branch_path}live/?after={after}",
            origin=self.http_user.url,
            additional_headers={"Cookie": cookies},
            proxy=None,
            max_size=None,
            open_timeout=PATIENCE_SECONDS,
            **options,
        )


def frames_until(socket: ClientConnection, text: str) -> list[str]:
    """Receive frames up to and including the first that holds this text."""
    frames = [socket.recv(PATIENCE_SECONDS)]
    while text not in frames[-1]:
        frames.append(socket.recv(PATIENCE_SECONDS))
    return frames
