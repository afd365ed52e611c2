"""What the doctor reports, and what a conversion or a fix has changed."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "advice"]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    pointer: str
    message: str  # What is wrong here.
    consequence: str = ""  # What the provider or the model will do.
    remedy: str = ""  # What to change in the user's own program.
    fix: str = ""  # The label of its mechanical fix; empty when it has none.


@dataclass(frozen=True)
class Change:
    kind: Literal["dropped", "added", "rewritten"]
    message: str
    pointer: str = ""
