"""Tells which rows of a table repeat each other. Together they are no more evidence than one."""

import re

from .cases import Case

_WORD = re.compile(r"\w+")


def plain_words(text: str) -> str:
    """Two prompts count as equal if they differ only in letter case, spacing or punctuation."""
    return " ".join(_WORD.findall(text.casefold())) or text.strip()


def repeat_key(case: Case) -> tuple[str, str, str]:
    """Returns what the case has in common with its repeats."""
    return plain_words(case.prompt), case.tool, repr(case.history)
