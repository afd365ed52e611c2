"""Servers as real processes, timed and weighed from outside."""

import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Self

import httpx

from tests.support.servers import START_SECONDS, free_port
from tests.support.shared import ROOT


class Server:
    """Python with these arguments, and `--port`. Entering starts it and fetches its first page."""

    def __init__(self, arguments: Sequence[str], env: Mapping[str, str], first_page: str = "/") -> None:
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(
            base_url=self.url, follow_redirects=True, timeout=START_SECONDS, trust_env=False, verify=False
        )
        self.first_page = self.url + first_page
        self._command = [sys.executable, *arguments, "--port", str(port)]
        self._env = env

    def __enter__(self) -> Self:
        self.http.cookies.clear()
        started = time.perf_counter()
        self.process = subprocess.Popen(self._command, env=self._env, cwd=ROOT, stdout=subprocess.DEVNULL)
        try:
            self._fetch_first_page(started + START_SECONDS)
        except BaseException:
            self.__exit__()
            raise
        self.start_ms = (time.perf_counter() - started) * 1000
        return self

    def _fetch_first_page(self, deadline: float) -> None:
        while self.process.poll() is None and time.perf_counter() < deadline:
            try:
                self.get(self.first_page)
                return
            except httpx.ConnectError:
                time.sleep(0.005)
        raise RuntimeError(f"{' '.join(self._command)} did not start.")

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def get(self, path: str) -> httpx.Response:
        return self.http.get(path).raise_for_status()

    def memory_mib(self) -> float:
        """The resident size of the process and all its descendants."""
        listed = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,rss="], text=True)
        rows = [tuple(map(int, line.split())) for line in listed.splitlines()]
        family = [self.process.pid]
        for member in family:
            family += [pid for pid, parent, _ in rows if parent == member]
        return sum(kib for pid, _, kib in rows if pid in family) / 1024
