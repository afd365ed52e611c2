"""Exports a branch as code. The exporters never get a provider's secrets, only the names of variables."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlsplit, urlunsplit

from playground.core.errors import InputError
from playground.core.jsontext import Json
from playground.core.secrets import find_keys, is_credential, is_secret_setting
from playground.core.text import join_words
from playground.exporters import curl, loop
from playground.exporters.connection import Connection, Variable
from playground.models import Branch, Membership, Provider, StoredMessage
from playground.outbound.redaction import StreamRedactor, header_secrets, url_secrets
from playground.services.providers.endpoints import endpoint_for, signs_with_aws
from playground.services.providers.providers import stored_headers
from playground.services.runs import outgoing
from playground.services.runs.outgoing import OutgoingRequest
from playground.services.sessions import contexts, drafts, history
from playground.services.sessions.step_setups import StepSetups
from playground.services.tools import mock_rules, session_tools
from playground.transcript.findings import Change
from playground.transcript.requests import Request, Tool
from playground.transcript.turns import needs_reply, without_abandoned

_NO_CONTEXT_CHANGES = Change(
    "dropped",
    "The code keeps one setup and its whole history. It does not trim, hand off or change its setup.",
)


def _key_variable(provider: Provider, usual_variable: Variable) -> Variable | None:
    """The variable that the code reads its key from, or None when the provider has no key."""
    if signs_with_aws(provider):
        return usual_variable
    if provider.key_variable:
        return Variable.named_after(provider.key_variable)
    return usual_variable if provider.sealed_key else None


def connection_of(branch: Branch) -> Connection:
    """How exported code reaches the branch's provider, with a variable in the place of each secret."""
    provider = branch.provider
    target = outgoing.target_of(branch)
    preset = target.preset
    usual_variable = Variable(preset.key_variables[0] if preset and preset.key_variables else "API_KEY")
    if provider is None or provider.is_simulated:
        return Connection(branch.dialect, target, preset.base_url if preset else "", usual_variable)

    key = _key_variable(provider, usual_variable)
    url = urlsplit(provider.base_url)
    host = url.netloc.rpartition("@")[2]
    base_url = urlunsplit((url.scheme, host, url.path, "", ""))
    header_names = list(stored_headers(provider))
    if "@" in url.netloc:
        header_names.append("Authorization")
    headers = {name: Variable.named_after(f"HEADER_{name.upper()}") for name in header_names}
    query = {
        name: Variable.named_after(f"QUERY_{name.upper()}") if is_credential(name, value) else value
        for name, value in parse_qsl(url.query)
    }
    return Connection(branch.dialect, target, base_url, key, headers, query)


def _signing_changes(branch: Branch, connection: Connection) -> tuple[Change, ...]:
    if branch.provider is None or connection.key is None or not signs_with_aws(branch.provider):
        return ()
    text = f"The code does not sign with AWS credentials. It sends the API key in {connection.key.name}."
    return (Change("rewritten", text),)


def _credentials_in(value: Json, name: str = "") -> Iterator[str]:
    """The credentials for other services, such as an MCP server, in a built-in tool or in extra settings.

    `name` is the key that the value stands under.
    """
    if isinstance(value, dict):
        if name.lower().endswith("headers"):
            yield from header_secrets({key: text for key, text in value.items() if isinstance(text, str)})
        for key, member in value.items():
            yield from _credentials_in(member, key)
    elif isinstance(value, list):
        for item in value:
            yield from _credentials_in(item)
    elif isinstance(value, str):
        if is_secret_setting(name):
            yield from header_secrets({name: value})
        elif value.startswith(("http://", "https://")):
            yield from url_secrets(value)
        else:
            yield from find_keys(value)


def _builtin_tools_sent(branch: Branch) -> list[Tool]:
    sent_ids = {
        pk
        for version_ids in branch.session.setups.values_list("version_ids", flat=True)
        for pk in version_ids
    }
    tools = [version.value for version in session_tools.versions_in_order(list(sent_ids))]
    tools += [session_tools.last_valid_tool(use) for use in session_tools.uses_of(branch)]
    return [tool for tool in tools if tool.builtin_of]


def without_secrets(text: str, tools: Sequence[Tool], branch: Branch | None = None) -> str:
    """Blanks the credentials of built-in tools and settings, and a provider's key pasted into a message."""
    secrets = list(_credentials_in([tool.definition for tool in tools if tool.builtin_of]))
    if branch:
        secrets += _credentials_in(branch.settings.extra)
        # The code may be for an earlier request, whose tools and settings were others.
        for setup in branch.session.setups.all():
            secrets += _credentials_in(setup.settings_data.get("extra", {}))
        secrets += _credentials_in([tool.definition for tool in _builtin_tools_sent(branch)])
    if branch and branch.provider:
        with suppress(InputError):  # The key cannot be read on this machine.
            secrets += endpoint_for(branch.provider).secrets
    return StreamRedactor(secrets).redact(text)


def describe_guesses(tools: Sequence[Tool]) -> list[Change]:
    names = [tool.name for tool in tools if tool.guessed]
    if not names:
        return []
    return [Change("added", f"These tools were guessed from their calls: {join_words(names)}.")]


@dataclass(frozen=True)
class ExportedRequest:
    """The request that exported code starts from."""

    built: OutgoingRequest
    changes: tuple[Change, ...]  # How its setup differs from the one on screen, or from the program's.
    has_own_setup: bool  # It is that of an earlier step.


def _request_after(
    branch: Branch, rows: list[StoredMessage], depth: int, prompt: str = "", *, as_sent: bool = False
) -> ExportedRequest:
    """The request that followed this many of the branch's messages, with its own setup and context."""
    step_setup = StepSetups(branch, rows, as_sent=as_sent).at(depth)
    settings = step_setup.settings if step_setup else branch.settings
    uses = list(step_setup.uses if step_setup else session_tools.enabled_uses_of(branch))
    context = contexts.read(contexts.id_at(branch, depth))
    built = outgoing.build_from(branch, rows[:depth], context, settings, uses, prompt)
    setup_note = step_setup.note if step_setup else ""
    changes = [Change("rewritten", setup_note)] if setup_note else []
    if branch.read_as:
        changes.append(Change("rewritten", branch.read_as.rewriting_note))
    changes += describe_guesses(built.request.tools)
    return ExportedRequest(built, tuple(changes), has_own_setup=bool(setup_note))


def request_of_turn(branch: Branch, depth: int) -> ExportedRequest:
    """The request that asked for the model's message at this depth."""
    rows = history.path_to(branch.head_id)
    if not 0 < depth <= len(rows) or rows[depth - 1].value.role != "assistant":
        raise InputError(f"Message {depth} of this branch is no turn of the model.")
    sent_count = history.request_depth(branch, rows, depth)
    if not sent_count:
        raise InputError("No message comes before this one, so there is no request to export.")
    return _request_after(branch, rows, sent_count, as_sent=True)


def _typed_prompt(actor: Membership, branch: Branch) -> str:
    """A session with no message yet is exported with the prompt being typed."""
    return "" if branch.head_id else drafts.load(actor, branch).get("prompt", "").strip()


def loop_plan(actor: Membership, branch: Branch, turn_depth: int = 0) -> loop.Plan:
    """What an exported program needs to run the branch's tool loop, from its start or from a model's turn."""
    rows = history.path_to(branch.head_id)
    messages = tuple(row.value for row in rows)
    if turn_depth:
        first = request_of_turn(branch, turn_depth)
        opening = first.built.request.messages
        settings = replace(first.built.request.sent_settings, first_tool_choice=None)
    else:
        first = _request_after(branch, rows, 0, _typed_prompt(actor, branch))
        opening = ()
        settings = first.built.request.settings
    built = first.built
    pairs = list(zip(built.request.tools, built.uses, strict=True))
    # The order is reversed so that the first of two tools with one name wins.
    mocks = {tool.name: mock_rules.rules_of(use) for tool, use in reversed(pairs)}
    request = Request(messages or built.request.messages, built.request.tools, settings)
    plan = loop.plan_for(request, connection_of(branch), mocks, branch.controls.turn_cap, opening)
    changes = (*first.changes, *plan.changes, *_signing_changes(branch, plan.connection))
    if first.has_own_setup or branch.context_id:
        changes += (_NO_CONTEXT_CHANGES,)
    return replace(plan, changes=changes)


def _latest_request(actor: Membership, branch: Branch) -> ExportedRequest:
    """The request that would be sent next or, if the model has replied, the one that it replied to."""
    rows = history.path_to(branch.head_id)
    messages = [row.value for row in rows]
    dropped = contexts.read(branch.context_id).dropped
    while messages and not needs_reply(without_abandoned(messages, dropped)):
        messages.pop()
    prompt = _typed_prompt(actor, branch)
    if not messages and not prompt:
        raise InputError("There is no request yet. Type a message first.")
    return _request_after(branch, rows, len(messages), prompt)


def curl_command(actor: Membership, branch: Branch, turn_depth: int = 0) -> tuple[str, tuple[Change, ...]]:
    """The command for the request of a model's turn, or for the latest, and what was changed in it."""
    request = request_of_turn(branch, turn_depth) if turn_depth else _latest_request(actor, branch)
    encoded = request.built.encoded
    connection = connection_of(branch)
    changes = (*request.changes, *encoded.changes, *_signing_changes(branch, connection))
    return curl.command(encoded, connection), changes
