"""Names for tools whose source gives none that a provider would take."""

import re
import unicodedata

UNNAMED = "new_tool"
_LONGEST = 64


def tool_name(words: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", words[:400]) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", plain).strip("_-")
    return ("_" * name[:1].isdigit() + name)[:_LONGEST] or UNNAMED


def unused(name: str, taken: set[str]) -> str:
    """The name, or the first numbered form of it that is free. It is then taken."""
    candidate, number = name, 1
    while candidate in taken:
        number = number + 1 if number < 99 else max(number + 1, len(taken))
        candidate = f"{name[: _LONGEST - len(str(number)) - 1]}_{number}"
    taken.add(candidate)
    return candidate
