"""Sessions to session files and back."""

from .capturing import Capture, capture
from .restoring import duplicate, restore

__all__ = ["Capture", "capture", "duplicate", "restore"]
