"""From rows to a session file. Ids in the file count up from 1 in the order of the rows."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from django.db.models import Q

from playground.models import Branch, BranchTool, Comment, Event, Exchange, LibraryTool, Session, ToolVersion
from playground.transcript.jsontext import Json, JsonObject
from playground.transcript.session_file import FORMAT, VERSION, SessionFile, bodies

from .. import wire
from ..errors import NotFound
from ..events import locked


def _time(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z" if moment else None


def _lean(**fields: Json) -> JsonObject:
    """Without the fields that are empty or false."""
    return {name: value for name, value in fields.items() if value or type(value) in (int, float)}


def _numbered(keys: Iterable[int]) -> dict[int | None, int]:
    return {key: number for number, key in enumerate(keys, 1)}


class Capture:
    """The rows of some of a session's branches, read at one moment. See `capture`."""

    def __init__(self, session: Session, branches: Sequence[int] | None, *, with_bodies: bool = True) -> None:
        self._with_bodies = with_bodies
        with locked(session.pk):
            self.session = Session.objects.get(pk=session.pk)
            self._read_history(branches)
            self._read_tools(whole_history=branches is None)
            comments = self.session.comments.order_by("id")
            self.comments = [comment for comment in comments if comment.message_id in self._owners]
            self._events = list(self.session.events.exclude(text="").order_by("number"))
        self.message_ids = _numbered(row.pk for row in self.messages)
        self.branch_ids = _numbered(branch.pk for branch in self.branches)
        self._tool_ids = _numbered(tool.pk for tool in self.tools)
        self._setup_ids = _numbered(self._setups)
        self._numbers: dict[int | None, int] = {exchange.pk: exchange.number for exchange in self.exchanges}

    def _read_history(self, wanted: Sequence[int] | None) -> None:
        chosen = Q(hidden=False) if wanted is None else Q(pk__in=wanted)
        self.branches = list(self.session.branches.filter(chosen).order_by("id"))
        if not self.branches or (wanted is not None and len(self.branches) < len(set(wanted))):
            raise NotFound("This session has no such branch.")
        rows = {row.pk: row for row in self.session.messages.order_by("id")}
        # Each message on the way to a chosen head, with the first branch that has it.
        self._owners: dict[int, int] = {}
        for branch in self.branches:
            at = branch.head_id
            while at is not None and at not in self._owners:
                self._owners[at], at = branch.pk, rows[at].parent_id
        self.messages = [row for row in rows.values() if row.pk in self._owners]
        exchanges = self.session.exchanges.order_by("number")
        self._all_exchanges = {
            exchange.pk: exchange
            for exchange in (
                exchanges if self._with_bodies else exchanges.defer("request_delta", "reply_packed")
            )
        }
        own = {branch.pk for branch in self.branches}
        self.exchanges = [
            e
            for e in self._all_exchanges.values()
            if e.branch_id in own or e.reply_message_id in self._owners
        ]
        self._arriving = {e.pk: wire.chunks_of(e) for e in self.exchanges if e.state == Exchange.State.OPEN}
        setups = {setup.pk: setup for setup in self.session.setups.all()}
        self._setups = {exchange.setup_id: setups[exchange.setup_id] for exchange in self.exchanges}

    def _read_tools(self, *, whole_history: bool) -> None:
        self._uses: dict[int, list[BranchTool]] = {branch.pk: [] for branch in self.branches}
        for use in BranchTool.objects.filter(branch__session=self.session):
            if use.branch_id in self._uses:
                self._uses[use.branch_id].append(use)
        used = {use.version_id for uses in self._uses.values() for use in uses}
        used.update(pk for setup in self._setups.values() for pk in setup.version_ids)
        versions = ToolVersion.objects.in_bulk(used)
        self.tools = list(
            LibraryTool.objects.filter(pk__in={v.tool_id for v in versions.values()}).order_by("id")
        )
        self._versions = (
            ToolVersion.objects.filter(tool__in=self.tools).in_bulk() if whole_history else versions
        )

    def file(self) -> SessionFile:
        session = self.session
        return SessionFile(
            _lean(
                format=FORMAT,
                version=VERSION,
                title=session.title,
                tags=session.tags,
                author=session.author,
                created=_time(session.created),
                current_branch=self.branch_ids.get(session.current_branch_id, 1),
                branches=[self._branch(branch) for branch in self.branches],
                tools=self._tools(),
                messages=self._messages(),
                comments=[comment_entry(c, self.message_ids[c.message_id]) for c in self.comments],
                setups=self._sent_setups(),
                exchanges=list(self._exchanges()),
                log=[line for event in self._events if (line := self._log_line(event))],
            )
        )

    def _version_named(self, version_id: int) -> JsonObject:
        version = self._versions[version_id]
        return {"tool": self._tool_ids[version.tool_id], "version": version.number}

    def _branch(self, branch: Branch) -> JsonObject:
        uses = self._uses[branch.pk]
        places = _numbered(use.pk for use in uses)
        return _lean(
            id=self.branch_ids[branch.pk],
            name=branch.name,
            parent=self.branch_ids.get(branch.parent_id),
            fork_depth=branch.fork_depth or None,
            hidden=branch.hidden,
            created=_time(branch.created),
            head=self.message_ids.get(branch.head_id),
            preset=branch.preset,
            dialect=branch.dialect,
            settings=branch.settings_data,
            unparsed=branch.unparsed,
            controls=branch.controls_data,
            tools=[
                self._version_named(use.version_id)
                | ({} if use.enabled else {"enabled": False})
                | ({} if use.draft is None else {"draft": use.draft})
                for use in uses
            ],
            expectations=branch.expectations,
            findings=[
                _lean(
                    **placed["finding"],
                    depth=placed["depth"] or None,
                    call_id=placed["call_id"],
                    tool=places.get(placed["use_id"]),
                    setting=placed["setting"],
                )
                for placed in branch.findings
            ],
        )

    def _tools(self) -> list[JsonObject]:
        versions: dict[int, list[JsonObject]] = {tool.pk: [] for tool in self.tools}
        for row in sorted(self._versions.values(), key=lambda version: version.number):
            about = _lean(number=row.number, author=row.author, created=_time(row.created))
            versions[row.tool_id].append(about | row.data)
        return [
            _lean(id=self._tool_ids[tool.pk], versions=versions[tool.pk], mocks=tool.mocks)
            for tool in self.tools
        ]

    def _messages(self) -> list[JsonObject]:
        return [
            _lean(
                id=self.message_ids[row.pk],
                parent=self.message_ids.get(row.parent_id),
                author=row.author,
                created=_time(row.created),
            )
            | row.data
            for row in self.messages
        ]

    def _sent_setups(self) -> list[JsonObject]:
        return [
            _lean(
                id=self._setup_ids[setup.pk],
                provider=setup.provider_name,
                preset=setup.preset,
                dialect=setup.dialect,
                issuer=setup.issuer,
                settings=setup.settings_data,
                tools=[self._version_named(pk) for pk in setup.version_ids if pk in self._versions],
            )
            for setup in self._setups.values()
        ]

    def _exchanges(self) -> Iterator[JsonObject]:
        if not self._with_bodies:
            yield from (self._exchange(exchange, {}) for exchange in self.exchanges)
            return
        rows = self._all_exchanges
        bases = {pk: row.request_base_id for pk, row in rows.items()}
        previous: tuple[int | None, bytes] = None, b""
        for pk, base, body in bodies.unfold(
            bases, lambda pk, base: wire.unpack_request(base, rows[pk].request_delta)
        ):
            if pk in self._numbers:
                # A base that stays behind must not come along in the copies, so the last one kept stands in.
                kept = bases[pk] in self._numbers
                number, base = (self._numbers[bases[pk]], base) if kept else previous
                yield self._exchange(rows[pk], {"base": number, "body": bodies.pieces_of(base, body)})
                previous = rows[pk].number, body

    def _exchange(self, row: Exchange, request_body: JsonObject) -> JsonObject:
        chunks = self._arriving.get(row.pk)
        if chunks is None:
            chunks = wire.chunks_of(row) if self._with_bodies else []
        return _lean(
            number=row.number,
            branch=self.branch_ids.get(row.branch_id)
            or self.branch_ids[self._owners[row.reply_message_id or 0]],
            setup=self._setup_ids[row.setup_id],
            depth=row.depth,
            state=str(row.state),
            started=_time(row.started),
            first_byte_ms=row.first_byte_ms,
            duration_ms=row.duration_ms,
            failure=row.failure,
            request=_lean(url=row.url, headers=row.request_headers, changes=row.changes, **request_body),
            reply=_lean(
                status=row.status,
                headers=row.reply_headers,
                ending=row.ending,
                message=self.message_ids.get(row.reply_message_id),
                usage=row.usage,
                body=[{"at_ms": chunk.at_ms, **bodies.spell(chunk.data)} for chunk in chunks],
            ),
        )

    def _log_line(self, event: Event) -> JsonObject | None:
        exchange = self._numbers.get(event.data.get("exchange"))
        if event.branch_id is not None and event.branch_id not in self.branch_ids and exchange is None:
            return None
        return _lean(
            at=_time(event.created),
            branch=self.branch_ids.get(event.branch_id),
            kind=event.kind,
            author=event.author,
            text=event.text,
            exchange=exchange,
            depth=event.data.get("depth"),
        )


def comment_entry(comment: Comment, message_id: int) -> JsonObject:
    return _lean(
        message=message_id,
        call_id=comment.call_id,
        author=comment.author,
        guest=comment.guest,
        created=_time(comment.created),
        resolved=_time(comment.resolved),
        resolved_by=comment.resolved_by,
    ) | {"text": comment.text}


def capture(session: Session, branches: Sequence[int] | None = None) -> SessionFile:
    """Every listed branch and every version of their tools.

    Given branch ids, hidden ones included: those branches alone, with the versions they use or sent.
    """
    return Capture(session, branches).file()
