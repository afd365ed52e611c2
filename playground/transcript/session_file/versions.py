"""What version 2 of the session file added, and how a file is written without it for an older reader."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass

from playground.core.jsontext import JsonObject

from . import bodies
from .contents import SessionFile, all_branches_in
from .shape import USAGE_LEFT_OUT, VERSION_2_ENDINGS

# A reader of version 1 refuses any others. These lists are facts of that version, and never grow.
_VERSION_1_DIALECTS = ("chat-completions", "responses", "anthropic", "gemini", "aitronos", "incredible")
_VERSION_1_PRESETS = (
    *("", "custom", "simulated", "mavera", "aitronos", "sambanova", "incredible", "dos", "openai", "azure"),
    *("anthropic", "gemini", "mistral", "groq", "deepseek", "openrouter"),
    *("ollama", "llama-cpp", "vllm", "lm-studio"),
)
_FALLBACK_DIALECT = _VERSION_1_DIALECTS[0]

# A place is an object of the file with the name of one of its fields.
_Places = Iterator[tuple[JsonObject, str]]


def _branches_and_setups(data: JsonObject) -> list[JsonObject]:
    return [*all_branches_in(data), *data.get("setups", ())]


def _tool_versions(data: JsonObject) -> list[JsonObject]:
    return [version for tool in data.get("tools", ()) for version in tool.get("versions", ())]


def _is_later_dialect(name: str | None) -> bool:
    return bool(name) and name not in _VERSION_1_DIALECTS


def _contexts(data: JsonObject) -> _Places:
    yield data, "contexts"
    for owner in (*data.get("branches", ()), *data.get("exchanges", ())):
        yield owner, "context"


def _sub_agents(data: JsonObject) -> _Places:
    yield data, "sub_agents"


def _cases(data: JsonObject) -> _Places:
    yield data, "cases"


def _first_calls(data: JsonObject) -> _Places:
    for branch in all_branches_in(data):
        yield from ((expectation, "first") for expectation in branch.get("expectations", ()))


def _first_tool_choices(data: JsonObject) -> _Places:
    for owner in _branches_and_setups(data):
        yield owner.get("settings", {}), "first_tool_choice"


def _pauses(data: JsonObject) -> _Places:
    for message in data.get("messages", ()):
        yield message, "paused"
        yield message.get("origin", {}), "container"


def _endings(data: JsonObject) -> _Places:
    for exchange in data.get("exchanges", ()):
        if exchange.get("reply", {}).get("ending") in VERSION_2_ENDINGS:
            yield exchange["reply"], "ending"


def _kinds_of_call(data: JsonObject) -> _Places:
    for message in data.get("messages", ()):
        for part in message.get("parts", ()):
            if part.get("type") in ("call", "result"):
                yield from ((part, name) for name in ("kind", "namespace", "status"))


def _facts_of_dumps(data: JsonObject) -> _Places:
    yield data, "tool_runs"
    for branch in all_branches_in(data):
        yield branch, "read_as"
    for exchange in data.get("exchanges", ()):
        yield exchange, "reported"
        usage = exchange.get("reply", {}).get("usage", {})
        yield from ((usage, name) for name in USAGE_LEFT_OUT)


def _guessed_tools(data: JsonObject) -> _Places:
    for version in _tool_versions(data):
        yield version, "guessed"


def _later_presets(data: JsonObject) -> _Places:
    for owner in _branches_and_setups(data):
        if owner.get("preset", "") not in _VERSION_1_PRESETS:
            yield owner, "preset"


def _later_dialects(data: JsonObject) -> _Places:
    owners = _branches_and_setups(data)
    settings = [owner.get("settings", {}) for owner in owners]
    for owner in owners:
        if _is_later_dialect(owner.get("dialect")):
            yield owner, "dialect"
    for version in _tool_versions(data):
        if _is_later_dialect(version.get("builtin_of")):
            yield version, "builtin_of"
    for holder in (*data.get("messages", ()), *_tool_versions(data), *settings):
        if _is_later_dialect(holder.get("origin", {}).get("dialect")):
            yield holder, "origin"


@dataclass(frozen=True)
class _Addition:
    """Something that version 2 added."""

    loss: str  # What a person is told when it is left out.
    possible_places: Callable[[JsonObject], _Places]

    def places(self, data: JsonObject) -> list[tuple[JsonObject, str]]:
        return [(holder, name) for holder, name in self.possible_places(data) if name in holder]


_ADDITIONS = (
    _Addition("sub-agents and side requests, with their messages, exchanges and comments", _sub_agents),
    _Addition("what requests dropped, altered or inserted; each branch sends its whole history", _contexts),
    _Addition("the tool choice for the first request only", _first_tool_choices),
    _Addition("where the provider paused a turn", _pauses),
    _Addition("the endings paused, stopped and unknown", _endings),
    _Addition("the kinds and namespaces of calls, and the status of results", _kinds_of_call),
    _Addition("what a dump or a trace was read as, with its usage, timings and tool runs", _facts_of_dumps),
    _Addition("the marks on tools that were guessed from their calls", _guessed_tools),
    _Addition("the cases of the suite", _cases),
    _Addition("that an expected call must be the first", _first_calls),
    _Addition("presets that version 1 lacks", _later_presets),
    _Addition(
        f"the exchanges, built-in tools and exact JSON of dialects that version 1 lacks; their branches are "
        f"written for {_FALLBACK_DIALECT}",
        _later_dialects,
    ),
)


def with_version(data: JsonObject) -> JsonObject:
    """Return a file's JSON marked with the earliest version that has all of its fields."""
    needs_version_2 = any(addition.places(data) for addition in _ADDITIONS)
    return data | {"version": 2 if needs_version_2 else 1}


def as_version_1(file: SessionFile) -> tuple[SessionFile, list[str]]:
    """Return the file as a reader of version 1 takes it, and a phrase for each thing that is left out."""
    data = deepcopy(file.data)
    _leave_out_later_exchanges(data, file)
    _leave_out_what_only_sub_agents_use(data, file)
    _switch_off_later_builtin_tools(data, file)
    losses = []
    for addition in _ADDITIONS:
        places = addition.places(data)
        for holder, name in places:
            del holder[name]
        # A reported exchange is gone as a whole by now, so its loss shows only in the original.
        if places or (addition.possible_places is _facts_of_dumps and addition.places(file.data)):
            losses.append(addition.loss)
    for owner in _branches_and_setups(data):
        owner.setdefault("dialect", _FALLBACK_DIALECT)
    return SessionFile(with_version(data)), losses


def _leave_out_later_exchanges(data: JsonObject, file: SessionFile) -> None:
    """An older reader would take their bytes for another dialect's, or lack their branch or their bytes."""
    later_setups = {setup["id"] for setup in file.entries("setups") if _is_later_dialect(setup["dialect"])}
    left_out = {
        number
        for number, entry in file.exchanges.items()
        if entry["setup"] in later_setups or file.sub_agent_of(entry["branch"]) or "reported" in entry
    }
    if not left_out:
        return
    data["exchanges"] = [entry for entry in data["exchanges"] if entry["number"] not in left_out]
    for entry in data["exchanges"]:
        request = entry.get("request", {})
        if request.get("base") in left_out:
            del request["base"]
            request["body"] = [bodies.encode_piece(file.request_body(entry["number"]))]
    for line in data.get("log", ()):
        if line.get("exchange") in left_out:
            del line["exchange"]


def _leave_out_what_only_sub_agents_use(data: JsonObject, file: SessionFile) -> None:
    if not file.entries("sub_agents"):
        return
    message_ids = {entry["id"] for branch in data["branches"] for entry in file.path(branch["id"])}
    setup_ids = {entry["setup"] for entry in data.get("exchanges", ())}

    def keep(section: str, is_kept: Callable[[JsonObject], bool]) -> None:
        data[section] = list(filter(is_kept, data.get(section, ())))
        if not data[section]:
            del data[section]

    keep("messages", lambda message: message["id"] in message_ids)
    keep("comments", lambda comment: comment["message"] in message_ids)
    keep("setups", lambda setup: setup["id"] in setup_ids)
    keep(
        "log", lambda line: line.get("kind") != "sub-agents" and not file.sub_agent_of(line.get("branch", 0))
    )
    owners = [*data["branches"], *data.get("setups", ())]
    tool_ids = {use["tool"] for owner in owners for use in owner.get("tools", ())}
    keep("tools", lambda tool: tool["id"] in tool_ids)
    for exchange in data.get("exchanges", ()):
        if exchange.get("reply", {}).get("message") not in message_ids:
            exchange.get("reply", {}).pop("message", None)


def _switch_off_later_builtin_tools(data: JsonObject, file: SessionFile) -> None:
    """Without its dialect, such a tool would be sent as a function."""
    for branch in data["branches"]:
        for use in branch.get("tools", ()):
            if _is_later_dialect(file.versions[use["tool"], use["version"]].get("builtin_of")):
                use["enabled"] = False
