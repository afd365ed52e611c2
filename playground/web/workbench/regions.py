"""The parts of the workbench that are rendered again when a session changes.

Each top-level element of a region's template has an id, and replaces the page's element of that id.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from django.utils.safestring import SafeString, mark_safe

from playground.web.debugger import breakpoint_views, guide
from playground.web.recorder import recorded
from playground.web.responses import fragment

from . import setup_form
from .bench import Bench


@dataclass(frozen=True)
class Region:
    template: str
    kinds: Collection[str]  # Of the events that outdate it.
    context: Callable[[Bench], dict[str, Any]] = lambda bench: {}

    def render(self, bench: Bench) -> SafeString:
        return mark_safe(fragment(self.template, bench.context | self.context(bench)))


_LOOP = ("run", "message", "exchange", "setup", "tools", "findings")

REGIONS = {
    "title": Region("workbench/title.html", ("session",)),
    "tags": Region("tags/button.html", ("session",)),
    "controls": Region("workbench/controls.html", _LOOP),
    "setup": Region("workbench/setup.html", ("setup", "tools", "findings"), setup_form.setup_context),
    "tools": Region(
        "workbench/tools.html", ("setup", "tools", "mocks", "findings"), setup_form.tools_context
    ),
    "branch": Region("branches/menu.html", ("branches",)),
    "breakpoints": Region("debugger/breakpoints.html", ("breakpoints",), breakpoint_views.region_context),
    "guide": Region("debugger/guide.html", (*_LOOP, "branches", "trial"), guide.region_context),
    "recording": Region("recorder/banner.html", ("exchange", "branches", "run"), recorded.region_context),
    "tail": Region("workbench/tail.html", _LOOP),
    "send": Region("workbench/send.html", _LOOP),
    "system": Region("panes/system.html", ("setup",)),
    "findings": Region("panes/findings.html", ("findings",)),
    "comments": Region("comments/overview.html", ("comments",)),
    "finding_count": Region("panes/finding_count.html", ("findings",)),
}
