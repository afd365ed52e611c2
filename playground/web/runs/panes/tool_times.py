"""The runs of tools that the Timeline shows beside its requests. Only a dump or a trace tells of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from playground.models import Branch, StoredToolRun
from playground.services.sessions import history
from playground.services.sub_agents.tree import Node, walk_with_names


@dataclass(frozen=True)
class ToolTime:
    sub_agent_id: int | None
    depth: int  # That of the message with the call.
    turn_depth: int  # Where its turn begins, since one reply can be several messages.
    step: int
    name: str
    started: datetime | None
    duration_ms: float
    has_failed: bool


def tool_times(branch: Branch, nodes: Sequence[Node]) -> list[ToolTime]:
    """Return the timed runs on the branch and on those of its sub-agents."""
    runs_by_call: dict[tuple[int, str], list[StoredToolRun]] = {}
    for run in branch.session.tool_runs.exclude(duration_ms=None).defer("output"):
        runs_by_call.setdefault((run.message_id, run.call_id), []).append(run)
    if not runs_by_call:
        return []
    times = []
    for each in (branch, *(node.branch for node, _, _ in walk_with_names(nodes))):
        for row in history.path_to(each.head_id):
            for step, call in enumerate(row.value.calls, row.steps_before + 1):
                # A sub-agent may share messages with its caller, who has then taken their runs.
                for run in runs_by_call.pop((row.pk, call.id), ()):
                    time = ToolTime(
                        sub_agent_id=each.sub_agent_id,
                        depth=row.depth,
                        turn_depth=row.turn_depth,
                        step=step,
                        name=call.qualified_name,
                        started=run.started,
                        duration_ms=run.duration_ms or 0,
                        has_failed=bool(run.exception),
                    )
                    times.append(time)
    return times
