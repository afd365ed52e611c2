"""Presents one branch of a session file to the workbench's templates. Nothing here reads the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from django.utils.functional import cached_property

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.doctor.branches.sent_requests import SentRequests
from playground.models import Branch, Event, Exchange, SentSetup, StoredCase, StoredMessage, StoredToolRun
from playground.services.debugger.diagnosis import LocatedFinding
from playground.services.sessions import history
from playground.services.sharing.snapshots import unsaved
from playground.suites.cases import Case
from playground.suites.descriptions import describe_history
from playground.transcript.context import Context
from playground.transcript.messages import Call
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Tool
from playground.transcript.session_file import SessionFile, records
from playground.transcript.session_file.contents import message_from_entry, tool_from_version
from playground.transcript.turns import waiting_calls, without_abandoned
from playground.trials.expectations import describe
from playground.web.runs.steps.source import MAX_ATTEMPTS_AT_HEAD, BranchSource, attempt_of
from playground.web.runs.steps.step_tools import FileStepTools, StepTools
from playground.web.runs.steps.turns import AttemptView
from playground.web.sharing.comments.threads import ShownComment, Threads
from playground.web.sub_agents.callers import CallerLink
from playground.web.sub_agents.folds import Folds

from .file_folds import file_folds, file_links_to_callers


@dataclass(frozen=True)
class ShownTool:
    value: Tool
    version: int
    enabled: bool
    text: str
    mocks: list[JsonObject]
    has_errors: bool


@dataclass(frozen=True)
class ShownCase:
    value: Case
    history: list[tuple[str, str]]
    expectations: list[str]


@dataclass
class FileBranch(BranchSource):
    """It stands in for the workbench's BranchView. The rows that it returns are unsaved."""

    file: SessionFile
    branch_id: int  # The branch's id in the file.
    link: str = ""  # The address of the link that shows the file. An exported page has none.
    # The database id of each exchange, by its number. A live link's socket names exchanges by these.
    exchange_ids: Mapping[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.entry = self.file.branch(self.branch_id)
        self.branch = Branch(
            name=self.entry.get("name", "main"),
            dialect=self.entry["dialect"],
            preset=self.entry.get("preset", ""),
            settings_data=self.entry.get("settings", {}),
            read_as_data=self.entry.get("read_as", {}),
        )

    @property
    def base(self) -> str:
        """The URL below which the page fetches more of the branch."""
        return f"{self.link}branches/{self.branch_id}/" if self.link else ""

    @property
    def url(self) -> str:
        return f"{self.link}?branch={self.branch_id}" if self.link else ""

    def other_branch(self, branch_id: int) -> "FileBranch":
        return FileBranch(self.file, branch_id, self.link, self.exchange_ids)

    @cached_property
    def folds(self) -> Folds:
        return file_folds(self)

    @property
    def links_to_callers(self) -> list[CallerLink]:
        return file_links_to_callers(self)

    @property
    def context(self) -> dict[str, Any]:
        return {"source": self, "branch": self.branch, "base": self.base, "threads": self.threads}

    @property
    def expectations(self) -> list[str]:
        return [describe(expectation) for expectation in self.entry.get("expectations", ())]

    @cached_property
    def cases(self) -> list[ShownCase]:
        """They are the session's, so every branch has the same."""
        cases = [StoredCase(**entry).value for entry in self.file.entries("cases")]
        return [
            ShownCase(case, describe_history(case.history), [describe(each) for each in case.expectations])
            for case in cases
        ]

    @cached_property
    def messages(self) -> dict[int, StoredMessage]:
        """The branch's messages in order, by their ids in the file."""
        rows: dict[int, StoredMessage] = {}
        for entry in self.file.path(self.branch_id):
            parent = rows.get(entry.get("parent", 0))
            row = history.build_row(parent, message_from_entry(entry))
            row.author = entry.get("author", "")
            rows[entry["id"]] = row
        return rows

    @property
    def head_depth(self) -> int:
        return len(self.messages)

    def whole_turns(self, first: int, last: int) -> list[StoredMessage]:
        rows = list(self.messages.values())
        first = max(first, 1)
        if first > len(rows):
            return []
        start = rows[first - 1].turn_depth
        return [row for row in rows if start <= row.turn_depth <= last]

    @cached_property
    def unsorted_findings(self) -> list[LocatedFinding]:
        return unsaved.findings(self.entry, {})

    @property
    def judged_as_dump(self) -> ReadAs | None:
        return self.file.judged_as_dump(self.branch_id)

    @cached_property
    def waiting(self) -> list[Call]:
        if self.lacks_content:
            return []
        return waiting_calls(
            without_abandoned(self.read_history(), self.file.context(self.branch_id).dropped)
        )

    @cached_property
    def tools(self) -> list[ShownTool]:
        mocks = {tool["id"]: tool.get("mocks", []) for tool in self.file.entries("tools")}
        findings = self.entry.get("findings", ())
        faulty_positions = {each.get("tool") for each in findings if each.get("severity") == "error"}
        shown = []
        for position, entry in enumerate(self.entry.get("tools", ()), start=1):
            try:
                value = self.file.tool(entry)
            except InputError:  # Its draft does not parse.
                value = tool_from_version(self.file.versions[entry["tool"], entry["version"]])
            text = entry.get("draft") or jsontext.pretty(value.definition)
            enabled = entry.get("enabled", True)
            has_errors = position in faulty_positions
            shown.append(ShownTool(value, entry["version"], enabled, text, mocks[entry["tool"]], has_errors))
        return shown

    @cached_property
    def tools_by_name(self) -> dict[str, Tool]:
        """Of tools with one name, the first that is enabled wins."""
        enabled_first = sorted(self.tools, key=lambda tool: not tool.enabled)
        return {tool.value.name: tool.value for tool in reversed(enabled_first)}

    @property
    def settings(self) -> dict[str, str]:
        """The settings as labels and texts, without the system prompt, which is shown apart."""
        values = {"preset": self.branch.preset, "dialect": self.branch.dialect, **self.branch.settings_data}
        return {
            name.replace("_", " ").capitalize(): jsontext.as_text(value)
            for name, value in values.items()
            if value != "" and name not in ("system", "origin")
        }

    @cached_property
    def threads(self) -> Threads:
        return Threads(self._comments_in_file)

    def _comments_in_file(self) -> list[ShownComment]:
        entries = (entry for entry in self.file.entries("comments") if entry["message"] in self.messages)
        return [ShownComment.on(self.messages[entry["message"]], unsaved.comment(entry)) for entry in entries]

    @cached_property
    def reply_depths(self) -> dict[int, int]:
        """For the number of each of the branch's exchanges, the depth of its reply, or 0 if it gave none."""
        depths = {}
        for number, entry in self.file.exchanges.items():
            reply = self.messages.get(entry.get("reply", {}).get("message"))
            if reply or entry["branch"] == self.branch_id:
                depths[number] = reply.depth if reply else 0
        return depths

    @cached_property
    def sent_requests(self) -> SentRequests:
        return SentRequests.of_file(self.file, self.branch_id)

    @cached_property
    def next_context(self) -> Context:
        return self.file.context(self.branch_id)

    def exchange(self, number: int, file: SessionFile | None = None) -> Exchange:
        """An exchange as a row. Pass `file` to read it from another file, which has its bodies."""
        row = unsaved.exchange(file or self.file, number)
        row.setup = self._setups[self.file.exchanges[number]["setup"]]
        if row.state == Exchange.State.OPEN and number not in self.exchange_ids:
            row.state = Exchange.State.STOPPED
            row.failure = {"cause": "Still arriving when this was saved."}
        return row

    @cached_property
    def _setups(self) -> dict[int, SentSetup]:
        return {
            entry["id"]: SentSetup(**unsaved.setup_fields(entry)) for entry in self.file.entries("setups")
        }

    def step_tools(self, rows: Sequence[StoredMessage]) -> StepTools:
        turn_setups = records.record_of(self.file, self.branch_id).turn_setups
        return FileStepTools(turn_setups, None, self.declared_tools, self.read_history)

    def tool_runs_for(self, rows: Sequence[StoredMessage]) -> list[StoredToolRun]:
        entries = self.file.entries("tool_runs")
        return [unsaved.tool_run(entry) for entry in entries if entry["message"] in self.messages]

    def attempts_for(self, rows: Sequence[StoredMessage], first: int, last: int) -> list[AttemptView]:
        attempts = []
        for number, reply_depth in self.reply_depths.items():
            depth = reply_depth or self.file.exchanges[number].get("depth", 0)
            if first <= depth <= last:
                attempt = attempt_of(self.exchange(number), reply_depth)
                attempts.append(replace(attempt, id=self.exchange_ids.get(number, 0)))
        return attempts

    @cached_property
    def attempts_at_head(self) -> list[AttemptView]:
        attempts = self.attempts_for((), self.head_depth, self.head_depth)
        return [attempt for attempt in attempts if not attempt.reply_depth][-MAX_ATTEMPTS_AT_HEAD:]

    @cached_property
    def log(self) -> list[Event]:
        lines = (line for line in self.file.entries("log") if line.get("branch") in (None, self.branch_id))
        return [unsaved.event(number, line) for number, line in enumerate(lines, 1)]
