"""The rows of the result."""

from dataclasses import dataclass

HEAD = "| Measure | Figure | Baseline | Ratio | Target | Holds |\n|---|--:|--:|--:|---|---|"


@dataclass(frozen=True)
class Row:
    measure: str
    figure: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    holds: bool | None = None  # None for a figure that is only reported.

    def __str__(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.holds]
        return (
            f"| {' | '.join((self.measure, self.figure, self.baseline, self.ratio, self.target, verdict))} |"
        )


def amount(value: float, unit: str) -> str:
    decimals = 0 if isinstance(value, int) or value >= 100 else 1 if value >= 10 else 2
    return f"{value:,.{decimals}f} {unit}".strip()


def compared(measure: str, figure: float, baseline: float, unit: str, *, within: float | None = None) -> Row:
    ratio = figure / baseline
    cells = (measure, amount(figure, unit), amount(baseline, unit), f"{ratio:.2f}x")
    return Row(*cells) if within is None else Row(*cells, f"{within:g}x", ratio <= within)


def capped(measure: str, figure: float, unit: str, *, at_most: int, baseline: float | None = None) -> Row:
    beside = (amount(baseline, unit), f"{figure / baseline:.2f}x") if baseline else ("", "")
    return Row(measure, amount(figure, unit), *beside, amount(at_most, unit), figure <= at_most)
