"""Puts a case's history into lines of plain text, for pages that show it."""

from collections.abc import Sequence

from playground.transcript.messages import (
    Attachment,
    Call,
    Message,
    Part,
    Reasoning,
    Result,
    ServerStep,
    Text,
)

_SPEAKERS = {"system": "System", "user": "User", "assistant": "Model", "tool": "User"}


def _describe_part(speaker: str, part: Part) -> tuple[str, str]:
    match part:
        case Text():
            return speaker, part.text
        case Reasoning():
            return "Reasoning", part.text
        case Call() | ServerStep():
            return "Call", f"{part.name}({part.arguments})"
        case Result():
            return "Error" if part.is_error else "Result", part.content
        case Attachment():
            return speaker, f"[{part.name or part.kind}]"
        case _:
            return speaker, f"[{part.label}]"


def describe_history(history: Sequence[Message]) -> list[tuple[str, str]]:
    """Returns a label and a text for each part of each message."""
    return [_describe_part(_SPEAKERS[message.role], part) for message in history for part in message.parts]
