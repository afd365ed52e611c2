"""Suites: a table of prompts, each with the tool that it should get, and what the runs of that table show."""
