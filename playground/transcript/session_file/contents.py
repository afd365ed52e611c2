"""A session file in memory, with methods that read its branches, tools and exchanges."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.transcript import bound_arguments, codec, deltas
from playground.transcript.context import Context, ContextChange
from playground.transcript.controls import Controls
from playground.transcript.findings import Finding
from playground.transcript.messages import Message
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Request, Tool

from . import bodies


def _pick_fields(data: JsonObject, *names: str) -> JsonObject:
    return {name: data[name] for name in names if name in data}


def _chain_to(last_id: int | None, entries_by_id: dict[int, JsonObject]) -> list[JsonObject]:
    """Follow each entry's "parent" back from the last one, and return them from first to last."""
    entries = []
    while last_id is not None:
        entries.append(entries_by_id[last_id])
        last_id = entries[-1].get("parent")
    return entries[::-1]


def all_branches_in(data: JsonObject) -> list[JsonObject]:
    return [branch for owner in (data, *data.get("sub_agents", ())) for branch in owner.get("branches", ())]


def current_branch_id(owner: JsonObject) -> int:
    """Return the id of the branch that a file's JSON, or one of its sub-agents, opens on."""
    return int(owner.get("current_branch", owner["branches"][0]["id"]))


def message_from_entry(entry: JsonObject) -> Message:
    return codec.message_from_json(_pick_fields(entry, "role", "parts", "origin", "paused"))


def finding_from_entry(entry: JsonObject) -> Finding:
    return Finding(**{field.name: entry.get(field.name, "") for field in fields(Finding)})


def tool_from_version(version: JsonObject) -> Tool:
    return codec.tool_from_json(_pick_fields(version, "definition", "origin", "builtin_of", "guessed"))


@dataclass(frozen=True)
class SessionFile:
    """A session file that was read from text or captured from the database.

    `data` is the file's JSON, as `shape` describes it, and must not be changed. Where a method takes a
    branch id, None stands for the current branch.
    """

    data: JsonObject

    def entries(self, section: str) -> list[JsonObject]:
        """Return one of the file's lists, such as "messages". It is empty if the file lacks it."""
        entries: list[JsonObject] = self.data.get(section, [])
        return entries

    @cached_property
    def all_branches(self) -> dict[int, JsonObject]:
        """The session's own branches, and then those of its sub-agents."""
        return {entry["id"]: entry for entry in all_branches_in(self.data)}

    @cached_property
    def _sub_agents_by_branch(self) -> dict[int, JsonObject]:
        return {branch["id"]: entry for entry in self.entries("sub_agents") for branch in entry["branches"]}

    @cached_property
    def messages(self) -> dict[int, JsonObject]:
        return {entry["id"]: entry for entry in self.entries("messages")}

    @cached_property
    def contexts(self) -> dict[int, JsonObject]:
        return {entry["id"]: entry for entry in self.entries("contexts")}

    @cached_property
    def exchanges(self) -> dict[int, JsonObject]:
        return {entry["number"]: entry for entry in self.entries("exchanges")}

    @cached_property
    def versions(self) -> dict[tuple[int, int], JsonObject]:
        """Every version of every tool, keyed by the tool's id and the version's number."""
        return {
            (tool["id"], version["number"]): version
            for tool in self.entries("tools")
            for version in tool["versions"]
        }

    @cached_property
    def _bound_by_tool(self) -> dict[int, JsonObject]:
        return {tool["id"]: tool.get("bound", {}) for tool in self.entries("tools")}

    @property
    def title(self) -> str:
        return str(self.data.get("title", ""))

    @property
    def dialect(self) -> str:
        return str(self.branch()["dialect"])

    @property
    def preset(self) -> str:
        """The name of the current branch's preset, or "" if it has none."""
        return str(self.branch().get("preset", ""))

    def branch(self, branch_id: int | None = None) -> JsonObject:
        """Return a branch of the session, or of one of its sub-agents."""
        wanted_id = branch_id or current_branch_id(self.data)
        if wanted_id not in self.all_branches:
            raise InputError(f"The session has no branch {wanted_id}.")
        return self.all_branches[wanted_id]

    def read_as(self, branch_id: int | None = None) -> ReadAs | None:
        """Return what the branch was read as, if it began as a dump or a trace."""
        return ReadAs.from_json(self.branch(branch_id).get("read_as"))

    def judged_as_dump(self, branch_id: int | None = None) -> ReadAs | None:
        """Return what the branch was read as, unless Toolstep has sent it since."""
        own_id = self.branch(branch_id)["id"]
        was_sent = any(
            each["branch"] == own_id and "reported" not in each for each in self.exchanges.values()
        )
        return None if was_sent else self.read_as(branch_id)

    def sub_agent_of(self, branch_id: int) -> JsonObject | None:
        """Return the sub-agent that the branch belongs to, or None for one of the session's own."""
        return self._sub_agents_by_branch.get(branch_id)

    def path(self, branch_id: int | None = None) -> list[JsonObject]:
        """Return the entries of the branch's messages, from first to last."""
        return _chain_to(self.branch(branch_id).get("head"), self.messages)

    def context_chain(self, context_id: int | None) -> list[JsonObject]:
        """Return the entries that lead to a branch's or an exchange's "context", from first to last."""
        return _chain_to(context_id, self.contexts)

    def _read_context(self, context_id: int | None) -> Context:
        return Context().after(map(ContextChange.from_json, self.context_chain(context_id)))

    def context(self, branch_id: int | None = None) -> Context:
        """Return the context of the branch's next request."""
        return self._read_context(self.branch(branch_id).get("context"))

    def context_of(self, exchange_number: int) -> Context:
        return self._read_context(self.exchanges[exchange_number].get("context"))

    def tool(self, use: JsonObject) -> Tool:
        """Return an entry of a branch's "tools" as it would be sent. Raises InputError for a broken draft."""
        tool = tool_from_version(self.versions[use["tool"], use["version"]])
        if "draft_error" in use:
            raise InputError(f"Tool {tool.name} cannot be sent: {use['draft_error']}.")
        if "draft" in use:
            try:
                tool = tool.with_text(use["draft"])
            except InputError as error:
                message = f"Tool {tool.name} cannot be sent: its JSON does not parse at {error}."
                raise InputError(message) from None
        return bound_arguments.hide(tool, self._bound_by_tool[use["tool"]])

    def controls(self, branch_id: int | None = None) -> Controls:
        return codec.controls_from_json(self.branch(branch_id).get("controls", {}))

    def history(self, branch_id: int | None = None) -> list[Message]:
        """Return all that happened on the branch, whether or not its next request sends it."""
        return [message_from_entry(entry) for entry in self.path(branch_id)]

    def request(self, branch_id: int | None = None) -> Request:
        """Return the request that the branch would send now."""
        branch = self.branch(branch_id)
        messages = self.history(branch_id)
        return Request(
            tuple(sent.message for sent in self.context(branch_id).apply(messages)),
            tuple(self.tool(use) for use in branch.get("tools", ()) if use.get("enabled", True)),
            codec.settings_from_json(branch.get("settings", {})),
        )

    def _build_body(self, number: int, base: bytes) -> bytes:
        pieces = self.exchanges[number].get("request", {}).get("body", ())
        return deltas.apply(base, bodies.pieces_to_operations(pieces))

    def _base_number(self, number: int) -> int | None:
        base: int | None = self.exchanges[number].get("request", {}).get("base")
        return base

    def request_bodies(self) -> Iterator[tuple[int, bytes, bytes]]:
        """Yield each exchange's number, the earlier body that its request copies from, and its own body."""
        bases = {number: self._base_number(number) for number in self.exchanges}
        return bodies.rebuild_bodies(bases, self._build_body)

    def request_body(self, number: int) -> bytes:
        """Rebuild one exchange's request body by following its chain of bases."""
        chain = [number]
        while (base := self._base_number(chain[-1])) is not None:
            chain.append(base)
        body = b""
        for link in reversed(chain):
            body = self._build_body(link, body)
        return body

    def reply_chunks(self, number: int) -> list[tuple[float, bytes]]:
        """Return each chunk of an exchange's reply with its arrival time in milliseconds."""
        chunks = self.exchanges[number].get("reply", {}).get("body", ())
        return [(chunk.get("at_ms", 0.0), bodies.decode_piece(chunk)) for chunk in chunks]
