"""Everything that leaves the process: one HTTP client, its guard, and the simulated model behind it."""
