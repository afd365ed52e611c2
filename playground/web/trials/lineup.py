"""The part of a form that says which variants to run and how often. Trials and suites share it."""

from dataclasses import asdict, dataclass
from functools import cached_property

from django.http import QueryDict

from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.core.text import sha256_hex
from playground.models import Branch, Membership, Provider
from playground.services.providers.endpoints import usable_providers
from playground.services.sessions import branches
from playground.services.trials.starting import Variant
from playground.trials.limits import MAX_VARIANTS
from playground.web.responses import int_param

from .expectation_rows import row_prefixes


@dataclass
class VariantRow:
    branch_id: int
    provider_id: int = 0  # 0 stands for the branch's own provider.
    model: str = ""


def lineup_json(variants: list[VariantRow], repeat: int, concurrency: int) -> JsonObject:
    """Returns what a trial runs and how often. It is stored, so its keys and its rows' must stay."""
    return {"variants": [asdict(row) for row in variants], "repeat": repeat, "concurrency": concurrency}


def posted_variants(data: QueryDict) -> list[VariantRow]:
    variants = [
        VariantRow(
            branch_id=int_param(data, f"{prefix}branch"),
            provider_id=int_param(data, f"{prefix}provider"),
            model=data.get(f"{prefix}model", ""),
        )
        for prefix in row_prefixes(data, "v", "branch")
    ]
    return variants[: MAX_VARIANTS + 1]  # One too many is kept, so that the limit is reported.


def stored_ticket(ticket: str) -> str:
    """A page sends a new ticket for each trial, so that a form that is sent twice starts only one."""
    return sha256_hex(ascii(ticket), 16) if ticket else ""


@dataclass
class LineupForm:
    actor: Membership
    branch: Branch
    variants: list[VariantRow]
    repeat: int
    concurrency: int

    @cached_property
    def branches(self) -> dict[int, Branch]:
        return {branch.pk: branch for branch, _ in branches.tree(self.branch)}

    @cached_property
    def providers(self) -> dict[int, Provider]:
        return {provider.pk: provider for provider in usable_providers(self.actor)}

    @property
    def model_choices(self) -> list[list[str]]:
        """For each variant, the models of its provider."""
        own_provider_ids = {pk: branch.provider_id or 0 for pk, branch in self.branches.items()}
        choices = []
        for row in self.variants:
            provider = self.providers.get(row.provider_id or own_provider_ids.get(row.branch_id, 0))
            choices.append(provider.model_names if provider else [])
        return choices

    def apply_action(self, action: str) -> None:
        """Does what a button asks: "add-variant", or one such as "remove-variant 2"."""
        verb, _, operand = action.partition(" ")
        if verb == "add-variant":
            self.variants.append(self._new_variant())
        elif verb == "remove-variant":
            index = int_param({"index": operand}, "index")
            del self.variants[index : index + 1]

    def _new_variant(self) -> VariantRow:
        """Returns a variant that the form lacks: the parent branch, another branch, or another provider."""
        branch_ids = sorted(self.branches, key=lambda pk: (pk != self.branch.parent_id, -pk))
        provider_ids = [pk for pk in reversed(self.providers) if pk != self.branch.provider_id]
        candidates = [VariantRow(branch_id) for branch_id in branch_ids]
        candidates += [VariantRow(self.branch.pk, provider_id) for provider_id in provider_ids]
        return next((row for row in candidates if row not in self.variants), VariantRow(self.branch.pk))

    def resolve_variant(self, row: VariantRow) -> Variant:
        if row.branch_id not in self.branches or row.provider_id not in (0, *self.providers):
            raise InputError("A variant's branch or provider no longer exists.")
        return Variant(self.branches[row.branch_id], self.providers.get(row.provider_id), row.model)
