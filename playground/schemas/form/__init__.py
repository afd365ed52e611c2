"""A tool's definition as rows of fields, and edits to one field at a time.

The JSON is the truth. Nothing is ever rebuilt from the rows, so what they do not show cannot be lost.
"""

from .document import Edit
from .edits import edit
from .fields import Field, Row
from .rows import rows_of

__all__ = ["Edit", "Field", "Row", "edit", "rows_of"]
