"""Our levels beside the paper's and the measured ones."""

import re
from dataclasses import dataclass

from validation.records import Record
from validation.rows import Row, Value

METHODS = {"soici": "SOiCI", "iciso": "iCISO"}


@dataclass(frozen=True)
class Comparison:
    """One level by one method. `ours` is None where the run has no level of that J or Ω."""

    row: str
    method: str
    level: str
    ours: Value | None
    paper: Value | None
    experiment: float

    @property
    def differs(self) -> bool:
        """Whether |ours - paper| > max(1% of the paper's value, its stated error, 2 cm⁻¹)."""
        if not (self.ours and self.paper):
            return False
        allowed = max(0.01 * self.paper.energy, self.paper.error or 0, 2)
        return abs(self.ours.energy - self.paper.energy) > allowed


def percent(value: Value, reference: float) -> float:
    return 100 * (value.energy / reference - 1)


def compare(row: Row, record: Record) -> list[Comparison]:
    """Match each published level to the lowest unmatched excited level of the same J or Ω.

    Terms would not do, since strong coupling mixes them, nor would the order, since the J = 0 and
    J = 1 levels of Te nearly coincide. iSOiCI stands in for SOiCI.
    """
    comparisons = []
    for name, result in record["methods"].items():
        method, left = "soici" if name == "isoici" else name, result["levels"][1:]
        for label, experiment in row.experiment.items():
            momentum = re.split(r"[A-Za-z ]+", label)[-1]
            level = next((level for level in left if level["momentum"] == momentum), None)
            left = [other for other in left if other is not level]
            ours = Value(level["energy_cm"], level["error_cm"]) if level else None
            paper = row.paper.get(method, {}).get(label)
            comparisons.append(Comparison(row.name, method, label, ours, paper, experiment))
    return comparisons
