"""A session as a program that runs its tool loop."""

from .javascript import write_javascript
from .plan import Plan, plan_for
from .python import write_python

__all__ = ["Plan", "plan_for", "write_javascript", "write_python"]
