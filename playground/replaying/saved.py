"""Lists the replies that session files hold, each with the request that got it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from playground import dialects
from playground.core.jsontext import JsonObject
from playground.matching import turns
from playground.transcript import codec
from playground.transcript.context import Context, ContextChange
from playground.transcript.messages import Message
from playground.transcript.requests import ProviderError, Reply, Request
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.contents import message_from_entry, tool_from_version

from . import redacted
from .outlines import Item, Outline, Outliner

_WORKBENCH_USER_AGENT = "toolstep"


@dataclass(frozen=True, eq=False)
class SavedReply:
    """What one request got: a reply, or the provider's error."""

    key: str  # It names the reply among those of all the files.
    file: SessionFile
    file_index: int  # The file's position among them.
    exchange: JsonObject  # It is empty if the reply was pasted or written by hand.
    setup: JsonObject  # The exchange's setup, or else the branch.
    request: Request  # As it was sent, in its own context.
    outline: Outline
    stored_message: Message | None  # The file lacks it if the program sent the reply back changed.
    steps_before: int  # How many calls its conversation had made. It is 0 in a sub-agent.
    is_on_current_branch: bool

    @property
    def dialect(self) -> str:
        return str(self.setup["dialect"])

    @property
    def status(self) -> int:
        """A file may hold any number here, and HTTP allows a body only with some."""
        return max(200, int(self.exchange.get("reply", {}).get("status", 200)))

    @property
    def is_answer(self) -> bool:
        return self.stored_message is not None or self.exchange.get("state") == "answered"

    @property
    def is_from_program(self) -> bool:
        """Whether a program asked for it. Otherwise a person made it in the workbench."""
        return bool(self.exchange) and _was_sent_by_program(self.exchange)

    @property
    def is_reported(self) -> bool:
        """Whether only a dump or a trace tells of the request, so that its spelling is not known."""
        return "reported" in self.exchange or "read_as" in self.setup

    @property
    def knows_tools(self) -> bool:
        return not self.is_reported or any(not tool.guessed for tool in self.request.tools)

    def as_known(self, sent: Outline) -> Outline:
        """Returns the outline of a sent request, with this one's tools if those are not really known."""
        return sent if self.knows_tools else replace(sent, tools=self.outline.tools)

    @property
    def chunks(self) -> list[bytes]:
        """The bytes of the reply, if the file has them."""
        if not self.exchange:
            return []
        return [data for _, data in self.file.reply_chunks(self.exchange["number"])]

    @cached_property
    def reply(self) -> Reply:
        if chunks := self.chunks:
            return dialects.get(self.dialect).read_reply(b"".join(chunks), self.setup.get("issuer", ""))
        return Reply(self.stored_message or Message("assistant", ()), model=self.request.settings.model)

    @property
    def error(self) -> ProviderError | None:
        if self.is_reported and not self.is_answer:
            return ProviderError(self.exchange.get("failure", {}).get("words", ""))
        if self.status >= 400:
            return dialects.get(self.dialect).read_error(b"".join(self.chunks))
        return self.reply.error


class _FileReader:
    def __init__(self, file: SessionFile, index: int) -> None:
        self._file = file
        self._index = index
        self._key_prefix = f"f{index + 1}"
        self._outliner = Outliner()
        self._messages = {id: message_from_entry(entry) for id, entry in file.messages.items()}
        self._setups = {setup["id"]: setup for setup in file.entries("setups")}
        self._tools = {key: tool_from_version(version) for key, version in file.versions.items()}
        self._current_ids = {entry["id"] for entry in file.path()}
        # A file lists each message and each context after its parent.
        self._steps_up_to: dict[int | None, int] = {None: 0}
        for id, entry in file.messages.items():
            self._steps_up_to[id] = self._steps_up_to[entry.get("parent")] + len(self._messages[id].calls)
        self._contexts: dict[int | None, Context] = {None: Context()}
        for id, entry in file.contexts.items():
            context = self._contexts[entry.get("parent")].after([ContextChange.from_json(entry)])
            self._contexts[id] = replace(context, markers=())  # They count for nothing in a match.

    def replies(self) -> Iterator[SavedReply]:
        """Yields the replies to exchanges in the order of their requests, and then those with no exchange."""
        exchanges = sorted(self._file.entries("exchanges"), key=lambda each: each.get("started", ""))
        for exchange in filter(_has_outcome, exchanges):
            yield self._reply_to(exchange)
        passed_over = {_reply_id(exchange) for exchange in exchanges} | self._ids_of_echoes(exchanges)
        for branch in self._file.entries("branches"):
            if not branch.get("hidden"):
                yield from self._written_replies(branch, passed_over)

    def _ids_of_echoes(self, exchanges: Sequence[JsonObject]) -> set[int | None]:
        """Returns what a program added after its first request. A model's turn there is only its copy."""
        last_ids = [self._last_id(exchange) for exchange in exchanges if _was_sent_by_program(exchange)]
        seen = set(self._ids_up_to(last_ids[0])) if last_ids else set()
        later: set[int | None] = set()
        for id in last_ids:
            while id is not None and id not in seen and id not in later:
                later.add(id)
                id = self._file.messages[id].get("parent")
        return later

    def _last_id(self, exchange: JsonObject) -> int | None:
        """Returns the id of the last message that the branch had when the request was sent."""
        if (reply_id := _reply_id(exchange)) is not None:
            parent_id: int | None = self._file.messages[reply_id].get("parent")
            return parent_id
        ids = self._ids_on(exchange["branch"])[: exchange.get("depth", 0)]
        return ids[-1] if ids else None

    def _ids_on(self, branch_id: int) -> list[int]:
        return self._ids_up_to(self._file.branch(branch_id).get("head"))

    def _ids_up_to(self, message_id: int | None) -> list[int]:
        ids = []
        while message_id is not None:
            ids.append(message_id)
            message_id = self._file.messages[message_id].get("parent")
        return ids[::-1]

    def _reply_to(self, exchange: JsonObject) -> SavedReply:
        last_id = self._last_id(exchange)
        reply_id = _reply_id(exchange)
        sent = [self._messages[id] for id in self._ids_up_to(last_id)]
        context = self._contexts[exchange.get("context")]
        if context != Context():
            sent = [each.message for each in context.apply(sent)]
        setup = self._setups[exchange["setup"]]
        request = self._request(setup, sent)
        is_own = self._file.sub_agent_of(exchange["branch"]) is None
        return SavedReply(
            key=f"{self._key_prefix}r{exchange['number']}",
            file=self._file,
            file_index=self._index,
            exchange=exchange,
            setup=setup,
            request=request,
            outline=self._outliner.outline(request),
            stored_message=None if reply_id is None else self._messages[reply_id],
            steps_before=self._steps_up_to[last_id] if is_own else 0,
            is_on_current_branch=reply_id in self._current_ids,
        )

    def _written_replies(self, branch: JsonObject, passed_over: set[int | None]) -> Iterator[SavedReply]:
        """Yields the model's turns that no exchange gave. They answer a request with the branch's setup."""
        ids = self._ids_on(branch["id"])
        messages = [self._messages[id] for id in ids]
        for span in turns.spans(messages):
            if messages[span.start].role != "assistant" or passed_over.intersection(ids[span]):
                continue
            first_id = ids[span.start]
            request = self._request(branch, messages[: span.start])
            yield SavedReply(
                key=f"{self._key_prefix}b{branch['id']}m{first_id}",
                file=self._file,
                file_index=self._index,
                exchange={},
                setup=branch,
                request=request,
                outline=self._outliner.outline(request),
                stored_message=turns.merge(messages[span]),
                steps_before=self._steps_up_to[self._file.messages[first_id].get("parent")],
                is_on_current_branch=first_id in self._current_ids,
            )

    def _request(self, setup: JsonObject, messages: Sequence[Message]) -> Request:
        uses = [use for use in setup.get("tools", ()) if use.get("enabled", True)]
        tools = tuple(self._tools[use["tool"], use["version"]] for use in uses)
        return Request(tuple(messages), tools, codec.settings_from_json(setup.get("settings", {})))


def _was_sent_by_program(exchange: JsonObject) -> bool:
    headers = exchange.get("request", {}).get("headers", {})
    user_agents = [value for name, value in headers.items() if name.lower() == "user-agent"]
    return user_agents != [_WORKBENCH_USER_AGENT]


def _reply_id(exchange: JsonObject) -> int | None:
    message_id: int | None = exchange.get("reply", {}).get("message")
    return message_id


def _has_outcome(exchange: JsonObject) -> bool:
    if _reply_id(exchange) is not None:
        return True
    if "status" not in exchange.get("reply", {}):
        return False
    if exchange["state"] == "stopped":
        return _was_sent_by_program(exchange)  # It hung up midway, and needs that much of the stream again.
    return exchange["state"] in ("answered", "failed")


class SavedReplies:
    """The replies of one or more session files. It never changes, so any number of runs can share it."""

    def __init__(self, files: Sequence[SessionFile]) -> None:
        self.all: list[SavedReply] = []
        for index, file in enumerate(files):
            self.all += _FileReader(file, index).replies()
        self._files = files
        self._by_last_item: dict[Item | None, list[SavedReply]] = defaultdict(list)
        for saved in self.all:
            self._by_last_item[saved.outline.last_item].append(saved)

    def matching(self, outline: Outline, *, ignore_system: bool) -> list[SavedReply]:
        alike = self._by_last_item.get(outline.last_item, [])
        if not ignore_system:
            return [saved for saved in alike if saved.outline == saved.as_known(outline)]
        wanted = outline.without_system()
        return [saved for saved in alike if saved.outline.without_system() == saved.as_known(wanted)]

    def matching_if_unredacted(self, outline: Outline, *, ignore_system: bool) -> list[SavedReply]:
        if not ignore_system:
            return [saved for saved in self._redacted if redacted.fits(saved.outline, outline)]
        wanted = outline.without_system()
        return [saved for saved in self._redacted if redacted.fits(saved.outline.without_system(), wanted)]

    @cached_property
    def _redacted(self) -> list[SavedReply]:
        numbers = [redacted.redacted_requests(file) for file in self._files]
        return [saved for saved in self.all if saved.exchange.get("number") in numbers[saved.file_index]]

    @cached_property
    def expected(self) -> list[SavedReply]:
        """The replies that a whole run of the program should use."""
        answers = [saved for saved in self.all if saved.is_answer]
        if from_program := [saved for saved in answers if saved.is_from_program]:
            return from_program
        # Branches that share a written reply each list it, and a request gets the last of those.
        current = {saved.outline: saved for saved in answers if saved.is_on_current_branch}
        return list(current.values())
