"""How long, and how much, one exchange may take."""

from dataclasses import dataclass

from playground.transcript.limits import MAX_REPLY_BYTES


@dataclass(frozen=True)
class Limits:
    connect_seconds: float = 10
    # Generous, since a reasoning model that does not stream says nothing until it has finished.
    silence_seconds: float = 300
    total_seconds: float = 900
    reply_bytes: int = MAX_REPLY_BYTES


DEFAULT_LIMITS = Limits()
