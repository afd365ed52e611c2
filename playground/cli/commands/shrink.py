"""`toolstep shrink` finds the cause of a refusal by sending smaller and smaller requests to a provider."""

import argparse
import asyncio
import contextlib
import signal
from dataclasses import asdict, dataclass, replace

from playground import dialects, shrinking
from playground.cli import database, exit_codes, inputs, terminal
from playground.cli.options import whole_number_up_to
from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_REQUEST_BYTES, check_size
from playground.core.text import pluralize, shorten
from playground.dialects.json_access import without
from playground.dialects.registry import spoken_by
from playground.importers.document import Document
from playground.importers.sessions import read_session
from playground.outbound import client
from playground.outbound.endpoint import Endpoint
from playground.outbound.probes import probe_sender
from playground.shrinking import Answer, Outcome, Progress, Shrinker

_EXIT_CODES = {
    "found": exit_codes.OK,
    "stopped": exit_codes.CANNOT_RUN,
    "cancelled": exit_codes.INTERRUPTED,
}
_MAX_LISTED = 20
_MAX_QUOTED_CHARACTERS = 1000


@dataclass(frozen=True)
class _Subject:
    """The request to shrink, and where it goes."""

    body: JsonObject
    endpoint: Endpoint
    path: str
    moved_key: str = ""  # An SDK's arguments name the model under this key, which it moves to the URL.

    async def send(self, body: JsonObject) -> Answer:
        if self.moved_key:
            body = without(body, self.moved_key)
        return await probe_sender(self.endpoint, self.path)(body)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a refused request, or a session file; - is standard input")
    add("--provider", required=True, metavar="NAME", help="as `toolstep provider list` names it")
    add(
        "--max-requests",
        type=whole_number_up_to(shrinking.MAX_BUDGET),
        default=shrinking.DEFAULT_BUDGET,
        metavar="N",
        help=f"how many requests it may send; by default {shrinking.DEFAULT_BUDGET}",
    )
    add("--json", action="store_true", help="print the whole outcome as one JSON object")


def _read_document(name: str, endpoint: Endpoint) -> Document:
    """Of several requests in a file, this is the last that was refused, or else the last."""
    label = inputs.display_name(name)
    try:
        documents = inputs.read_documents(name, None, (endpoint.dialect,), endpoint.preset)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    requests = [
        each for each in documents if each.kind in ("request", "session") and isinstance(each.body, dict)
    ]
    if not requests:
        raise InputError(f"{label} holds no request. Give the JSON body that the provider refused.")
    chosen = ([each for each in requests if each.refused] or requests)[-1]
    if len(requests) > 1:
        terminal.tell(
            f"The file holds {len(requests):,} requests. Number {requests.index(chosen) + 1:,} is used."
        )
    return chosen


def _also_speaks(endpoint: Endpoint, dialect: str) -> bool:
    """A custom provider is only known to speak the dialect that it was set up with."""
    return not endpoint.preset.speaks_every_dialect and dialect in spoken_by(endpoint.preset)


def _choose_dialect(document: Document, endpoint: Endpoint) -> str:
    """A body that looks like another dialect's may be refused for just that, so it is never converted."""
    dialect = document.dialect or endpoint.dialect
    if _also_speaks(endpoint, dialect):
        return dialect
    if dialects.get(endpoint.dialect).history_key in document.body or dialect == endpoint.dialect:
        return endpoint.dialect
    raise InputError(
        f"The request is in the dialect {dialect}, and the provider speaks {endpoint.dialect}. "
        "Choose the provider that refused it."
    )


def _make_subject(document: Document, endpoint: Endpoint, default_model: str) -> _Subject:
    if document.kind == "session":
        session = read_session(document.body)
        if _also_speaks(endpoint, session.dialect):
            endpoint = replace(endpoint, dialect=session.dialect)
        request = session.request()
        if read_as := session.read_as():
            terminal.tell(f"{read_as.summary} What is sent may differ from the program's own request.")
            settings = replace(request.settings, model=request.settings.model or default_model)
            request = replace(request, settings=settings)
        encoded = dialects.get(endpoint.dialect).write_request(request, endpoint.target)
        terminal.tell(
            f"Pointers lead into the request that the session's branch sends in {endpoint.dialect}."
        )
        return _Subject(encoded.body, endpoint, encoded.path)

    dialect = dialects.get(_choose_dialect(document, endpoint))
    endpoint = replace(endpoint, dialect=dialect.name)
    settings = dialect.read_request(document.body, path=document.path).settings
    model = settings.model or default_model
    path, _ = dialect.route(document.body, replace(settings, model=model))
    if not dialect.profile.names_model_in_url:
        return _Subject(document.body, endpoint, path)
    if not model:
        raise InputError("The request names no model, and neither does the provider. Add the request's URL.")
    return _Subject(document.body, endpoint, path, "" if document.url else dialect.profile.model_key)


async def _print_progress(progress: Progress) -> None:
    terminal.tell(
        f"[{progress.requests}/{progress.budget}] {progress.activity} Smallest so far: {progress.size}."
    )


async def _run_to_end(shrinker: Shrinker) -> Outcome:
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        with contextlib.suppress(NotImplementedError):  # Windows has no signal handlers in the event loop.
            asyncio.get_running_loop().add_signal_handler(stop_signal, shrinker.cancel)
    try:
        return await shrinker.run()
    except asyncio.CancelledError:  # There, Ctrl-C cancels this task.
        return shrinker.best_so_far()
    finally:
        await client.close_client()


def _tell_list(lines: list[str]) -> None:
    for line in lines[:_MAX_LISTED]:
        terminal.tell(f"  {line}")
    if len(lines) > _MAX_LISTED:
        terminal.tell(f"  and {len(lines) - _MAX_LISTED:,} more, which --json lists")


def _explain(outcome: Outcome) -> None:
    terminal.tell("")
    terminal.tell(outcome.summary)
    for note in outcome.notes:
        terminal.tell(note)
    if outcome.smallest_size:
        terminal.tell(f"Refusal: HTTP {outcome.status}: {shorten(outcome.message, _MAX_QUOTED_CHARACTERS)}")
        terminal.tell(f"Smallest refused request: {outcome.smallest_size}, from {outcome.original_size}.")
    if outcome.culprits:
        terminal.tell(
            "In the original:" if outcome.state == "found" else "Narrowed down so far, in the original:"
        )
        _tell_list([f"{culprit.pointer}: {culprit.description}" for culprit in outcome.culprits])
    if fix := outcome.fix:
        terminal.tell(f"{'Fix' if fix.verified else 'Not enough by itself'}: {fix.label}.")
        if len(fix.removals) > 1:
            _tell_list([f"{removal.pointer}: {removal.description}" for removal in fix.removals])
    terminal.tell(f"Sent {pluralize(outcome.requests, 'request')} of at most {outcome.budget:,}.")


def run(arguments: argparse.Namespace) -> int:
    owner = database.connect()
    from playground.services.providers import endpoints, providers

    provider = providers.get_by_name(owner, arguments.provider)
    endpoint = endpoints.endpoint_for(provider)
    document = _read_document(arguments.file, endpoint)
    subject = _make_subject(document, endpoint, next(iter(provider.model_names), ""))
    check_size("The request", jsontext.dump(subject.body), MAX_REQUEST_BYTES)
    dialect = subject.endpoint.dialect
    shrinker = Shrinker(
        subject.body,
        dialect,
        subject.send,
        preset=provider.preset,
        path=subject.path,
        budget=arguments.max_requests,
        on_progress=_print_progress,
    )

    terminal.tell(
        f"Budget: at most {pluralize(arguments.max_requests, 'request')} to {provider.name}. Ctrl-C stops."
    )
    for sentence in shrinking.precautions(subject.body, dialect, provider.preset, subject.path):
        terminal.tell(sentence)
    outcome = asyncio.run(_run_to_end(shrinker))
    _explain(outcome)
    if arguments.json:
        terminal.show(jsontext.inline(asdict(outcome)))
    elif outcome.smallest is not None:
        terminal.show(jsontext.pretty(outcome.smallest))
    return _EXIT_CODES.get(outcome.state, exit_codes.FAILED)
