"""Writes a session's rows as a session file."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import without
from playground.models import (
    Branch,
    BranchTool,
    Comment,
    Event,
    Exchange,
    LibraryTool,
    Session,
    StoredCase,
    StoredContext,
    StoredToolRun,
)
from playground.services.runs import wire
from playground.services.tools import mock_rules, session_tools
from playground.transcript.session_file import FORMAT, VERSION, SessionFile, bodies, with_version
from playground.transcript.session_file.shape import USAGE_LEFT_OUT

from .rows import SessionRows, SubAgentRows, assign_file_ids


def _timestamp(moment: datetime | None) -> str | None:
    if moment is None:
        return None
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _entry(**fields: Json) -> JsonObject:
    """An entry of the file. Fields that are empty or false are left out, but the number 0 stays."""
    return {name: value for name, value in fields.items() if value or type(value) in (int, float)}


class _FileBuilder:
    """Each `_ids` mapping leads from a row's id to its id in the file."""

    def __init__(self, rows: SessionRows) -> None:
        self.rows = rows
        self._message_ids = assign_file_ids(row.pk for row in rows.messages)
        self._branch_ids = assign_file_ids(branch.pk for branch in rows.branches)
        self._context_ids = assign_file_ids(row.pk for row in rows.contexts)
        self._tool_ids = assign_file_ids(tool.pk for tool in rows.tools)
        self._setup_ids = assign_file_ids(rows.setups)
        self._exchange_numbers: dict[int | None, int] = {row.pk: row.number for row in rows.exchanges}

    def build(self) -> SessionFile:
        subject = self.rows.subject
        comments = [comment_entry(row, self._message_ids[row.message_id]) for row in self.rows.comments]
        data = _entry(
            format=FORMAT,
            version=VERSION,
            title=subject.title,
            tags=subject.tags,
            author=self.rows.session.author,
            created=_timestamp(subject.created),
            current_branch=self._branch_ids.get(subject.current_branch_id, 1),
            branches=[self._branch(branch) for branch in self.rows.own_branches],
            sub_agents=[self._sub_agent(number, each) for number, each in enumerate(self.rows.sub_agents, 1)],
            tools=self._tools(),
            cases=[_case_entry(row) for row in self.rows.cases],
            messages=self._messages(),
            contexts=[self._context(row) for row in self.rows.contexts],
            comments=comments,
            setups=self._sent_setups(),
            exchanges=list(self._exchanges()),
            tool_runs=[self._tool_run(row) for row in self.rows.tool_runs],
            log=[self._log_line(event) for event in self.rows.events if self._belongs_in_log(event)],
        )
        return SessionFile(with_version(data))

    def _version_reference(self, version_id: int) -> JsonObject:
        version = self.rows.versions[version_id]
        return {"tool": self._tool_ids[version.tool_id], "version": version.number}

    def _branch_tool(self, row: BranchTool) -> JsonObject:
        entry = self._version_reference(row.version_id)
        if not row.enabled:
            entry["enabled"] = False
        if row.draft is not None:
            entry["draft"] = row.draft
        if row.draft_error:
            entry["draft_error"] = row.draft_error
        return entry

    def _branch(self, branch: Branch) -> JsonObject:
        branch_tools = self.rows.branch_tools[branch.pk]
        tool_positions = assign_file_ids(row.pk for row in branch_tools)
        return _entry(
            id=self._branch_ids[branch.pk],
            name=branch.name,
            parent=self._branch_ids.get(branch.parent_id),
            fork_depth=branch.fork_depth or None,
            hidden=branch.hidden,
            created=_timestamp(branch.created),
            head=self._message_ids.get(branch.head_id),
            context=self._context_ids.get(branch.context_id),
            read_as=branch.read_as_data,
            preset=branch.preset,
            dialect=branch.dialect,
            settings=branch.settings_data,
            unparsed=branch.unparsed,
            controls=branch.controls_data,
            tools=[self._branch_tool(row) for row in branch_tools],
            trial=branch.portable_trial_plan,
            expectations=branch.expectations,
            findings=[
                _entry(
                    **located["finding"],
                    depth=located["depth"] or None,
                    call_id=located["call_id"],
                    tool=tool_positions.get(located["use_id"]),
                    setting=located["setting"],
                )
                for located in branch.findings
            ],
        )

    def _sub_agent(self, file_id: int, rows: SubAgentRows) -> JsonObject:
        sub_agent = rows.node.sub_agent
        return _entry(
            id=file_id,
            caller=self._branch_ids[rows.caller.pk],
            message=self._message_ids[rows.node.message.pk],
            call_id=rows.node.call_id,
            evidence=sub_agent.evidence,
            title=sub_agent.title,
            tags=sub_agent.tags,
            created=_timestamp(sub_agent.created),
            current_branch=self._branch_ids.get(sub_agent.current_branch_id),
            branches=[self._branch(branch) for branch in rows.branches],
        )

    def _tools(self) -> list[JsonObject]:
        versions: dict[int, list[JsonObject]] = {tool.pk: [] for tool in self.rows.tools}
        for row in sorted(self.rows.versions.values(), key=lambda version: version.number):
            metadata = _entry(number=row.number, author=row.author, created=_timestamp(row.created))
            versions[row.tool_id].append(metadata | row.data)
        uses = [use for branch_uses in self.rows.branch_tools.values() for use in branch_uses]
        uses.sort(key=lambda use: use.version_id)
        newest_uses = {self.rows.versions[use.version_id].tool_id: use for use in uses}
        return [
            _entry(
                id=self._tool_ids[tool.pk],
                versions=versions[tool.pk],
                mocks=self._mocks(tool, newest_uses.get(tool.pk)),
                live=tool.live,
                bound=tool.bound,
            )
            for tool in self.rows.tools
        ]

    def _mocks(self, tool: LibraryTool, use: BranchTool | None) -> Json:
        """The stored rules may name a parameter as a version does that the file does not hold."""
        if use is None or not tool.mocks:
            return tool.mocks
        use.version = self.rows.versions[use.version_id]
        parameters = session_tools.last_valid_tool(use).definition.get("parameters")
        return mock_rules.rules_for(tool, tool.mocks, parameters)

    def _messages(self) -> list[JsonObject]:
        return [
            _entry(
                id=self._message_ids[row.pk],
                parent=self._message_ids.get(row.parent_id),
                author=row.author,
                created=_timestamp(row.created),
            )
            | row.data
            for row in self.rows.messages
        ]

    def _context(self, row: StoredContext) -> JsonObject:
        parent_id = self._context_ids.get(row.parent_id)
        change: JsonObject = row.data
        return _entry(id=self._context_ids[row.pk], parent=parent_id, depth=row.depth) | change

    def _sent_setups(self) -> list[JsonObject]:
        return [
            _entry(
                id=self._setup_ids[setup.pk],
                provider=setup.provider_name,
                preset=setup.preset,
                dialect=setup.dialect,
                issuer=setup.issuer,
                settings=setup.settings_data,
                tools=[self._version_reference(pk) for pk in setup.version_ids if pk in self.rows.versions],
            )
            for setup in self.rows.setups.values()
        ]

    def _exchanges(self) -> Iterator[JsonObject]:
        if self.rows.bodies_of is None:
            return self._exchanges_with_all_bodies()
        return self._exchanges_with_some_bodies(self.rows.bodies_of)

    def _exchanges_with_some_bodies(self, numbers: Collection[int]) -> Iterator[JsonObject]:
        for row in self.rows.exchanges:
            has_body = row.number in numbers and not row.is_reported
            pieces = [bodies.encode_piece(wire.request_body(row))] if has_body else []
            yield self._exchange(row, pieces)

    def _exchanges_with_all_bodies(self) -> Iterator[JsonObject]:
        """Each request is written as its difference from an earlier one in the file, its base."""
        rows = self.rows.all_exchanges
        base_ids = {pk: row.request_base_id for pk, row in rows.items()}
        requests = bodies.rebuild_bodies(
            base_ids, lambda pk, base: wire.unpack_request(base, rows[pk].request_delta)
        )
        previous_number = None
        previous_body = b""
        for pk, base_body, body in requests:
            if pk not in self._exchange_numbers:
                continue
            if rows[pk].is_reported:
                yield self._exchange(rows[pk], [])
                continue
            base_number = self._exchange_numbers.get(base_ids[pk])
            if base_number is None:
                # The stored base is not in the file, so the request that was written last takes its place.
                base_number = previous_number
                base_body = previous_body
            yield self._exchange(rows[pk], bodies.delta_pieces(base_body, body), base_number)
            previous_number = rows[pk].number
            previous_body = body

    def _branch_id_for(self, row: Exchange) -> int:
        """An exchange of a branch that is not in the file is listed under one that has its reply."""
        if row.branch_id in self._branch_ids:
            return self._branch_ids[row.branch_id]
        return self._branch_ids[self.rows.branch_of_message[row.reply_message_id or 0]]

    def _exchange(
        self, row: Exchange, pieces: list[JsonObject], base_number: int | None = None
    ) -> JsonObject:
        chunks = self.rows.chunks.get(row.pk, ())
        return _entry(
            number=row.number,
            branch=self._branch_id_for(row),
            setup=self._setup_ids[row.setup_id],
            depth=row.depth,
            context=self._context_ids.get(row.context_id),
            state=str(row.state),
            reported=row.reported,
            started=_timestamp(row.started) if row.is_start_known else None,
            first_byte_ms=row.first_byte_ms,
            duration_ms=row.duration_ms,
            failure=row.failure,
            request=_entry(
                url=row.url, headers=row.request_headers, changes=row.changes, base=base_number, body=pieces
            ),
            reply=_entry(
                status=row.status,
                headers=row.reply_headers,
                ending=row.ending,
                message=self._message_ids.get(row.reply_message_id),
                usage=row.usage if row.is_reported else without(row.usage, *USAGE_LEFT_OUT),
                body=[{"at_ms": chunk.at_ms, **bodies.encode_piece(chunk.data)} for chunk in chunks],
            ),
        )

    def _tool_run(self, row: StoredToolRun) -> JsonObject:
        entry = _entry(
            message=self._message_ids[row.message_id],
            call_id=row.call_id,
            started=_timestamp(row.started),
            duration_ms=row.duration_ms,
            exception=row.exception,
        )
        if row.output is not None:
            entry["output"] = row.output
        return entry

    def _belongs_in_log(self, event: Event) -> bool:
        """Whether the event is about the whole session, or about a branch or an exchange in the file."""
        if event.branch_id is None or event.branch_id in self._branch_ids:
            return True
        return event.data.get("exchange") in self._exchange_numbers

    def _log_line(self, event: Event) -> JsonObject:
        return _entry(
            at=_timestamp(event.created),
            branch=self._branch_ids.get(event.branch_id),
            kind=event.kind,
            author=event.author,
            text=event.text,
            exchange=self._exchange_numbers.get(event.data.get("exchange")),
            depth=event.data.get("depth"),
        )


def _case_entry(row: StoredCase) -> JsonObject:
    return _entry(
        key=row.key,
        name=row.name,
        history=row.history,
        prompt=row.prompt,
        tool=row.tool,
        arguments=row.arguments,
        expectations=row.expectations,
        drafted_by=row.drafted_by,
    )


def comment_entry(comment: Comment, message_id: int) -> JsonObject:
    return _entry(
        message=message_id,
        call_id=comment.call_id,
        author=comment.author,
        guest=comment.guest,
        created=_timestamp(comment.created),
        resolved=_timestamp(comment.resolved),
        resolved_by=comment.resolved_by,
    ) | {"text": comment.text}


def file_from_rows(rows: SessionRows) -> SessionFile:
    return _FileBuilder(rows).build()


def capture(session: Session, branch_ids: Sequence[int] | None = None) -> SessionFile:
    """The session as a file, with every branch that is not hidden and every version of their tools.

    With `branch_ids`, it has only those branches, hidden or not, and the tool versions they use or sent.
    """
    return file_from_rows(SessionRows(session, branch_ids))
