"""Reads what a dump or a trace says about a tool's run."""

from playground.core.text import shorten

_MAX_HEADLINE_LENGTH = 200


def exception_headline(exception: str) -> str:
    """Return the line with the type and the message. A bare Python traceback has it after its frames."""
    first, *others = exception.strip().splitlines() or [""]
    if first.startswith("Traceback (most recent call last)"):
        last_frame = max(
            (index for index, line in enumerate(others) if line.startswith("  File ")), default=0
        )
        first = next((line for line in others[last_frame:] if line[:1].strip()), first)
    return shorten(first, _MAX_HEADLINE_LENGTH)
