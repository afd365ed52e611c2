"""Trials: planning one, starting it, and moving it on. Each of its runs is a hidden branch."""
