"""How a branch began, and the setup that it goes back to when a new branch takes its changes.

A user who changes the setup and reruns expects the old branch to still show the setup that it ran with. So
the new branch takes the changed setup, and the old one reverts to its baseline.
"""

from dataclasses import asdict, dataclass, field, replace

from playground import presets
from playground.core.jsontext import JsonObject
from playground.dialects import spoken_by
from playground.models import Branch, BranchTool, Membership, Provider, SentSetup, ToolVersion
from playground.models.runs import BUSY_STATES
from playground.services.events import record
from playground.services.providers.endpoints import usable_providers
from playground.services.runs import exchanges, outgoing
from playground.services.tools import session_tools
from playground.services.tools.references import following_renames


@dataclass(frozen=True)
class BranchOrigin:
    """The contents of `Branch.beginning`. The field names are stored, so they cannot be renamed."""

    setup_id: int = 0  # The SentSetup that the branch began with.
    changes: list[JsonObject] = field(default_factory=list)  # What a fix or an edit changed.
    waiting: list[str] = field(default_factory=list)  # The ids of the calls that were pending at the start.
    setup_note: str = ""  # Says so if the branch took an earlier step's setup; see `step_setups`.
    frees_tool_choice: bool = False  # See `runs.forced_choice`.

    # These two are set for a trial's run only; see `trials.hand_offs`.
    hand_offs: list[JsonObject] = field(default_factory=list)
    handed_off_at: int = 0  # The depth at which the run last followed one.

    # The remaining fields are set for an import only.
    imported: str = ""  # The kind of document: "request", "response" or "tools".
    dialect: str = ""  # The dialect that the document was read as.
    url: str = ""
    headers: dict[str, str] = field(default_factory=dict)  # Only those that switch a vendor's features on.
    notes: list[str] = field(default_factory=list)  # What the reader had to assume.
    dialects: list[str] = field(default_factory=list)  # Every dialect that fits, if there are several.


def origin_of(branch: Branch) -> BranchOrigin:
    return BranchOrigin(**branch.beginning)


def save_origin(branch: Branch, origin: BranchOrigin) -> None:
    """Store the origin, with the branch's current setup as its starting one. Call it inside `changing`."""
    setup = exchanges.get_or_create_setup(branch.session_id, _setup_fields(branch))
    branch.beginning = asdict(replace(origin, setup_id=setup.pk))
    branch.save(update_fields=["beginning"])


def _setup_fields(branch: Branch) -> JsonObject:
    return {
        **exchanges.provider_fields(branch.provider),
        "preset": branch.preset,
        "dialect": branch.dialect,
        "issuer": outgoing.target_of(branch).issuer,
        "settings_data": branch.settings_data,
        "version_ids": session_tools.enabled_version_ids(branch),
    }


def current_setup(branch: Branch) -> SentSetup:
    """Return the branch's current setup as an unsaved row. Drafts of tools are not part of it."""
    return SentSetup(session_id=branch.session_id, **_setup_fields(branch))


def last_sent_setup(branch: Branch) -> SentSetup | None:
    latest = branch.exchanges.order_by("-number").values("setup")[:1]
    return SentSetup.objects.filter(pk__in=latest).first()


def baseline_setup(branch: Branch) -> SentSetup | None:
    """Return the setup that the branch last ran with or, if it never ran, the one that it began with."""
    return last_sent_setup(branch) or SentSetup.objects.filter(pk=origin_of(branch).setup_id).first()


def setup_differs(branch: Branch, setup: SentSetup) -> bool:
    """Return whether the branch's current setup differs from `setup`.

    An import begins with no provider, and choosing its first one does not count as a difference.
    """
    current = current_setup(branch)
    if (
        current.dialect != setup.dialect
        or current.branch_settings_data != setup.branch_settings_data
        or current.version_ids != setup.version_ids
    ):
        return True
    if setup.provider_name and branch.provider and not current.has_same_provider(setup):
        return True
    return branch.tools.filter(enabled=True, draft__isnull=False).exists()


def revert_setup(actor: Membership, branch: Branch) -> bool:
    """Put the branch back on its baseline setup, and return whether anything changed.

    Call it inside `changing`, after a new branch has copied the current setup.
    """
    setup = baseline_setup(branch)
    if setup and branch.read_as:
        setup.version_ids = _with_supplied_tools(branch, setup.version_ids)
    is_busy = branch.runs.filter(state__in=BUSY_STATES).exists()
    if setup is None or is_busy or not setup_differs(branch, setup):
        return False
    with following_renames(branch, with_cases=False):  # They stay with the branch that took the changes.
        restore_tools(actor, branch, setup.version_ids)
    branch.provider = _provider_to_restore(actor, branch, setup)
    branch.preset = branch.provider.preset if branch.provider else setup.preset
    branch.dialect = setup.dialect
    branch.settings_data = setup.branch_settings_data
    branch.unparsed = {}
    branch.save(update_fields=["provider", "preset", "dialect", "settings_data", "unparsed"])
    log_line = "Went back to its earlier setup: a new branch took the changes"
    record(branch, "setup", log_line, actor, respelled=True)
    record(branch, "tools")
    return True


def _with_supplied_tools(branch: Branch, version_ids: list[int]) -> list[int]:
    """Tools that were drafted or pasted for a dump or a trace fill a gap in it, and are no change to undo."""
    if not version_ids:
        return session_tools.enabled_version_ids(branch)
    guessed = [use.version_id for use in session_tools.enabled_uses_of(branch) if use.version.value.guessed]
    return list(dict.fromkeys([*version_ids, *guessed]))


def _provider_to_restore(actor: Membership, branch: Branch, setup: SentSetup) -> Provider | None:
    current = branch.provider
    if setup.provider_name:
        if current and current_setup(branch).has_same_provider(setup):
            return current
        if provider := setup.find_provider(usable_providers(actor)):
            return provider
        # The setup's provider is gone, or is known only by a former name. One on the same server stays.
        is_same_server = branch.preset == setup.preset and outgoing.target_of(branch).issuer == setup.issuer
        return current if is_same_server else None

    # The setup is an import's and names no provider. The one chosen since stays if it can take the request.
    if current is None:
        return None
    fits_vendor = setup.preset in ("", current.preset) or current.preset == "custom"
    speaks_dialect = setup.dialect in spoken_by(presets.get(current.preset))
    return current if fits_vendor and speaks_dialect and not current.is_simulated else None


def restore_tools(actor: Membership, branch: Branch, version_ids: list[int]) -> None:
    """Enable exactly these tool versions, in order. The branch's other tools stay listed, switched off."""
    versions = session_tools.versions_in_order(version_ids)
    unmatched = list(branch.tools.select_related("version").order_by("-enabled", "position"))
    for position, version in enumerate(versions, 1):
        use = next((use for use in unmatched if use.version.tool_id == version.tool_id), None)
        if use is None:
            use = BranchTool(branch=branch, version=version)
        else:
            unmatched.remove(use)
        if use.version_id != version.pk or use.draft is not None:
            reset_to_version(actor, use, version)
        use.position = position
        use.enabled = True
        use.save()
    for position, use in enumerate(unmatched, len(version_ids) + 1):
        use.position = position
        use.enabled = False
    BranchTool.objects.bulk_update(unmatched, ["position", "enabled"])


def reset_to_version(actor: Membership, use: BranchTool, version: ToolVersion) -> None:
    session_tools.set_aside_unparsed_draft(use)
    use.version = version
    use.draft = None
    use.draft_name = ""
    use.draft_error = ""
    use.revision += 1
    use.editor = actor.name
