"""Turns parsed JSON into a SessionFile, after checking its shape, its references and its sizes."""

from collections.abc import Container, Iterator, Sequence
from functools import cache

from playground.core.jsontext import Json, JsonObject
from playground.core.limits import MAX_REPLY_BYTES, MAX_REQUEST_BYTES, MIB
from playground.transcript.sub_agents import MAX_NESTING

from . import blobs, bodies
from .checking import SessionFileError, check_value, describe_value
from .contents import SessionFile
from .shape import FORMAT, SHAPE, VERSION, definitions_for
from .versions import with_version


def is_session(value: Json) -> bool:
    """Whether the value claims to be a session file, of any version."""
    return isinstance(value, dict) and value.get("format") == FORMAT


def check_session(value: Json, dialect_names: Sequence[str]) -> SessionFile:
    """Return the checked file, or raise an InputError that names the place of the first fault."""
    if not is_session(value):
        raise SessionFileError("", f'it does not begin with {{"format": "{FORMAT}"')
    _check_version(value.get("version"))
    # Editors add "$schema" to find the published schema.
    data = {name: section for name, section in value.items() if name != "$schema"}
    data = check_value(data | {"version": VERSION}, SHAPE, definitions_for(dialect_names))
    file = SessionFile(with_version(blobs.expand_blobs(data)))
    _check_references(file)
    _check_bodies(file)
    return file


def _check_version(version: Json) -> None:
    if type(version) not in (int, float) or version < 1:
        cause = f"expected a version such as 1, found {describe_value(version)}"
        raise SessionFileError("/version", cause)
    if version > VERSION:
        raise SessionFileError(
            "",
            f"it is version {describe_value(version)}, written by a later Toolstep, and this one reads up to "
            f"version {VERSION}. Upgrade Toolstep to open it",
        )


def _entries(owner: JsonObject, field: str, pointer: str = "") -> Iterator[tuple[JsonObject, str]]:
    """Yield each entry of the list `owner[field]` with its pointer. `pointer` is that of the owner."""
    for index, entry in enumerate(owner.get(field, ())):
        yield entry, f"{pointer}/{field}/{index}"


def _check_reference(entry: JsonObject, field: str, pointer: str, ids: Container[int], noun: str) -> None:
    """Raise unless `entry[field]` is absent or among the ids. `noun` says what it should refer to."""
    if field in entry and entry[field] not in ids:
        raise SessionFileError(f"{pointer}/{field}", f"there is no {noun} {entry[field]}")


def _collect_ids(owner: JsonObject, field: str, noun: str, key: str = "id", pointer: str = "") -> set[int]:
    """Return the ids in a list, which must be unique. A parent must precede its child, so none can cycle."""
    ids: set[int] = set()
    for entry, entry_pointer in _entries(owner, field, pointer):
        _check_reference(entry, "parent", entry_pointer, ids, f"earlier {noun}")
        if entry[key] in ids:
            raise SessionFileError(f"{entry_pointer}/{key}", f"{noun} {entry[key]} is there twice")
        ids.add(entry[key])
    return ids


def _check_references(file: SessionFile) -> None:
    data = file.data
    messages = _collect_ids(data, "messages", "message")
    branches = _collect_ids(data, "branches", "branch")
    contexts = _collect_ids(data, "contexts", "context")
    tools = _collect_ids(data, "tools", "tool")
    setups = _collect_ids(data, "setups", "setup")
    exchanges = _collect_ids(data, "exchanges", "exchange", key="number")
    _collect_ids(data, "cases", "case", key="key")

    _check_reference(data, "current_branch", "", branches, "branch")
    branches |= _check_sub_agents(file, branches)
    placed_branches = list(_entries(data, "branches"))
    for sub_agent, pointer in _entries(data, "sub_agents"):
        placed_branches += _entries(sub_agent, "branches", pointer)
    for tool, pointer in _entries(data, "tools"):
        _collect_ids(tool, "versions", "version", key="number", pointer=pointer)
    for branch_or_setup, pointer in (*placed_branches, *_entries(data, "setups")):
        _check_reference(branch_or_setup, "head", pointer, messages, "message")
        _check_reference(branch_or_setup, "context", pointer, contexts, "context")
        for use, use_pointer in _entries(branch_or_setup, "tools", pointer):
            _check_reference(use, "tool", use_pointer, tools, "tool")
            if (use["tool"], use["version"]) not in file.versions:
                cause = f"tool {use['tool']} has no version {use['version']}"
                raise SessionFileError(f"{use_pointer}/version", cause)
    for exchange, pointer in _entries(data, "exchanges"):
        _check_reference(exchange, "branch", pointer, branches, "branch")
        _check_reference(exchange, "setup", pointer, setups, "setup")
        _check_reference(exchange, "context", pointer, contexts, "context")
        _check_reference(exchange.get("reply", {}), "message", f"{pointer}/reply", messages, "message")
    for line, pointer in _entries(data, "log"):
        _check_reference(line, "branch", pointer, branches, "branch")
        _check_reference(line, "exchange", pointer, exchanges, "exchange")
    for entry, pointer in (*_entries(data, "comments"), *_entries(data, "tool_runs")):
        _check_message_and_call(file, entry, pointer)
    message_ids_of = cache(lambda branch_id: {entry["id"] for entry in file.path(branch_id)})
    for sub_agent, pointer in _entries(data, "sub_agents"):
        if sub_agent["message"] not in message_ids_of(sub_agent["caller"]):
            cause = f"branch {sub_agent['caller']} has no message {sub_agent['message']}"
            raise SessionFileError(f"{pointer}/message", cause)
        _check_message_and_call(file, sub_agent, pointer)


def _check_message_and_call(file: SessionFile, entry: JsonObject, pointer: str) -> None:
    _check_reference(entry, "message", pointer, file.messages, "message")
    message_id = entry["message"]
    calls = [part["id"] for part in file.messages[message_id]["parts"] if part["type"] == "call"]
    _check_reference(entry, "call_id", pointer, calls, f"call in message {message_id} with the id")


def _check_sub_agents(file: SessionFile, own_branch_ids: set[int]) -> set[int]:
    """Return the ids of all branches. A caller must precede its sub-agent, so none can cycle."""
    _collect_ids(file.data, "sub_agents", "sub-agent")
    levels = dict.fromkeys(own_branch_ids, 0)  # How deep each branch is nested.
    for sub_agent, pointer in _entries(file.data, "sub_agents"):
        _check_reference(sub_agent, "caller", pointer, levels, "earlier branch")
        level = levels[sub_agent["caller"]] + 1
        if level > MAX_NESTING:
            raise SessionFileError(f"{pointer}/caller", f"sub-agents are nested at most {MAX_NESTING} deep")
        branch_ids = _collect_ids(sub_agent, "branches", "branch", pointer=pointer)
        _check_reference(sub_agent, "current_branch", pointer, branch_ids, "branch of this sub-agent")
        for branch, branch_pointer in _entries(sub_agent, "branches", pointer):
            if branch["id"] in levels:
                raise SessionFileError(f"{branch_pointer}/id", f"branch {branch['id']} is there twice")
            levels[branch["id"]] = level
    return set(levels)


def _check_bodies(file: SessionFile) -> None:
    request_sizes: dict[int, int] = {}
    previous_number = 0
    for exchange, pointer in _entries(file.data, "exchanges"):
        number = exchange["number"]
        if number < previous_number:
            raise SessionFileError(f"{pointer}/number", "exchanges are listed in the order of their numbers")
        previous_number = number

        request = exchange.get("request", {})
        if "reported" in exchange and (request.get("body") or exchange.get("reply", {}).get("body")):
            raise SessionFileError(f"{pointer}/reported", "a reported exchange has no bodies")
        _check_reference(request, "base", f"{pointer}/request", request_sizes, "earlier exchange")
        base_size = request_sizes.get(request.get("base"), 0)
        request_sizes[number] = _check_body(request, f"{pointer}/request", MAX_REQUEST_BYTES, base_size)
        # A reply that was stopped at its limit keeps the chunk that passed it, so it may be larger.
        _check_body(exchange.get("reply", {}), f"{pointer}/reply", 2 * MAX_REPLY_BYTES)


def _check_body(owner: JsonObject, pointer: str, limit: int, base_size: int = 0) -> int:
    """Check the pieces of a request's or a reply's body, and return its size.

    The body is not built, because copies of copies can double its size again and again.
    """
    size = 0
    for piece, piece_pointer in _entries(owner, "body", pointer):
        size += _check_piece(piece, piece_pointer, base_size)
    if size > limit:
        raise SessionFileError(f"{pointer}/body", f"is larger than the limit of {limit // MIB} MiB")
    return size


def _check_piece(piece: JsonObject, pointer: str, base_size: int) -> int:
    """Return the number of bytes that the piece stands for."""
    if len(piece.keys() - {"at_ms"}) != 1:
        raise SessionFileError(pointer, "a piece of a body holds exactly one of text, base64 and copy")
    if "copy" in piece:
        offset, length = piece["copy"]
        if offset + length > base_size:
            raise SessionFileError(f"{pointer}/copy", f"reaches past the {base_size:,} bytes of its base")
        return int(length)
    try:
        return len(bodies.decode_piece(piece))
    except ValueError:
        cause = "holds a lone surrogate" if "text" in piece else "is not whole Base64"
        raise SessionFileError(pointer, f"{cause}, so it stands for no bytes") from None
