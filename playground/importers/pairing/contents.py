"""What the contents of requests and replies say about which belong together."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from playground import dialects
from playground.core import jsontext
from playground.core.text import sha256_hex
from playground.dialects import detect
from playground.importers.document import Document
from playground.transcript.messages import Message
from playground.transcript.requests import Reply, Request

_MAX_COMPARED_CHARACTERS = 4000


class Echo(NamedTuple):
    """A model's turn that a request sends back."""

    turn: str  # The digest of the turn.
    # The digests of the request that it answered: of all of it, and of its last message only. The second
    # still holds where the program trims its history or changes its system prompt.
    asked: tuple[str, str]


class RequestContents:
    def __init__(self, document: Document) -> None:
        self.document = document

    @cached_property
    def dialects(self) -> list[str]:
        return detect.request_dialects(self.document.body, self.document.path) or list(dialects.NAMES)

    @cached_property
    def request(self) -> Request:
        body = self.document.body
        if isinstance(body, list):
            body = {detect.history_key(body): body}
        names = detect.request_dialects(body, self.document.path) or [dialects.DEFAULT]
        return dialects.get(names[0]).read_request(body, path=self.document.path)

    @cached_property
    def digest(self) -> str:
        return sha256_hex(ascii(self.document.body))

    @cached_property
    def tool_names(self) -> set[str]:
        return {tool.name for tool in self.request.tools}

    @cached_property
    def words(self) -> set[str]:
        last_turns = self.request.messages[-4:]
        return _words(" ".join(_plain_text(message) for message in reversed(last_turns)))

    @cached_property
    def _history_digests(self) -> list[tuple[str, str]]:
        """The digests of the request as it would be with no message, with one, and so on."""
        settings = self.request.settings
        whole = sha256_hex(ascii((settings.model, settings.system, sorted(self.tool_names))))
        digests = [(whole, "")]
        for message in self.request.messages:
            last = _message_digest(message)
            whole = sha256_hex(whole + last)
            digests.append((whole, last))
        return digests

    @property
    def asked(self) -> tuple[str, str]:
        return self._history_digests[-1]

    def echoes(self) -> Iterator[Echo]:
        for index, message in enumerate(self.request.messages):
            if index and message.role == "assistant":
                yield Echo(_message_digest(message), self._history_digests[index])


class ReplyContents:
    def __init__(self, document: Document) -> None:
        self.document = document

    @cached_property
    def dialects(self) -> list[str]:
        """An error seldom shows which dialect it is from."""
        return [] if self.document.refused else detect.reply_dialects(self.document.reply or b"")

    @cached_property
    def reply(self) -> Reply:
        name = self.dialects[0] if self.dialects else dialects.DEFAULT
        return dialects.get(name).read_reply(self.document.reply or b"")

    @cached_property
    def turn(self) -> str:
        """The digest that its echo would have. It is empty if there is nothing to send back."""
        message = self.reply.message
        return _message_digest(message) if message.calls or message.text.strip() else ""

    @cached_property
    def words(self) -> set[str]:
        error = self.document.error
        return _words(error.message if error else _plain_text(self.reply.message))

    def fit_of_dialect(self, request: RequestContents) -> int:
        return int(not set(self.dialects).isdisjoint(request.dialects))

    def fit_of_model(self, request: RequestContents) -> int:
        """A provider adds a date to a model's name, so the longest name that begins the reply's wins."""
        asked = request.request.settings.model.rpartition("/")[2].removesuffix("-latest")
        return len(asked) if self.reply.model.rpartition("/")[2].startswith(asked) else 0

    def fit_of_tools(self, request: RequestContents) -> int:
        return int(all(call.name in request.tool_names for call in self.reply.message.calls))


def _message_digest(message: Message) -> str:
    """Programs drop the text beside a call, and write its arguments anew, so neither changes the digest."""
    calls = [(call.wire_id, call.name, _plain_arguments(call.arguments)) for call in message.calls]
    results = [(result.wire_id, result.content) for result in message.results]
    return sha256_hex(ascii(calls or (message.text.strip(), results)))


def _plain_arguments(text: str) -> Sequence[object]:
    value = jsontext.parse_or(text)
    return sorted(value.items()) if isinstance(value, dict) else text


def _plain_text(message: Message) -> str:
    calls = [f"{call.wire_id or ''} {call.arguments}" for call in message.calls]
    return " ".join([message.text, *calls, *(result.content for result in message.results)])


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w{2,}", text[:_MAX_COMPARED_CHARACTERS].casefold()))
