"""How an attempt at better descriptions ended. It is stored as JSON under these field names."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal

from playground.core.jsontext import JsonObject
from playground.core.text import shorten
from playground.suites.comparison import Comparison, PairedCase

from .descriptions import Rewrite

Conclusion = Literal[
    "gain",
    "no-gain",
    "too-few",  # Too few held-out cases could be judged.
    "not-confused",  # No working case gave a reason to rewrite anything.
]


@dataclass(frozen=True)
class Proof:
    """What the chosen rewrite did on the held-out cases, against a baseline that ran beside it."""

    cases: int  # Those that were judged on both sides.
    rate_before: float | None
    rate_after: float | None
    summary: str
    caveats: list[str]
    fixed: list[JsonObject]  # {"prompt", "expected", "before", "after"}
    broken: list[JsonObject]
    added_tokens: int | None  # The input tokens of one request, if the provider counted them.

    @classmethod
    def of(cls, comparison: Comparison) -> "Proof":
        return cls(
            cases=len(comparison.paired),
            rate_before=comparison.rate_before,
            rate_after=comparison.rate_after,
            summary=f"{comparison.summary}. {comparison.chance_sentence}".strip(),
            caveats=comparison.caveats,
            fixed=[_changed_case(pair) for pair in comparison.fixed],
            broken=[_changed_case(pair) for pair in comparison.broken],
            added_tokens=_added_tokens(comparison),
        )


@dataclass(frozen=True)
class Outcome:
    conclusion: Conclusion
    candidates: list[str] = field(default_factory=list)  # What became of each, on the working cases.
    rewrite: Rewrite = field(default_factory=dict)  # The chosen candidate, if one was worth testing.
    proof: Proof | None = None

    @classmethod
    def from_json(cls, data: JsonObject) -> "Outcome":
        proof = Proof(**data["proof"]) if data["proof"] else None
        return cls(data["conclusion"], data["candidates"], data["rewrite"], proof)


def _changed_case(pair: PairedCase) -> JsonObject:
    return {
        "prompt": shorten(pair.case.prompt or pair.case.name or "(no prompt, only history)", 300),
        "expected": pair.case.tool,
        "before": pair.before[0].chosen,
        "after": pair.after[0].chosen,
    }


def _added_tokens(comparison: Comparison) -> int | None:
    differences = []
    for pair in comparison.paired:
        before = pair.before[0].verdict.input_tokens
        after = pair.after[0].verdict.input_tokens
        if before is not None and after is not None:
            differences.append(after - before)
    return round(fmean(differences)) if differences else None
