"""Makes a stored session agree with a newer session file of the same traces, in place.

Spans come in any order, so the newer file may differ anywhere. Rows that still fit are kept, with their ids.
`last_build` knows which rows came from the traces, and all others are a person's and stay as they are.
"""

from .session import absorb, create, is_intact, update

__all__ = ["absorb", "create", "is_intact", "update"]
