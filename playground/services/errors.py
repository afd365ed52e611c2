from playground.transcript.limits import InputError


class Conflict(InputError):
    """Someone else changed the thing first."""


class Forbidden(InputError):
    """The person may see the thing, but not do this to it."""


class Throttled(InputError):
    """Tried too often. The message says how long to wait."""


class NotFound(InputError):
    """There is no such thing, or the person may not know of it."""
