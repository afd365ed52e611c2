"""Turns the spans that a program sends to its person's trace URL into sessions, and keeps those up to date.

`batches` splits what an exporter sent into spans, and `key_removal` makes them fit to write to the
recorder's queue. From there `spans` stores each one once. A moment later `rebuilding` builds the trace's
session file as a paste would, and `updating` makes the stored session agree with it. `expiry` clears up.
"""

TRACES_PATH_PREFIX = "/traces/"  # The path of every trace URL starts with this.
