"""Questions about a run of messages: which calls have results, and whose turn it is."""

from collections.abc import Sequence

from .messages import Call, Message, Reasoning, Result, ServerStep, Text


def results_by_call(messages: Sequence[Message]) -> dict[str, Result]:
    """The first result of each call, by Call.id."""
    found: dict[str, Result] = {}
    for message in messages:
        for result in message.results:
            if result.call_id is not None:
                found.setdefault(result.call_id, result)
    return found


def joins_turn(message: Message, previous: Message, previous_joined: bool) -> bool:
    """Results belong to their calls' turn, and so does more from the model."""
    after_model = previous.role == "assistant"
    return (bool(message.results) and (after_model or previous_joined)) or (
        after_model and message.role == "assistant"
    )


def open_turn(messages: Sequence[Message]) -> Sequence[Message]:
    """The last model turn with the results after it; nothing once the user has spoken again."""
    start = len(messages)
    while start and messages[start - 1].role == "tool":
        start -= 1
    results_start = start
    while start and messages[start - 1].role == "assistant":
        start -= 1
    return messages[start:] if start < results_start else ()


def waiting_calls(messages: Sequence[Message]) -> list[Call]:
    """The calls of the last model turn that have no result yet."""
    turn = open_turn(messages)
    answered = results_by_call(turn)
    return [call for message in turn for call in message.calls if call.id not in answered]


def needs_reply(messages: Sequence[Message]) -> bool:
    """Whether it is the model's turn."""
    return bool(messages) and messages[-1].role != "assistant" and not waiting_calls(messages)


def searchable_text(message: Message) -> str:
    pieces: list[str] = []
    for part in message.parts:
        if isinstance(part, Text | Reasoning):
            pieces.append(part.text)
        elif isinstance(part, Call | ServerStep):
            pieces += [part.name, part.arguments]
        elif isinstance(part, Result):
            pieces.append(part.content)
    return "\n".join(pieces)
