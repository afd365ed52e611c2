"""A large suite beside one of a tenth of the size: the time of a run, and the pages afterwards."""

import time
from collections.abc import Iterator
from functools import partial

from playwright.sync_api import Page

from scripts.benchmark.harness import Harness
from scripts.benchmark.installation import BranchRef, ToolstepServer, attribute
from scripts.benchmark.sampling import medians
from scripts.benchmark.table import Row, ratio_row

VARIANTS = 3
_MAX_SECONDS_PER_RUN = 2
_PAINTED_AT = "() => new Promise((resolve) => requestAnimationFrame(() => resolve(performance.now())))"


def _run_ms(server: ToolstepServer, branch: BranchRef, case_count: int) -> float:
    """Runs the suite as its form would, with its page asking for the results. Returns the time of a run."""
    page = server.get(f"{branch.page_path}suite/").text
    form = {"action": "run", "scope": "turn", "repeat": "1", "concurrency": "4"}
    for index in range(VARIANTS):
        form |= {f"v{index}-branch": str(branch.branch_id), f"v{index}-model": f"model-{index}"}
    headers = {"X-CSRFToken": attribute(page, 'name="csrf" content')}
    run_count = case_count * VARIANTS
    started = time.monotonic()
    server.http.post(f"{branch.path}suite/form/", data=form, headers=headers).raise_for_status()
    while "data-running" in server.get(f"{branch.path}suite/results/").text:
        if time.monotonic() - started > 60 + run_count * _MAX_SECONDS_PER_RUN:
            raise RuntimeError("The suite did not end.")
        time.sleep(1)
    return (time.monotonic() - started) * 1000 / run_count


def _open_ms(page: Page, url: str) -> float:
    page.goto("about:blank")
    page.goto(url)
    return float(page.evaluate(_PAINTED_AT))


def measure(harness: Harness) -> Iterator[Row]:
    installation = harness.installation()
    many = harness.scaled(1000)
    few = harness.scaled(100)
    large, small = (
        BranchRef(*installation.run_task("suites.make", harness.provider_url(steps=1), count))
        for count in (many, few)
    )
    with installation.server() as server:
        baseline = _run_ms(server, small, few)
        figure = _run_ms(server, large, many)
        title = f"Each run of {many:,} cases by {VARIANTS} variants, beside {few} cases"
        yield ratio_row(title, figure, baseline, "ms", max_ratio=1.5)
        page = harness.open_page(server)
        for name, path, max_ratio in (("Suite page", "suite/", 3), ("workbench", "", 2)):
            figure, baseline = medians(
                partial(_open_ms, page, server.url + large.page_path + path),
                partial(_open_ms, page, server.url + small.page_path + path),
                harness.scaled(5),
            )
            yield ratio_row(f"Opening its {name} afterwards", figure, baseline, "ms", max_ratio=max_ratio)
