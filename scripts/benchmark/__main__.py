"""Runs the measures, and prints a Markdown table. Exits with 1 when a target does not hold."""

import argparse
import os
import platform
import sys
import time
from importlib import import_module

from pytest import fail, skip

from .rig import Rig
from .table import HEAD, Row

MEASURES = (
    *("start", "memory", "script", "streaming", "recorder", "opening"),
    *("queries", "storage", "search", "crowd", "check"),
)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MEASURE", help=f"by default all: {', '.join(MEASURES)}")
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, to see that it works")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in MEASURES]:
        parser.error(f"no measure is named {unknown[0]}; choose from {', '.join(MEASURES)}")
    return arguments


def main() -> int:
    arguments, started, all_hold = _arguments(), time.monotonic(), True
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, load {os.getloadavg()[0]:.1f} at the start\n\n{HEAD}"
    )
    for name in arguments.names or MEASURES:
        with Rig(quick=arguments.quick) as rig:
            try:
                for row in import_module(f"{__package__}.measures.{name}").measure(rig):
                    print(row, flush=True)
                    all_hold &= row.holds is not False
            except (skip.Exception, fail.Exception) as missing:  # The tests' way to ask for a program.
                print(Row(name, f"Not measured. {missing}", holds=False), flush=True)
                all_hold = False
    print(f"\nThe run took {time.monotonic() - started:.0f} s.")
    return 0 if all_hold else 1


sys.exit(main())
