"""Starts a suite: a trial whose cells each have a case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.models import Branch, LibraryTool, Membership, Trial, TrialCase, TrialCell, TrialVariant
from playground.models.fields import clean_label
from playground.services.access import Need, require
from playground.services.events import changing
from playground.services.tools import references, session_tools
from playground.services.trials import starting
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.suites.expecting import expectations_of
from playground.transcript import codec
from playground.trials.limits import DEFAULT_CONCURRENCY, MAX_SUITE_RUNS


@dataclass(frozen=True)
class RewrittenVariant(Variant):
    """A variant that sends other definitions of some tools. They do not become versions of those tools."""

    definitions: Mapping[str, JsonObject] = field(default_factory=dict)  # By the tool's name.
    name: str = ""  # By default the branch's.


def check_limits(case_count: int, variant_count: int, repeat: int, concurrency: int, scope: str) -> None:
    if not case_count:
        raise InputError("There is no case to run.")
    if scope not in Trial.Scope.values:
        raise InputError("A case runs one turn or the whole loop.")
    starting.check_limits(variant_count, case_count * repeat, concurrency, MAX_SUITE_RUNS)


def _rewrite_tools(actor: Membership, pattern: Branch, definitions: Mapping[str, JsonObject]) -> None:
    """An exchange names the versions that it sent, so each definition becomes an unlisted tool of its own."""
    for use in session_tools.enabled_uses_of(pattern):
        if use.name not in definitions:
            continue
        original = use.version.tool
        rewritten = replace(use.version.value, definition=definitions[use.name])
        (use.version,) = session_tools.create_tools(actor, [rewritten], listed=False)
        LibraryTool.objects.filter(pk=use.version.tool_id).update(mocks=original.mocks, bound=original.bound)
        use.save(update_fields=["version"])


def _add_variant(
    actor: Membership, trial: Trial, variant: Variant, cases: Sequence[Case]
) -> tuple[TrialVariant, list[list[JsonObject]]]:
    """Returns the stored variant, and the expectations of each case in the names that the variant uses."""
    pattern = starting.fork_pattern(actor, variant.branch, 0)
    starting.apply_variant(pattern, variant)
    provider = starting.ready_provider(actor, pattern)
    renames = references.renames_on(pattern, trial.branch)
    if isinstance(variant, RewrittenVariant):
        _rewrite_tools(actor, pattern, variant.definitions)
        pattern.name = clean_label(variant.name) or pattern.name
    # These describe the branch's own conversation, of which a case sends nothing.
    pattern.context = None
    pattern.read_as_data = {}
    pattern.expectations = []
    pattern.save()
    stored = TrialVariant.objects.create(
        trial=trial,
        pattern=pattern,
        provider_name=provider.name,
        names_in_cases={rename.name: name for name, rename in renames.items() if rename.name != name},
    )
    return stored, [references.renamed_expectations(expectations_of(case), renames) for case in cases]


def start_suite(
    actor: Membership,
    branch: Branch,
    cases: Sequence[Case],
    variants: Sequence[Variant],
    repeat: int = 1,
    concurrency: int = DEFAULT_CONCURRENCY,
    scope: str = Trial.Scope.TURN,
    ticket: str = "",
    *,
    kind: str = Trial.Kind.SUITE,
) -> Trial:
    """Starts a trial that runs each case on each variant. The cases name the tools as `branch` does.

    The caller leaves out faulty cases. If a trial was started with this ticket already, that is returned.
    """
    require(actor, Need.WRITE)
    check_limits(len(cases), len(variants), repeat, concurrency, scope)
    with changing(branch):
        if existing := starting.started_with(branch, ticket):
            return existing
        trial = starting.create_trial(actor, branch, kind, scope, concurrency, ticket)
        copies = TrialCase.objects.bulk_create(
            TrialCase(trial=trial, data=codec.to_json(case)) for case in cases
        )
        added = [_add_variant(actor, trial, variant, cases) for variant in variants]
        # Every case runs on every variant before any is repeated, so a cancelled trial still compares them.
        turns = list(enumerate(copies)) * repeat
        cells = TrialCell.objects.bulk_create(
            TrialCell(
                trial=trial, variant=variant, number=number, case=case, expectations=expectations[index]
            )
            for number, (index, case) in enumerate(turns, 1)
            for variant, expectations in added
        )
        starting.announce(actor, trial, len(cells))
    return trial


def save_lineup(trial: Trial, lineup: JsonObject) -> None:
    """Keeps the form that started the trial, for the next run to start from."""
    Trial.objects.filter(pk=trial.pk).update(lineup=lineup)
