"""Suites: a session's table of cases, and the trials that run it."""
