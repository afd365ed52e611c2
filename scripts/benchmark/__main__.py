"""Runs the measures, and prints a Markdown table. Exits with 1 when a target does not hold."""

import argparse
import os
import platform
import sys
import time
from importlib import import_module

from pytest import fail, skip

from .harness import Harness
from .table import HEADER, Row

MEASURES = (
    "start",
    "memory",
    "script",
    "streaming",
    "recorder",
    "opening",
    "queries",
    "storage",
    "search",
    "suite",
    "crowd",
    "check",
)


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MEASURE", help=f"by default all: {', '.join(MEASURES)}")
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, to see that it works")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in MEASURES]:
        parser.error(f"no measure is named {unknown[0]}; choose from {', '.join(MEASURES)}")
    return arguments


def main() -> int:
    arguments = _parse_arguments()
    started = time.monotonic()
    all_hold = True
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, load {os.getloadavg()[0]:.1f} at the start\n\n{HEADER}"
    )
    for name in arguments.names or MEASURES:
        measure = import_module(f"{__package__}.measures.{name}").measure
        with Harness(quick=arguments.quick) as harness:
            try:
                for row in measure(harness):
                    print(row, flush=True)
                    if row.holds is False:
                        all_hold = False
            except (skip.Exception, fail.Exception) as missing:
                # The tests' helpers raise these when something is not installed.
                print(Row(name, f"Not measured. {missing}", holds=False), flush=True)
                all_hold = False
    print(f"\nThe run took {time.monotonic() - started:.0f} s.")
    return 0 if all_hold else 1


sys.exit(main())
