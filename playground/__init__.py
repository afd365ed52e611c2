"""Toolstep. Everything in this package is private; docs/reference.md lists the public surface."""
