"""Refuses a conversation of which most could not be read, since any result for it would mislead."""

from collections import Counter

from playground.core import pointers
from playground.core.errors import InputError
from playground.dialects import detect
from playground.dialects.lookalikes import framework_of
from playground.doctor.read_history import read_request
from playground.doctor.view import BodyView, RuleTarget
from playground.doctor.work_limits import LimitReached

from .document import Document

_ADVICE = "Paste the framework's list of messages alone, or the request that goes to the provider"


def refuse_if_not_understood(documents: list[Document]) -> None:
    """Raises InputError if no document is of any use. Otherwise the doctor reports each unread place."""
    errors = []
    for document in documents:
        error = _why_not_understood(document)
        if error is None:
            return
        errors.append(error)
    if errors:
        raise errors[0]


def _why_not_understood(document: Document) -> InputError | None:
    if document.kind != "request" or _was_sent(document):
        return None
    try:
        view = read_request(document.body, RuleTarget.named(document.dialect, document.preset, document.path))
    except (LimitReached, RecursionError):
        return None  # The doctor names the limit.
    places = _first_unread_place_by_message(view)
    framework = _likeliest_framework(view, places)
    unread_share = len(places) / max(len(view.messages), 1)
    # A framework may keep a whole loop in the one message that follows the user's.
    if unread_share < 0.5 or (unread_share == 0.5 and not framework):
        return None

    first = next(iter(places.values()))
    cause = (
        f"most of this conversation was not understood ({len(places):,} of {len(view.messages):,} messages)"
    )
    if framework:
        cause += f". It looks like the objects of {framework}, mixed with a provider's format"
    else:
        cause += f". {view.unread[first].reason}"
    excerpt = document.excerpt(first)
    place = f"line {excerpt.line}, column {excerpt.column}: " if excerpt else ""
    return InputError(f"{place}{cause}. {_ADVICE}")


def _was_sent(document: Document) -> bool:
    """If a provider got the body as it is, what is foreign in it is the very fault to show."""
    return document.reply is not None or bool(detect.request_dialects(None, document.path))


def _first_unread_place_by_message(view: BodyView) -> dict[str, str]:
    """An unknown part that can be no call and no result, such as a video, leaves its message readable."""
    message_pointers = {message.pointer for message in view.messages}
    places: dict[str, str] = {}
    for pointer, unread in view.unread.items():
        message = pointers.join("", *pointers.split(pointer)[:2])
        if message in message_pointers and (pointer == message or unread.may_hold_calls):
            places.setdefault(message, pointer)
    return places


def _likeliest_framework(view: BodyView, places: dict[str, str]) -> str:
    nodes = [pointers.resolve(view.body, pointer) for pair in places.items() for pointer in pair]
    counts = Counter(filter(None, map(framework_of, nodes)))
    return counts.most_common(1)[0][0] if counts else ""
