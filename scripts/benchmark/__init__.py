"""Toolstep beside its baselines, on loopback. docs/benchmark.md has the method."""
