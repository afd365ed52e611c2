"""The limits on trials, and the default for how many runs go at once."""

MAX_RUNS = 1000
MAX_SUITE_RUNS = 20_000  # Cases times variants times repeats.
MAX_VARIANTS = 12
MAX_CONCURRENCY = 16
MAX_TRIALS_AT_ONCE = 8  # In one workspace.
MAX_SAVED_FAILURES = 100  # By one `toolstep run`.

DEFAULT_CONCURRENCY = 4
