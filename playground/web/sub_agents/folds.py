"""A sub-agent as it is folded under its call, for a stored branch and for a session file alike."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import QuerySet
from django.utils.functional import cached_property

from playground.models import Branch, Exchange, StoredMessage
from playground.services.sharing.comments import place_name, step_of
from playground.services.sub_agents import tree
from playground.transcript.sub_agents import EVIDENCE_LABELS, REASONS
from playground.web.responses import branch_url
from playground.web.runs.panes.listings import exchanges_of


@dataclass(frozen=True)
class Fold:
    """The counts of tokens, errors and warnings include those of the sub-agents inside it."""

    id: int
    message: StoredMessage  # The message that it hangs from.
    call_id: str
    evidence: str
    title: str
    branch: Branch  # In a file, it has only its settings and its findings.
    step_count: int
    exchanges: Sequence[Exchange]  # In the order of their numbers. They have no bodies.
    children: Sequence["Fold"]
    url: str = ""  # The address of its own page, if it has one.
    base: str = ""  # The address below which its steps are fetched.
    html: str = ""  # Its steps, on a page that can fetch nothing.

    @property
    def anchor(self) -> str:
        return f"sub-agent-{self.id}"

    @property
    def kind(self) -> str:
        return "Sub-agent" if self.call_id else "Side request"

    @property
    def place(self) -> str:
        return place_name(self.message, step_of(self.message, self.call_id))

    @property
    def severity(self) -> str:
        """The severity of its worst finding, or "" if it has only advice."""
        if self.error_count:
            return "error"
        return "warning" if self.warning_count else ""

    @property
    def label(self) -> str:
        return EVIDENCE_LABELS[self.evidence]

    @property
    def reason(self) -> str:
        return REASONS[self.evidence]

    @cached_property
    def with_nested(self) -> list["Fold"]:
        return list(walk([self]))

    @property
    def nested_count(self) -> int:
        return len(self.with_nested) - 1

    @cached_property
    def _all_exchanges(self) -> list[Exchange]:
        return [exchange for fold in self.with_nested for exchange in fold.exchanges]

    @property
    def tokens(self) -> int:
        counts = (
            each.usage.get(name) or 0
            for each in self._all_exchanges
            for name in ("input_tokens", "output_tokens")
        )
        return int(sum(counts))

    @property
    def duration_ms(self) -> float:
        """The time from its first request to the end of its last, or 0 if none was timed."""
        timed = [each for each in self.exchanges if each.duration_ms and each.is_start_known]
        if not timed:
            return 0
        start = min(each.started for each in timed)
        return max(
            (each.started - start) / timedelta(milliseconds=1) + (each.duration_ms or 0) for each in timed
        )

    @property
    def error_count(self) -> int:
        return sum(fold.branch.error_count for fold in self.with_nested)

    @property
    def warning_count(self) -> int:
        return sum(fold.branch.warning_count for fold in self.with_nested)

    @property
    def is_running(self) -> bool:
        return any(each.state == Exchange.State.OPEN for each in self._all_exchanges)

    @property
    def unanswered_state(self) -> str:
        """How its last request ended, such as "failed", if that gave no answer."""
        state = self.exchanges[-1].state if self.exchanges else ""
        return "" if state in (Exchange.State.OPEN, Exchange.State.ANSWERED) else state


def walk(folds: Sequence[Fold]) -> Iterator[Fold]:
    for fold in folds:
        yield fold
        yield from walk(fold.children)


@dataclass(frozen=True)
class Folds:
    """The folds of one branch, by the places where templates put them."""

    all: Sequence[Fold] = ()

    @property
    def with_findings(self) -> list[Fold]:
        return [fold for fold in self.all if fold.severity]

    @property
    def error_count(self) -> int:
        return sum(fold.error_count for fold in self.all)

    @property
    def warning_count(self) -> int:
        return sum(fold.warning_count for fold in self.all)

    @cached_property
    def by_call_id(self) -> dict[str, list[Fold]]:
        grouped = defaultdict(list)
        for fold in self.all:
            grouped[fold.call_id].append(fold)
        return dict(grouped)

    @cached_property
    def after_turn(self) -> dict[int, list[Fold]]:
        """The side requests, by the depth of their turn."""
        grouped = defaultdict(list)
        for fold in self.by_call_id.get("", ()):
            grouped[fold.message.turn_depth].append(fold)
        return dict(grouped)


def step_count(head: StoredMessage | None) -> int:
    return head.steps_before + len(head.value.calls) if head else 0


def _exchange_ids_below(nodes: Sequence[tree.Node]) -> list[int]:
    """Return the ids of the exchanges of these sub-agents, and of all those inside them."""
    branches = [node.branch for node in tree.walk(nodes)]
    ids = list(Exchange.objects.filter(branch__in=branches).values_list("pk", flat=True))
    for branch in branches:
        if branch.parent_id:
            ids += exchanges_of(branch).exclude(branch=branch).values_list("pk", flat=True)
    return ids


def exchanges_with_sub_agents(branch: Branch, nodes: Sequence[tree.Node]) -> QuerySet[Exchange]:
    """Select the exchanges of the branch and of its sub-agents, which are `nodes`."""
    return exchanges_of(branch) | Exchange.objects.filter(pk__in=_exchange_ids_below(nodes))


def stored_folds(branch: Branch) -> Folds:
    nodes = tree.of_branch(branch)
    if not nodes:
        return Folds()
    rows = Exchange.objects.filter(pk__in=_exchange_ids_below(nodes)).select_related("branch")
    exchanges = defaultdict(list)
    for row in rows.only("state", "started", "duration_ms", "usage", "branch__sub_agent").order_by("number"):
        exchanges[row.branch.sub_agent_id].append(row)

    def fold_of(node: tree.Node) -> Fold:
        return Fold(
            id=node.sub_agent.pk,
            message=node.message,
            call_id=node.call_id,
            evidence=node.sub_agent.evidence,
            title=node.sub_agent.title,
            branch=node.branch,
            step_count=step_count(node.branch.head),
            exchanges=exchanges[node.sub_agent.pk],
            children=[fold_of(child) for child in node.children],
            url=branch_url(node.branch),
            base=f"/sessions/{node.branch.session_id}/branches/{node.branch.pk}/",
        )

    return Folds([fold_of(node) for node in nodes])
