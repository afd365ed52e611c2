"""The setup with which a step is rerun, tried or exported: that of its own request, plus a person's edits.

A recorded program changes its setup as it goes, by a hand-off or a clock, and a branch shows the last one.
Going back to a step undoes the program's changes since. A person's are what they want to try, so those stay,
unless the request is wanted as it was sent.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

from playground.core.text import join_words
from playground.models import Branch, BranchTool, Membership, SentSetup, StoredMessage, ToolVersion
from playground.models.exchanges import LONE_REPLY
from playground.outbound.client import DEFAULT_HEADERS
from playground.services.runs import branch_records
from playground.services.tools import session_tools
from playground.transcript import codec
from playground.transcript.branch_record import BranchRecord
from playground.transcript.rebasing import rebase_settings
from playground.transcript.requests import Settings

from . import branch_origin


@dataclass(frozen=True)
class StepSetup:
    settings: Settings
    uses: Sequence[BranchTool]  # They may be changed copies of the branch's, and must not be saved.
    sent_versions: Mapping[int, ToolVersion]  # What the step's request had, by the id of the tool.
    note: str  # Which setup this is, for the page. It is empty if it looks like the one on screen.
    frees_tool_choice: bool  # The request forced a call, and the program's next one did not.


@dataclass(frozen=True)
class _Request:
    setup_id: int
    branch_id: int
    is_by_program: bool  # Toolstep did not write it.
    is_reported: bool  # Only a dump or a trace tells of it.


class StepSetups:
    """Finds the setups of one branch's steps. `rows` are all of its messages.

    With `as_sent`, a person's changes are undone too, but for those that no request has had yet.
    """

    def __init__(self, branch: Branch, rows: Sequence[StoredMessage], *, as_sent: bool = False) -> None:
        self._branch = branch
        self._rows = rows
        self._as_sent = as_sent

    @cached_property
    def _record(self) -> BranchRecord:
        return branch_records.read(self._branch, self._rows)

    @cached_property
    def _uses(self) -> list[BranchTool]:
        return list(session_tools.uses_of(self._branch))

    @cached_property
    def _requests(self) -> dict[int, _Request]:
        """The session's requests whose setups can be gone back to, by number."""
        requests = _read_requests(self._branch)
        return {number: each for number, each in requests.items() if each.is_by_program or self._as_sent}

    @cached_property
    def _setups(self) -> dict[int, SentSetup]:
        return SentSetup.objects.in_bulk({request.setup_id for request in self._requests.values()})

    @cached_property
    def _base(self) -> SentSetup:
        """The setup from which the branch's own comes. What differs from it is a person's edit."""
        own = [request for request in self._requests.values() if request.branch_id == self._branch.pk]
        if own:
            return self._setups[own[-1].setup_id]
        # A fork keeps the JSON that its settings came as, whatever is edited.
        origin = self._branch.settings_data.get("origin")
        enabled = {use.version_id for use in self._uses if use.enabled}
        switched_off = {use.version_id for use in self._uses if not use.enabled}

        def likeness(setup: SentSetup) -> tuple[bool, int, int]:
            shared = len(enabled & set(setup.version_ids)) - len(switched_off & set(setup.version_ids))
            return setup.settings_data.get("origin") == origin, shared, setup.pk

        return max(self._setups.values(), key=likeness)

    def is_by_program(self, request_number: int) -> bool:
        return request_number in self._requests and self._requests[request_number].is_by_program

    def at(self, depth: int) -> StepSetup | None:
        """Return the setup for the request that follows this many messages, or None for the branch's own."""
        if len({request.setup_id for request in self._requests.values()}) < 2:
            return None
        later_turns = (row.depth for row in self._rows[depth:] if row.value.role == "assistant")
        turn_depth = next(later_turns, 0)
        turn = self._record.turn_setups.get(turn_depth)
        if turn is None or turn.number not in self._requests:
            return None
        request = self._requests[turn.number]
        own = self._setups[request.setup_id]
        is_as_it_came = own.settings.origin is not None or request.is_reported
        if own == self._base or not (is_as_it_came or self._as_sent):
            return None
        settings = self._rebase_settings(own)
        versions = session_tools.versions_in_order(own.version_ids)
        uses = self._rebase_tools(versions)
        if request.is_reported and not versions:  # Its tools are not known, so the branch's stand in.
            uses = [use for use in self._uses if use.enabled]
        sent_versions = {version.tool_id: version for version in versions}
        note = self._describe(turn.number, own, settings, uses)
        is_programs_choice = settings.tool_choice == own.settings.tool_choice
        frees_choice = is_programs_choice and self._frees_tool_choice(turn_depth)
        return StepSetup(settings, uses, sent_versions, note, frees_choice)

    def _frees_tool_choice(self, turn_depth: int) -> bool:
        """Whether the program forced this turn's call, and left the same agent's next turn to the model."""
        turns = self._record.turn_setups
        forced = turns[turn_depth]
        later = (turns[depth] for depth in sorted(turns) if depth > turn_depth)
        following = next((turn for turn in later if turn.number != forced.number), None)
        if following is None or not self.is_by_program(following.number):
            return False
        is_same_agent = following.setup.tools_key == forced.setup.tools_key
        return (
            is_same_agent
            and _forces_call(forced.setup.settings)
            and not _forces_call(following.setup.settings)
        )

    def _rebase_settings(self, own: SentSetup) -> Settings:
        on_screen = self._branch.settings
        settings = rebase_settings(_held_settings(self._base), on_screen, _held_settings(own))
        if self._went_to_same_server(own):
            return settings
        # The provider stays, and another one's model and fields would be refused there.
        return replace(on_screen, system=settings.system)

    def _went_to_same_server(self, own: SentSetup) -> bool:
        return own.dialect == self._base.dialect and own.has_same_provider(self._base)

    def _rebase_tools(self, versions: Sequence[ToolVersion]) -> list[BranchTool]:
        enabled = [use for use in self._uses if use.enabled]
        if [version.pk for version in versions] == self._base.version_ids:
            return enabled
        base_tool_ids = {each.tool_id for each in session_tools.versions_in_order(self._base.version_ids)}
        uses_by_tool = {use.version.tool_id: use for use in self._uses}
        uses = []
        for version in versions:
            use = uses_by_tool.get(version.tool_id)
            if version.tool_id in base_tool_ids and not (use and use.enabled):
                continue  # The person has removed it, or switched it off.
            if use is None or not self._is_edited(use):
                use = copy(use) if use else BranchTool(branch=self._branch)
                use.version = version
            uses.append(use)
        known_ids = base_tool_ids | {use.version.tool_id for use in uses}
        return uses + [use for use in enabled if use.version.tool_id not in known_ids]

    def _is_edited(self, use: BranchTool) -> bool:
        was_sent = any(use.version_id in setup.version_ids for setup in self._setups.values())
        return use.draft is not None or not was_sent

    def _describe(self, number: int, own: SentSetup, settings: Settings, uses: Sequence[BranchTool]) -> str:
        on_screen = self._branch.settings
        version_ids = [use.version_id for use in uses]
        differs = {
            "model": settings.model != on_screen.model,
            "system prompt": settings.system != on_screen.system,
            "tools": version_ids != [use.version_id for use in self._uses if use.enabled],
        }
        names = [name for name, is_different in differs.items() if is_different]
        if not names:
            return ""
        is_all_by_program = all(request.is_by_program for request in self._requests.values())
        changer = "the program " if is_all_by_program else ""
        note = f"Uses the {join_words(names)} of request {number}, which {changer}changed later."
        has_drafts = any(use.draft is not None for use in uses)
        if not self._went_to_same_server(own):
            note += " It had another provider or dialect, so its model and settings are not used."
        elif settings != _held_settings(own) or version_ids != own.version_ids or has_drafts:
            note += " Your edits apply on top."
        if settings.system == own.settings.system and on_screen.system != self._base.settings.system:
            note += " Your edit of the later system prompt does not fit this one, and is left out."
        return note


def _forces_call(settings: Settings) -> bool:
    return bool(settings.tool_choice and settings.tool_choice.forces_call)


def _held_settings(setup: SentSetup) -> Settings:
    return codec.settings_from_json(setup.branch_settings_data)


def _read_requests(branch: Branch) -> dict[int, _Request]:
    """Return the requests of the branch's session by number. A reply that was pasted alone has none."""
    exchanges = branch.session.exchanges.exclude(LONE_REPLY).order_by("number")
    columns = ("number", "setup", "branch", "run", "setup__preset", "request_headers", "reported")
    requests = {}
    for number, setup_id, branch_id, run_id, preset, headers, reported in exchanges.values_list(*columns):
        is_by_program = run_id is None and not _is_sent_by_toolstep(preset, headers)
        requests[number] = _Request(setup_id, branch_id, is_by_program, is_reported=reported is not None)
    return requests


def _is_sent_by_toolstep(preset: str, headers: Mapping[str, str]) -> bool:
    """A session that came as a file has no runs, so only this tells which of its requests a program wrote."""
    agent = next((value for name, value in headers.items() if name.lower() == "user-agent"), None)
    return agent == DEFAULT_HEADERS["User-Agent"] or (agent is None and preset == "simulated")


def program_setup_from(branch: Branch, depth: int) -> SentSetup | None:
    """Return the setup of the branch's first request from this depth on, if a program sent them all."""
    requests = _read_requests(branch)
    if not all(each.is_by_program for each in requests.values() if each.branch_id == branch.pk):
        return None
    first = branch.exchanges.filter(depth__gte=depth).order_by("number").values("setup")[:1]
    return SentSetup.objects.filter(pk__in=first).first()


def version_ids(actor: Membership, source: Branch, setup: StepSetup) -> list[int]:
    """Return the versions of the setup's tools. Their drafts on `source`, its branch, are saved first."""
    ids = []
    for use in setup.uses:
        saved = use if use.draft is None else session_tools.commit_draft(actor, source, use.pk)
        ids.append(saved.version_id)
    return ids


def assign(actor: Membership, branch: Branch, settings: Settings, tool_version_ids: list[int]) -> None:
    """Give a branch this setup. Its other tools stay listed, switched off. Call it inside `changing`."""
    branch_origin.restore_tools(actor, branch, tool_version_ids)
    branch.settings_data = codec.to_json(settings)
    branch.save(update_fields=["settings_data"])
