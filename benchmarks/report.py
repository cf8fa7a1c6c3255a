"""Prints a benchmark's figures beside their targets."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console
from rich.table import Table


@dataclass(frozen=True)
class Row:
    what: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)

    @property
    def target(self) -> str:
        bounds = [("≥", self.at_least), ("≤", self.at_most)]
        text = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        return text if self.met else f"{text} MISSED"


def report(title: str, rows: list[Row]) -> bool:
    """Print the rows, and say whether all met their targets."""
    table = Table("", "Measured", "Target", "", title=title, title_justify="left", box=None)
    for row in rows:
        number = f"{row.value:,.0f}" if abs(row.value) >= 1000 else f"{row.value:.3g}"
        table.add_row(row.what, f"{number} {row.unit}", row.target, row.detail)
    console = Console(markup=False, width=140)
    console.print(table)
    console.print()
    return all(row.met for row in rows)


def spread(turns: Sequence[float]) -> str:
    """The detail beside a median."""
    return f"{min(turns):.3g} to {max(turns):.3g} in {len(turns)} turns"
