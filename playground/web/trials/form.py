"""The form that plans a trial. The page posts all of it with every change and every button."""

from dataclasses import dataclass
from functools import cached_property

from django.http import QueryDict

from playground.core.errors import Conflict
from playground.core.jsontext import Json, JsonObject
from playground.core.text import sha256_hex
from playground.mocks.parameters import properties_of
from playground.models import Branch, Membership, Trial
from playground.services.tools import references, session_tools
from playground.services.trials import hand_offs, plans, results, starting
from playground.services.trials.plans import TrialPlan
from playground.transcript.messages import Message
from playground.trials.limits import DEFAULT_CONCURRENCY
from playground.web.responses import int_param

from . import expectation_rows
from .expectation_actions import apply_expectation_action
from .expectation_rows import ExpectationRow
from .lineup import LineupForm, VariantRow, lineup_json, posted_variants, stored_ticket

_DEFAULT_REPEAT = 10
_MAX_START_CHOICES = 200


@dataclass(frozen=True)
class Forecast:
    """What a trial would send, which the form shows before anything is paid for."""

    variant_lines: list[str]
    runs: int
    likely_requests: int  # This assumes that each run is as long as the longest of the branches' own.
    max_requests: int


def _plan_digest(branch: Branch) -> str:
    return sha256_hex(ascii((branch.trial_plan, branch.expectations)), 16)


def _current_lineup(branch: Branch) -> JsonObject:
    """Returns the saved lineup, or else the branch alone with the numbers of the session's last trial."""
    if saved := branch.trial_plan.get("lineup"):
        return dict(saved)
    variants = [VariantRow(branch.pk)]
    last_trial = results.plain_trials(branch.session_id).first()
    if last_trial is None:
        return lineup_json(variants, _DEFAULT_REPEAT, DEFAULT_CONCURRENCY)
    repeat = last_trial.cells.count() // last_trial.variants.count()
    return lineup_json(variants, repeat, last_trial.concurrency)


def _start_label(message: Message) -> str:
    if message.results:
        return "the results"
    if message.calls:
        return "the unanswered call"
    one_line = " ".join(message.text[:200].split())
    return one_line[:70] or message.role


@dataclass
class TrialForm(LineupForm):
    plan: TrialPlan
    start: int
    scope: str
    expectations: list[ExpectationRow]
    seen_digest: str  # The digest of the saved plan that the page last saw. It reveals an edit elsewhere.
    is_from_cut_off_run: bool = False  # Whether the expectations have just been made from such a run.

    @staticmethod
    def from_branch(actor: Membership, branch: Branch) -> "TrialForm":
        plan = TrialPlan(branch)
        lineup = _current_lineup(branch)
        schemas = session_tools.parameters_by_name(branch)
        return TrialForm(
            actor=actor,
            branch=branch,
            plan=plan,
            start=plan.start,
            scope=plan.scope,
            expectations=expectation_rows.from_expectations(branch.expectations, schemas),
            variants=[VariantRow(**row) for row in lineup["variants"]],
            seen_digest=_plan_digest(branch),
            repeat=lineup["repeat"],
            concurrency=lineup["concurrency"],
        )

    @staticmethod
    def from_post(actor: Membership, branch: Branch, data: QueryDict) -> "TrialForm":
        return TrialForm(
            actor=actor,
            branch=branch,
            plan=TrialPlan(branch),
            start=int_param(data, "start"),
            scope=data.get("scope", ""),
            expectations=expectation_rows.from_post(data),
            variants=posted_variants(data),
            seen_digest=data.get("seen", ""),
            repeat=int_param(data, "repeat"),
            concurrency=int_param(data, "concurrency"),
        )

    @cached_property
    def schemas(self) -> dict[str, Json]:
        return session_tools.parameters_by_name(self.branch)

    @cached_property
    def arguments_by_tool(self) -> dict[str, list[str]]:
        """The names of the arguments of each tool that a run may meet."""
        uses = self.plan.uses_from(self.start)
        return {use.name: list(properties_of(self.schemas.get(use.name))) for use in uses}

    @property
    def expectation_warnings(self) -> list[str]:
        """A sentence for each expectation that names a tool or a parameter which the branch lacks."""
        warnings = []
        for number, row in enumerate(self.expectations, 1):
            paths = [condition.argument for condition in row.conditions]
            if warning := references.dangling_names(self.schemas, row.tool_names, paths):
                warnings.append(f"Expectation {number}: {warning}")
        return warnings

    @property
    def start_choices(self) -> list[tuple[int, str]]:
        """The latest possible starts and the chosen one, each with its label."""
        depths = set(self.plan.possible_starts[-_MAX_START_CHOICES:])
        if self.start in self.plan.possible_starts:
            depths.add(self.start)
        return [(depth, _start_label(self.plan.messages[depth - 1])) for depth in sorted(depths)]

    @property
    def has_own_run(self) -> bool:
        """Whether the branch goes on past the start, so that expectations can be made from it."""
        return 0 < self.start < len(self.plan.rows)

    def apply_action(self, action: str) -> None:
        """Does what a button asks, such as "suggest" or "remove-variant 2"."""
        match action.partition(" ")[0]:
            case "suggest":
                suggested = plans.suggest_expectations(self.branch, self.start, self.scope)
                self.expectations = expectation_rows.from_expectations(suggested, self.schemas)
                self.is_from_cut_off_run = self.plan.is_own_run_cut_off(self.start, self.scope)
            case "add-variant" | "remove-variant":
                super().apply_action(action)
            case _:
                apply_expectation_action(self.expectations, action, self.arguments_by_tool)

    def save(self) -> None:
        """Saves the whole form on the branch."""
        if self.seen_digest != _plan_digest(self.branch):
            raise Conflict(
                "Someone changed these expectations or variants, here or in another tab. Reload to see them."
            )
        expectations = [
            row.to_expectation(position, self.schemas) for position, row in enumerate(self.expectations, 1)
        ]
        plans.save(self.actor, self.branch, self.start, self.scope, expectations)
        self.seen_digest = _plan_digest(self.branch)
        lineup = lineup_json(self.variants, self.repeat, self.concurrency)
        if lineup != _current_lineup(self.branch):
            plans.save_lineup(self.actor, self.branch, lineup)
            self.seen_digest = _plan_digest(self.branch)

    def forecast(self) -> Forecast:
        """Raises InputError for a trial that cannot start."""
        starting.check_limits(len(self.variants), self.repeat, self.concurrency)
        lines = []
        likely_requests_per_run = 1
        max_requests = 0
        for row in self.variants:
            variant = self.resolve_variant(row)
            variant_plan = TrialPlan(variant.branch)
            start = starting.variant_start(variant_plan, self.plan, self.start)
            step_setup = variant_plan.setups.at(start)
            branch = starting.variant_branch(variant, step_setup)
            provider = starting.ready_provider(self.actor, branch)
            target = results.describe_target(branch, provider.name)
            lines.append(f"{branch.name} from message {start}, on {target}")
            if step_setup and step_setup.note:
                lines.append(step_setup.note)
            if self.scope == Trial.Scope.LOOP:
                for names in hand_offs.depths_after(variant_plan, start).values():
                    lines.append(f"A run that calls {', '.join(names)} hands off as the program did.")
            max_requests += self.repeat * results.max_requests_per_run(branch, self.scope)
            replies = sum(message.role == "assistant" for message in variant_plan.own_run(start, self.scope))
            likely_requests_per_run = max(likely_requests_per_run, replies)
        runs = len(self.variants) * self.repeat
        return Forecast(lines, runs, min(likely_requests_per_run * runs, max_requests), max_requests)

    def start_trial(self, ticket: str) -> Trial:
        variants = [self.resolve_variant(row) for row in self.variants]
        return starting.start_trial(
            self.actor, self.branch, variants, self.repeat, self.concurrency, stored_ticket(ticket)
        )
