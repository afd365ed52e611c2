"""What the last update left in a session. Whatever differs from this now, a person has changed."""

from dataclasses import asdict, dataclass, field, replace

from playground.core.jsontext import JsonObject
from playground.models import Branch

SETUP_FIELDS = ("preset", "dialect", "settings_data")


@dataclass(frozen=True)
class BuiltBranch:
    """The names of these fields are stored."""

    id: int
    rank: int  # The id of the first branch that had its place. It is another once a person took that over.
    name: str
    head_id: int | None
    context_id: int | None
    setup: JsonObject  # The values of SETUP_FIELDS.
    version_ids: list[int]

    def is_taken_over(self, branch: Branch) -> bool:
        """Whether a person has run the branch or added to it."""
        return bool(branch.tick) or branch.head_id != self.head_id

    def has_own_setup(self, branch: Branch) -> bool:
        return branch.provider_id is not None or setup_of(branch) != self.setup

    def has_own_tools(self, branch: Branch) -> bool:
        uses = list(branch.tools.values_list("version", "enabled", "revision"))
        return uses != [(version_id, True, 0) for version_id in self.version_ids]


def setup_of(branch: Branch) -> JsonObject:
    return {name: getattr(branch, name) for name in SETUP_FIELDS}


@dataclass(frozen=True)
class LastBuild:
    """The names of these fields are stored."""

    title: str = ""
    current_branch_id: int | None = None
    branches: list[BuiltBranch] = field(default_factory=list)
    tool_ids: list[int] = field(default_factory=list)

    @staticmethod
    def from_json(data: JsonObject) -> "LastBuild":
        build = LastBuild(**data)
        return replace(build, branches=[BuiltBranch(**each) for each in data.get("branches", ())])

    def to_json(self) -> JsonObject:
        return asdict(self)
