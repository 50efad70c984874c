"""The rows of the validation: a deck, its settings for two cores, and the published levels.

rows.csv holds the settings: `cmin` and `pt2_error` replace the deck's, and `aids` may list
`natural` (orbitals) and `isoici` (for soici). `minutes` is a rough CPU time. It orders the rows,
and `make test-slow` runs again those of 1 or less.

trials.yaml holds the trials: rows that differ from the paper, with one setting changed.
"""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from soici_cli.deck.reader import load_deck

FOLDER = Path(__file__).parent
ROOT = FOLDER.parent
AIDS = {"natural", "isoici"}
TRIAL = "-trial"  # ends the name of a row's trial


@dataclass(frozen=True)
class Value:
    """A level in cm⁻¹, with its error where that is known."""

    energy: float
    error: float | None = None


@dataclass(frozen=True)
class Row:
    """`paper` goes by method and then level, `experiment` by level, and `steps` by Cmin.

    published.yaml explains `steps` and `hindsight`. A trial has `changes` to the keys of the deck's
    sections, and says in `change` what they mean.
    """

    name: str
    table: str
    minutes: float
    cmin: tuple[float, ...]
    pt2_error: float
    aids: frozenset[str]
    paper: dict[str, dict[str, Value]]
    experiment: dict[str, float]
    steps: dict[float, list[float]]
    hindsight: bool
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)
    change: str = ""

    @property
    def path(self) -> Path:
        by_rule = "atoms" if self.table.startswith("Atoms") else "diatomics"
        name = self.name.removesuffix(TRIAL)
        return ROOT / "inputs" / ("paper" if self.paper else by_rule) / f"{name}.yaml"

    def deck(self) -> dict[str, Any]:
        """The deck's keys, with this row's settings."""
        deck = yaml.safe_load(self.path.read_text(encoding="utf-8"))
        deck["cmin"] = list(self.cmin)
        deck["pt2"] = {"error": self.pt2_error}
        if "natural" in self.aids:
            deck["correlate"] = deck.get("correlate", {}) | {"natural_orbitals": True}
        if "isoici" in self.aids:
            methods = load_deck(self.path).method
            deck["method"] = ["isoici" if name == "soici" else name for name in methods]
        for section, keys in self.changes.items():
            changed = deck.get(section, {}) | keys
            deck[section] = {key: value for key, value in changed.items() if value is not None}
        return deck


def load_rows() -> dict[str, Row]:
    """Every row by name, in the order of the page."""
    published = yaml.safe_load((FOLDER / "published.yaml").read_text(encoding="utf-8"))
    with open(FOLDER / "rows.csv", encoding="utf-8", newline="") as file:
        settings = {line["name"]: line for line in csv.DictReader(file, restval="")}
    rows = {}
    for table, members in published["tables"].items():
        for name, paper in members.items():
            line, experiment = settings[name], published["experiment"][name.partition("_")[0]]
            aids = frozenset(line["aids"].split())
            if unknown := aids - AIDS:
                raise ValueError(f"rows.csv, {name}: unknown aids {sorted(unknown)}")
            rows[name] = Row(
                name=name,
                table=table,
                minutes=float(line["minutes"]),
                cmin=tuple(map(float, line["cmin"].split())),
                pt2_error=float(line["pt2_error"]),
                aids=aids,
                paper={
                    method: dict(zip(experiment, map(_value, values), strict=True))
                    for method, values in paper.items()
                },
                experiment=experiment,
                steps=published["steps"].get(name, {}),
                hindsight=name in published["hindsight"],
            )
    return rows


def load_trials(rows: Mapping[str, Row]) -> dict[str, Row]:
    """The trials of some rows, by their own names."""
    listed = yaml.safe_load((FOLDER / "trials.yaml").read_text(encoding="utf-8"))
    return {
        name + TRIAL: replace(
            rows[name], **trial | {"name": name + TRIAL, "cmin": tuple(trial["cmin"])}
        )
        for name, trial in listed.items()
        if name in rows
    }


def _value(printed: int | str) -> Value:
    """From `398` or `398(1)`."""
    return Value(*map(float, str(printed).rstrip(")").split("(")))
