"""Tells what a stop reason means when a framework passes it on without saying whose word it is."""

from functools import cache

from playground.transcript.requests import Ending


def ending_of(reason: str) -> Ending:
    """A word that no dialect knows is no sign of a fault, since frameworks add words of their own."""
    return _endings().get(reason, "complete")


@cache
def _endings() -> dict[str, Ending]:
    from .anthropic import reply as anthropic
    from .bedrock import reply as bedrock
    from .chat_completions import reply as chat_completions
    from .gemini import reply as gemini
    from .responses import reply as responses

    endings = gemini.ENDINGS | bedrock.ENDINGS | anthropic.ENDINGS | chat_completions.ENDINGS
    return responses.ENDINGS | responses.INCOMPLETE_ENDINGS | endings
