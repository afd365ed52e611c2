"""Mock rules as rows of fields, and edits to one field at a time."""

from .edits import edit
from .rows import rows_of

__all__ = ["edit", "rows_of"]
