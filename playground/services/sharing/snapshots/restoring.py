"""Stores a session file as a new session."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict

from django.db import transaction

from playground import dialects, mocks, presets
from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_TOOL_BYTES, check_size
from playground.dialects.encoding.reply_reader import may_count_cache_writes
from playground.models import (
    Branch,
    BranchTool,
    Comment,
    Event,
    Exchange,
    LibraryTool,
    Membership,
    SentSetup,
    Session,
    StoredCase,
    StoredContext,
    StoredMessage,
    StoredToolRun,
    SubAgent,
    ToolVersion,
)
from playground.models.fields import clean_label
from playground.services.access import Need, require
from playground.services.providers.endpoints import usable_providers
from playground.services.runs import exchanges
from playground.services.sessions import history, search
from playground.services.tools import bindings, session_tools
from playground.suites.cases import MAX_CASES
from playground.transcript import codec
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.checking import SessionFileError
from playground.transcript.session_file.contents import (
    current_branch_id,
    message_from_entry,
    tool_from_version,
)
from playground.transcript.session_file.shape import USAGE_LEFT_OUT
from playground.trials.expectations import check_expectations

from . import unsaved
from .capturing import file_from_rows
from .rows import SessionRows
from .unsaved import read_name, read_time


@contextmanager
def _errors_at(pointer: str) -> Iterator[None]:
    """Reports an InputError as a fault at this place in the file."""
    try:
        yield
    except InputError as error:
        raise SessionFileError(pointer, str(error).rstrip(".")) from None


def _check_tool(entry: JsonObject, pointer: str) -> None:
    with _errors_at(f"{pointer}/mocks"):
        mocks.check_rules(entry.get("mocks", []))
    with _errors_at(f"{pointer}/versions"):
        for version in entry["versions"]:
            check_size("A tool", jsontext.dump(version["definition"]), MAX_TOOL_BYTES)


def _check_branch_or_setup(entry: JsonObject, pointer: str) -> None:
    with _errors_at(f"{pointer}/preset"):
        if entry.get("preset"):
            presets.get(entry["preset"])
    with _errors_at(f"{pointer}/expectations"):
        check_expectations(entry.get("expectations", []))
    with _errors_at(f"{pointer}/controls/breakpoints"):
        for point in entry.get("controls", {}).get("breakpoints", ()):
            if "condition" in point:  # It has the form of a mock rule's condition.
                mocks.check_rules([mocks.fixed_rule("") | {"when": [point["condition"]]}])


def _check_cases(entries: list[JsonObject]) -> None:
    if len(entries) > MAX_CASES:
        raise SessionFileError("/cases", f"has {len(entries):,} entries, past the limit of {MAX_CASES:,}")
    for index, entry in enumerate(entries):
        with _errors_at(f"/cases/{index}/expectations"):
            check_expectations(entry.get("expectations", []))


def _check_runnable(file: SessionFile) -> None:
    """Checks mocks, presets and expectations. The file's reader cannot, as it is in an earlier layer."""
    _check_cases(file.entries("cases"))
    for index, entry in enumerate(file.entries("tools")):
        _check_tool(entry, f"/tools/{index}")
    for section in ("branches", "setups"):
        for index, entry in enumerate(file.entries(section)):
            _check_branch_or_setup(entry, f"/{section}/{index}")
    for number, sub_agent in enumerate(file.entries("sub_agents")):
        for index, entry in enumerate(sub_agent["branches"]):
            _check_branch_or_setup(entry, f"/sub_agents/{number}/branches/{index}")


class _Restorer:
    """Stores the entries of a file in a new session. Each mapping leads from an id in the file to its row."""

    def __init__(self, actor: Membership, file: SessionFile, title: str) -> None:
        self.file = file
        self.providers = list(usable_providers(actor))
        # A file names its providers. A copy also knows their ids, here by the id of the setup in the file.
        self.provider_ids: dict[int, int | None] = {}
        self.session = Session.objects.create(
            workspace_id=actor.workspace_id,
            title=clean_label(title),
            tags=[clean_label(tag) for tag in file.data.get("tags", ())],
            author=read_name(file.data),
            created=read_time(file.data),
            last_event=len(file.entries("log")),
        )
        self.messages: dict[int | None, StoredMessage] = {}
        self.contexts: dict[int | None, StoredContext] = {}
        self.versions: dict[tuple[int, int], ToolVersion] = {}  # By the tool's id and the version's number.
        self.branches: dict[int | None, Branch] = {}
        self.exchanges: dict[int | None, Exchange] = {}

    def restore(self, existing_tools: Mapping[int, LibraryTool]) -> Session:
        """`existing_tools` has the library tools to use in place of new ones, by their ids in the file."""
        self._add_messages()
        self._add_contexts()
        self._add_tools(existing_tools)
        for entry in self.file.all_branches.values():
            self._add_branch(entry)
        for entry in self.file.entries("sub_agents"):
            self._add_sub_agent(entry)
        self._add_exchanges()
        self._add_tool_runs()
        self._add_cases()
        self._add_comments()
        self._add_log()
        self.session.current_branch = self.branches[self.file.branch()["id"]]
        self.session.save(update_fields=["current_branch"])
        self._index_for_search()
        return self.session

    def _index_for_search(self) -> None:
        search.index_labels(self.session)
        branches = self.file.all_branches.values()
        finding_codes = [finding["code"] for entry in branches for finding in entry.get("findings", ())]
        tool_names = [version.name for version in self.versions.values()]
        search.index_texts(self.session.pk, [*finding_codes, *tool_names])
        search.index_messages(self.session.pk, [row.value for row in self.messages.values()])

    def _add_messages(self) -> None:
        for entry in self.file.entries("messages"):
            parent = self.messages.get(entry.get("parent"))
            self.messages[entry["id"]] = history.store_message(
                self.session.pk, parent, message_from_entry(entry), read_name(entry), read_time(entry)
            )

    def _add_contexts(self) -> None:
        for entry in self.file.entries("contexts"):
            row = self.contexts[entry["id"]] = unsaved.context(entry)
            row.session = self.session
            row.parent = self.contexts.get(entry.get("parent"))
            row.save()

    def _add_tools(self, existing_tools: Mapping[int, LibraryTool]) -> None:
        for entry in self.file.entries("tools"):
            existing = existing_tools.get(entry["id"])
            versions = list(existing.versions.all()) if existing else self._add_tool(entry)
            self.versions |= {(entry["id"], version.number): version for version in versions}

    def _add_tool(self, entry: JsonObject) -> list[ToolVersion]:
        latest = max(entry["versions"], key=lambda version: version["number"])
        binding = None
        if "live" in entry:
            binding, _ = bindings.split_secrets(entry["live"])
        tool = LibraryTool.objects.create(
            workspace_id=self.session.workspace_id,
            name=clean_label(tool_from_version(latest).name),
            listed=False,
            latest_number=latest["number"],
            mocks=entry.get("mocks", []),
            live=binding,
            bound=entry.get("bound", {}),
        )
        return ToolVersion.objects.bulk_create(
            ToolVersion(
                tool=tool,
                number=version["number"],
                name=clean_label(tool_from_version(version).name),
                data=codec.to_json(tool_from_version(version)),
                author=read_name(version),
                created=read_time(version),
            )
            for version in entry["versions"]
        )

    def _branch_tool(self, branch: Branch, position: int, entry: JsonObject) -> BranchTool:
        version = self.versions[entry["tool"], entry["version"]]
        row = BranchTool(
            branch=branch, version=version, position=position, enabled=entry.get("enabled", True)
        )
        if "draft" in entry:
            row.draft = entry["draft"]
            row.draft_error = entry.get("draft_error", "")
            try:
                row.draft_name = clean_label(version.value.with_text(entry["draft"]).name)
            except InputError as error:
                row.draft_error = row.draft_error or f"its JSON does not parse at {error}"
        return row

    def _add_branch(self, entry: JsonObject) -> None:
        branch = self.branches[entry["id"]] = Branch.objects.create(
            session=self.session,
            name=clean_label(entry.get("name", "main")),
            parent=self.branches.get(entry.get("parent")),
            fork_depth=entry.get("fork_depth", 0),
            # A hidden branch is reached through its trial, which a file lacks. The one to open must show.
            hidden=entry.get("hidden", False) and entry is not self.file.branch(),
            created=read_time(entry),
            head=self.messages.get(entry.get("head")),
            context=self.contexts.get(entry.get("context")),
            read_as_data=entry.get("read_as", {}),
            preset=entry.get("preset", ""),
            dialect=entry["dialect"],
            settings_data=entry.get("settings", {}),
            unparsed=entry.get("unparsed", {}),
            controls_data=entry.get("controls", {}),
            trial_plan=entry.get("trial", {}),
            expectations=entry.get("expectations", []),
        )
        branch_tools = BranchTool.objects.bulk_create(
            self._branch_tool(branch, position, tool)
            for position, tool in enumerate(entry.get("tools", ()), 1)
        )
        branch_tool_ids = {row.position: row.pk for row in branch_tools}
        branch.findings = [asdict(located) for located in unsaved.findings(entry, branch_tool_ids)]
        branch.save(update_fields=["findings"])

    def _add_sub_agent(self, entry: JsonObject) -> None:
        current_branch = self.branches[current_branch_id(entry)]
        sub_agent = SubAgent.objects.create(
            session=self.session,
            current_branch=current_branch,
            caller=self.branches[entry["caller"]],
            message=self.messages[entry["message"]],
            call_id=entry.get("call_id", ""),
            evidence=entry["evidence"],
            title=clean_label(entry.get("title", "")),
            tags=[clean_label(tag) for tag in entry.get("tags", ())],
            created=read_time(entry),
        )
        branch_ids = [self.branches[branch["id"]].pk for branch in entry["branches"]]
        Branch.objects.filter(pk__in=branch_ids).update(sub_agent=sub_agent)
        Branch.objects.filter(pk=current_branch.pk).update(hidden=False)

    def _add_setup(self, entry: JsonObject) -> SentSetup:
        version_ids = [self.versions[tool["tool"], tool["version"]].pk for tool in entry.get("tools", ())]
        fields = unsaved.setup_fields(entry) | {"version_ids": version_ids}
        setup = SentSetup(**fields, provider_id=self.provider_ids.get(entry["id"]))
        provider = setup.find_provider(self.providers)
        fields["provider_id"] = provider.pk if provider else None
        return exchanges.get_or_create_setup(self.session.pk, fields)

    def _add_exchanges(self) -> None:
        setups = {entry["id"]: self._add_setup(entry) for entry in self.file.entries("setups")}
        for number, entry in self.file.exchanges.items():
            row = self.exchanges[number] = unsaved.exchange(self.file, number)
            row.session = self.session
            row.branch = self.branches[entry["branch"]]
            row.context = self.contexts.get(entry.get("context"))
            row.setup = setups[entry["setup"]]
            row.reply_message = self.messages.get(entry.get("reply", {}).get("message"))
            row.request_base = self.exchanges.get(entry.get("request", {}).get("base"))
            if row.state == Exchange.State.OPEN:
                row.state = Exchange.State.INTERRUPTED  # Nobody here is waiting for the rest of it.
            self._count_cache_writes(row)
            row.save()

    def _count_cache_writes(self, row: Exchange) -> None:
        """A file's usage lacks these counts, which a cost needs, so they are read from the reply."""
        body = b"".join(data for _, data in self.file.reply_chunks(row.number))
        if row.usage and may_count_cache_writes(body):
            usage = codec.to_json(dialects.get(row.setup.dialect).read_reply(body, row.setup.issuer).usage)
            row.usage = row.usage | {name: usage[name] for name in USAGE_LEFT_OUT if name in usage}

    def _add_tool_runs(self) -> None:
        StoredToolRun.objects.bulk_create(
            unsaved.tool_run(entry, session=self.session, message=self.messages[entry["message"]])
            for entry in self.file.entries("tool_runs")
        )

    def _add_cases(self) -> None:
        """A case's entry has the names of its row's columns."""
        entries = self.file.entries("cases")
        StoredCase.objects.bulk_create(StoredCase(session=self.session, **entry) for entry in entries)

    def _add_comments(self) -> None:
        Comment.objects.bulk_create(
            unsaved.comment(entry, session=self.session, message=self.messages[entry["message"]])
            for entry in self.file.entries("comments")
        )

    def _event_data(self, line: JsonObject) -> JsonObject:
        data = {}
        if "exchange" in line:
            data["exchange"] = self.exchanges[line["exchange"]].pk
        if "depth" in line:
            data["depth"] = line["depth"]
        return data

    def _add_log(self) -> None:
        Event.objects.bulk_create(
            unsaved.event(
                number,
                line,
                session=self.session,
                branch=self.branches.get(line.get("branch")),
                data=self._event_data(line),
            )
            for number, line in enumerate(self.file.entries("log"), 1)
        )


def restore(actor: Membership, file: SessionFile, *, title: str | None = None) -> Session:
    """Makes a session in the actor's workspace. Its branches have no provider, and its tools are unlisted."""
    require(actor, Need.WRITE)
    _check_runnable(file)
    if title is None:
        title = file.title
    with transaction.atomic():
        return _Restorer(actor, file, title).restore(existing_tools={})


def duplicate(actor: Membership, session: Session) -> Session:
    """Copies a session, keeping its workspace, providers and library tools. Unlisted tools are copied too."""
    require(actor, Need.WRITE)
    rows = SessionRows(session, None)
    file = file_from_rows(rows)
    library_tools = {
        file_id: tool
        for file_id, tool in enumerate(rows.tools, 1)
        if tool.listed and tool.workspace_id == actor.workspace_id
    }
    usable_provider_ids = set(usable_providers(actor).values_list("pk", flat=True))
    with transaction.atomic():
        restorer = _Restorer(actor, file, f"{clean_label(rows.session.shown_title, 190)} (copy)")
        for file_id, setup in enumerate(rows.setups.values(), 1):
            restorer.provider_ids[file_id] = setup.provider_id
        session_tools.freeze_first_versions([tool.pk for tool in library_tools.values()])
        copy = restorer.restore(library_tools)
        for file_id, branch in enumerate(rows.branches, 1):
            if branch.provider_id in usable_provider_ids:
                Branch.objects.filter(pk=restorer.branches[file_id].pk).update(provider=branch.provider_id)
    return copy
