"""Reads a branch of a session file as a BranchRecord."""

import secrets
from collections.abc import Iterator, Sequence
from functools import partial

from playground.core.jsontext import JsonObject
from playground.transcript import codec
from playground.transcript.branch_record import (
    GUESSED_HEADER,
    BranchRecord,
    PastRequest,
    PastSetup,
    with_unanswered,
)
from playground.transcript.context import ContextChange
from playground.transcript.messages import Message
from playground.transcript.requests import Tool, Usage

from .contents import SessionFile, message_from_entry


def record_of(file: SessionFile, branch_id: int | None = None) -> BranchRecord:
    """A file does not hold the setup that an import began with, so the record lacks it."""
    branch = file.branch(branch_id)
    path = file.path(branch_id)
    depths = {entry["id"]: depth for depth, entry in enumerate(path, 1)}
    requests = _requests_by_reply_id(file)
    changes = file.context_chain(branch.get("context"))
    messages = [message_from_entry(entry) for entry in path]
    answered = {depths[reply_id]: each for reply_id, each in requests.items() if reply_id in depths}
    return BranchRecord(
        messages=messages,
        requests=with_unanswered(answered, messages, requests_on(file, branch_id)),
        context_changes=[(entry["depth"], ContextChange.from_json(entry)) for entry in changes],
        read_originals=partial(_originals, file, branch, requests, set(depths)),
        read_exceptions=partial(_exceptions, file, set(depths)),
    )


def _exceptions(file: SessionFile, message_ids: set[int]) -> dict[str, str]:
    runs = (run for run in file.entries("tool_runs") if run["message"] in message_ids)
    return {run["call_id"]: run.get("exception", "") for run in runs}


def tools_key(references: Sequence[JsonObject]) -> str:
    """Return the key of a setup's or a branch's "tools". It is "" if one has a draft."""
    enabled = [each for each in references if each.get("enabled", True)]
    if any("draft" in each for each in enabled):
        return ""
    return str([(each["tool"], each["version"]) for each in enabled])


def requests_of(file: SessionFile) -> list[PastRequest]:
    """Return the requests of all branches, in order."""
    # A reply that was pasted alone has an exchange, but its setup is empty.
    reported_ids = {each["setup"] for each in file.exchanges.values() if "reported" in each}
    entries = [
        entry
        for entry in file.entries("setups")
        if entry.get("settings") or entry.get("tools") or entry["id"] in reported_ids
    ]
    setups = {entry["id"]: _setup_from(file, entry) for entry in entries}
    return [
        PastRequest(
            number=number,
            depth=exchange.get("depth", 0),
            setup=setups[exchange["setup"]],
            usage=Usage(**exchange.get("reply", {}).get("usage", {})),
            reply_id=exchange.get("reply", {}).get("message"),
            context_id=exchange.get("context"),
            has_failed=exchange.get("state") == "failed",
            is_reported="reported" in exchange,
            is_pairing_guessed=GUESSED_HEADER in exchange.get("reply", {}).get("headers", ()),
        )
        for number, exchange in file.exchanges.items()
        if exchange["setup"] in setups
    ]


def requests_on(file: SessionFile, branch_id: int | None = None) -> list[PastRequest]:
    """Return the branch's own requests, and those of other branches whose replies it shares."""
    own_id = file.branch(branch_id)["id"]
    message_ids = {entry["id"] for entry in file.path(branch_id)}
    return [
        request
        for request in requests_of(file)
        if request.reply_id in message_ids or file.exchanges[request.number]["branch"] == own_id
    ]


def _requests_by_reply_id(file: SessionFile) -> dict[int, PastRequest]:
    return {request.reply_id: request for request in requests_of(file) if request.reply_id}


def _setup_from(file: SessionFile, entry: JsonObject) -> PastSetup:
    def read_tools() -> tuple[Tool, ...]:
        return tuple(file.tool(reference) for reference in entry.get("tools", ()))

    return PastSetup(
        # A file's ids are its own, so nothing remembered of another file may match.
        key=secrets.token_hex(16),
        tools_key=tools_key(entry.get("tools", ())),
        read_settings=partial(codec.settings_from_json, entry.get("settings", {})),
        read_tools=read_tools,
    )


def _originals(
    file: SessionFile, branch: JsonObject, requests: dict[int, PastRequest], shared_ids: set[int]
) -> Iterator[tuple[Message, PastRequest]]:
    parents = {each["id"]: each.get("parent") for each in file.all_branches.values()}
    ancestor_ids = set()
    parent_id = branch.get("parent")
    while parent_id in parents and parent_id not in ancestor_ids:
        ancestor_ids.add(parent_id)
        parent_id = parents[parent_id]
    for reply_id, request in reversed(requests.items()):
        if reply_id not in shared_ids and file.exchanges[request.number]["branch"] in ancestor_ids:
            yield message_from_entry(file.messages[reply_id]), request
