"""Our levels beside the paper's and the measured ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from soici_cli.analysis.level_warnings import whole_degeneracy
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

    @property
    def agrees(self) -> bool:
        return bool(self.ours and self.paper) and not self.differs

    @property
    def within_our_error(self) -> bool:
        """Whether the paper's value lies within the error of our extrapolation."""
        if not (self.ours and self.paper):
            return False
        return abs(self.ours.energy - self.paper.energy) <= (self.ours.error or 0)


def percent(value: Value, reference: float) -> float:
    return 100 * (value.energy / reference - 1)


def whole_levels(levels: Sequence[Record]) -> list[list[int]]:
    """The places of each level's parts. Orbitals of lower symmetry split a level of one J or Ω."""
    groups: list[list[int]] = []
    for place, level in enumerate(levels):
        momentum = level["momentum"]
        alike = [group for group in groups if levels[group[0]]["momentum"] == momentum]
        states = sum(levels[k]["degeneracy"] for k in [*alike[-1], place]) if alike else 0
        linear = " " in level["label"] or level["label"].startswith("Omega")
        if momentum and 0 < states <= whole_degeneracy(momentum, atom=not linear):
            alike[-1].append(place)
        else:
            groups.append([place])
    return groups


def level_means(levels: Sequence[Record], values: Sequence[float]) -> list[float]:
    """The mean of some values over the states of each whole level. There is one for each part."""
    return [
        fmean([values[k] for k in group], [levels[k]["degeneracy"] for k in group])
        for group in whole_levels(levels)
    ]


def _excited(levels: Sequence[Record]) -> list[tuple[str, Value]]:
    """The J or Ω of each whole level but the lowest, and its height above that."""
    heights = level_means(levels, [level["energy_cm"] for level in levels])
    errors = level_means(levels, [level["error_cm"] or 0 for level in levels])
    return [
        (
            levels[group[0]]["momentum"],
            Value(height - heights[0], None if levels[group[0]]["error_cm"] is None else error),
        )
        for group, height, error in zip(whole_levels(levels), heights, errors, strict=True)
    ][1:]


def compare(row: Row, record: Record) -> list[Comparison]:
    """Match each published level to the lowest unmatched excited level of the same J or Ω.

    Terms would not do, since strong coupling mixes them, nor would the order, since the J = 0 and
    J = 1 levels of Te nearly coincide. iSOiCI stands in for SOiCI.
    """
    comparisons = []
    for name, result in record["methods"].items():
        method, left = "soici" if name == "isoici" else name, _excited(result["levels"])
        for label, experiment in row.experiment.items():
            momentum = re.split(r"[A-Za-z ]+", label)[-1]
            ours = next((value for own, value in left if own == momentum), None)
            left = [other for other in left if other[1] is not ours]
            paper = row.paper.get(method, {}).get(label)
            comparisons.append(Comparison(row.name, method, label, ours, paper, experiment))
    return comparisons


def at_last_step(record: Record) -> Record:
    """The record with the levels of its last Cmin in place of the extrapolated ones."""
    methods = {}
    for name, result in record["methods"].items():
        pairs = zip(result["levels"], result["ladder"][-1]["levels_cm"], strict=True)
        methods[name] = {"levels": [level | {"energy_cm": energy} for level, energy in pairs]}
    return record | {"methods": methods}
