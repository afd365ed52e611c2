"""Reads a stored branch as a BranchRecord. No request's body is read, and a setup only when it is needed."""

from collections.abc import Iterator, Sequence
from functools import partial

from django.db.models import Q, QuerySet

from playground.core.jsontext import JsonObject
from playground.doctor.branches.sent_requests import SentRequests
from playground.models import (
    Branch,
    BranchTool,
    Exchange,
    SentSetup,
    StoredMessage,
    StoredToolRun,
    ToolVersion,
)
from playground.models.exchanges import LONE_REPLY
from playground.models.fields import MAX_INTEGER
from playground.services.sessions import contexts, history
from playground.transcript import bound_arguments, codec
from playground.transcript.branch_record import (
    GUESSED_HEADER,
    BranchRecord,
    PastRequest,
    PastSetup,
    TurnSetup,
    with_unanswered,
)
from playground.transcript.messages import Message
from playground.transcript.requests import Settings, Tool, Usage

_SETTINGS_READ_ALONE = 8  # A new turn needs fewer. Whoever asks for more will ask for all.


def read(branch: Branch, rows: Sequence[StoredMessage]) -> BranchRecord:
    """`rows` are all of the branch's messages."""
    reader = RequestReader(branch.session_id)
    ancestry = _Ancestry(branch)
    requests = reader.requests_for(rows)
    has_pasted_turns = any(row.value.role == "assistant" and row.depth not in requests for row in rows)
    messages = [row.value for row in rows]
    if has_pasted_turns:
        others = reader.in_order(exchanges_on(branch).filter(reply_message=None))
        requests = with_unanswered(requests, messages, others)
    return BranchRecord(
        messages=messages,
        requests=requests,
        context_changes=[(row.depth, row.change) for row in contexts.chain_to(branch.context_id)],
        first_setup=reader.setup(ancestry.first_setup_id()) if has_pasted_turns else None,
        read_originals=partial(_originals, reader, ancestry, rows),
        read_exceptions=partial(_exceptions, rows),
    )


def _exceptions(rows: Sequence[StoredMessage]) -> dict[str, str]:
    runs = StoredToolRun.objects.filter(message__in=[row.pk for row in rows if row.value.calls])
    return dict(runs.values_list("call_id", "exception"))


def exchanges_on(branch: Branch) -> QuerySet[Exchange]:
    """Select the branch's own exchanges, and those that its ancestors made before each fork."""
    wanted = Q(branch=branch)
    shared_depth = MAX_INTEGER
    child = branch
    while child.parent is not None:
        shared_depth = min(shared_depth, child.fork_depth)
        wanted |= Q(branch=child.parent_id, depth__lt=shared_depth)
        child = child.parent
    return Exchange.objects.filter(wanted, session=branch.session_id)


def sent_requests(branch: Branch) -> SentRequests:
    requests = RequestReader(branch.session_id).in_order(exchanges_on(branch))
    if not any(request.context_id for request in requests):
        return SentRequests(requests, {})
    return SentRequests(
        requests, {row.pk: (row.parent_id, row.change) for row in branch.session.contexts.all()}
    )


def turn_setups(
    branch: Branch, rows: Sequence[StoredMessage]
) -> tuple[dict[int, TurnSetup], PastSetup | None]:
    """Return the setups that judge the calls in some of a branch's messages, and the branch's first setup.

    The rest of the branch is read only if one of these messages has no request of its own.
    """
    with_calls = [row for row in rows if row.value.calls]
    requests = RequestReader(branch.session_id).requests_for(with_calls)
    if len(requests) == len(with_calls):
        setups = {
            depth: TurnSetup(each.setup, each.number, each.knows_tools, each.is_pairing_guessed)
            for depth, each in requests.items()
        }
        return setups, None
    record = read(branch, history.path_to(branch.head_id))
    return record.turn_setups, record.first_setup


def current_tools_key(uses: Sequence[BranchTool]) -> str:
    """Return the key of these tools, or "" if one has a draft, which no request has had."""
    if any(use.draft is not None for use in uses):
        return ""
    return str([use.version_id for use in uses])


class RequestReader:
    """Reads a session's requests. Those with one setup share one PastSetup, so that it is read once."""

    def __init__(self, session_id: str) -> None:
        self._session_id = session_id
        self._setups: dict[int, PastSetup] = {}
        self._settings_data: dict[int, JsonObject] = {}  # By the id of the setup.
        self._tools: dict[int, Tool] = {}  # By the id of the version.

    def requests_for(self, rows: Sequence[StoredMessage]) -> dict[int, PastRequest]:
        """Return the request of each of these messages that is a reply, by the message's depth."""
        depths = {row.pk: row.depth for row in rows if row.value.role == "assistant"}
        if not depths:
            return {}
        # Naming the session too would make SQLite read all its exchanges, and a suite adds thousands.
        exchanges = Exchange.objects.filter(reply_message__in=list(depths))
        return {depths[reply_id]: request for reply_id, request in self.by_reply_id(exchanges).items()}

    def by_reply_id(self, exchanges: QuerySet[Exchange]) -> dict[int, PastRequest]:
        return {request.reply_id: request for request in self.in_order(exchanges) if request.reply_id}

    def in_order(self, exchanges: QuerySet[Exchange]) -> list[PastRequest]:
        own_columns = (
            "number",
            "depth",
            "usage",
            "reply_message",
            "context",
            "state",
            "reported",
            "reply_headers",
        )
        setup_columns = ("setup", "setup__digest", "setup__version_ids")
        with_requests = exchanges.exclude(LONE_REPLY).order_by("number")
        rows = with_requests.values_list(*own_columns, *setup_columns)
        requests = []
        for number, depth, usage, reply_id, context_id, state, reported, headers, *setup in rows:
            request = PastRequest(
                number=number,
                depth=depth,
                setup=self._setup(*setup),
                usage=Usage(**usage),
                reply_id=reply_id,
                context_id=context_id,
                has_failed=state == Exchange.State.FAILED,
                is_reported=reported is not None,
                is_pairing_guessed=GUESSED_HEADER in headers,
            )
            requests.append(request)
        return requests

    def setup(self, setup_id: int) -> PastSetup | None:
        if not setup_id:
            return None
        found = SentSetup.objects.filter(pk=setup_id).values_list("pk", "digest", "version_ids").first()
        return self._setup(*found) if found else None

    def _setup(self, setup_id: int, digest: str, version_ids: list[int]) -> PastSetup:
        if setup_id not in self._setups:
            self._setups[setup_id] = PastSetup(
                key=f"{self._session_id} {digest}",
                tools_key=str(version_ids),
                read_settings=partial(self._read_settings, setup_id),
                read_tools=partial(self._read_tools, version_ids),
            )
        return self._setups[setup_id]

    def _read_settings(self, setup_id: int) -> Settings:
        if setup_id not in self._settings_data:
            wanted = [setup_id]
            if len(self._settings_data) >= _SETTINGS_READ_ALONE:
                wanted = [pk for pk in self._setups if pk not in self._settings_data]
            self._settings_data.update(
                SentSetup.objects.filter(pk__in=wanted).values_list("pk", "settings_data")
            )
        return codec.settings_from_json(self._settings_data[setup_id])

    def _read_tools(self, version_ids: Sequence[int]) -> tuple[Tool, ...]:
        """The tools are as the model got them, without their bound parameters."""
        unread = [pk for pk in version_ids if pk not in self._tools]
        for version in ToolVersion.objects.filter(pk__in=unread).select_related("tool"):
            self._tools[version.pk] = bound_arguments.hide(version.value, version.tool.bound)
        return tuple(self._tools[pk] for pk in version_ids if pk in self._tools)


class _Ancestry:
    """A branch, its parent and so on. They are read only for a branch that has pasted or copied turns."""

    def __init__(self, branch: Branch) -> None:
        self._branch = branch

    def __iter__(self) -> Iterator[Branch]:
        branch: Branch | None = self._branch
        while branch:
            yield branch
            branch = branch.parent

    def first_setup_id(self) -> int:
        """Return the id of the earliest setup that one of them began with, or 0. A plain fork has none."""
        setup_ids = [each.beginning.get("setup_id") for each in self]
        return next(filter(None, reversed(setup_ids)), 0)


def _originals(
    reader: RequestReader, ancestry: _Ancestry, rows: Sequence[StoredMessage]
) -> Iterator[tuple[Message, PastRequest]]:
    """Yield the replies that the branch's ancestors have and that it does not share, the latest first."""
    _, *ancestor_ids = (each.pk for each in ancestry)
    if not ancestor_ids:
        return
    exchanges = Exchange.objects.filter(branch__in=ancestor_ids, reply_message__isnull=False)
    requests = reader.by_reply_id(exchanges.exclude(reply_message__in=[row.pk for row in rows]))
    for row in StoredMessage.objects.filter(pk__in=list(requests)).order_by("-id"):
        yield row.value, requests[row.pk]
