"""Runs a row, and keeps a small JSON record of it."""

import json
import platform
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measure import SOICI_PHASES, Run, measure
from soici_cli.runtime.files import replacing
from validation.rows import ROOT, Row

FORMAT_VERSION = 1
Record = dict[str, Any]

_LEVEL = "label momentum degeneracy energy_cm error_cm separate_error_cm spread_cm energy"
_STEP = "cmin csfs outer_csfs levels_cm variational_cpu_seconds pt2_cpu_seconds"


def current_commit() -> str:
    """The commit of the program, with a + if its source has changed since; empty outside git."""

    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True).stdout

    try:
        changed = git("status", "--porcelain", "soici_cli", "csrc")
        return git("rev-parse", "--short", "HEAD").strip() + "+" * bool(changed)
    except FileNotFoundError:
        return ""


def run_row(row: Row, folder: Path, threads: int, fresh: bool, memory: str | None = None) -> Record:
    """Run or resume `row` in `folder`. Raises RuntimeError unless the job finishes."""
    deck, commit = row.deck(), current_commit()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{row.name}.yaml").write_text(yaml.safe_dump(deck, sort_keys=False))
    resumed = not fresh and any(folder.glob(f"{row.name}.checkpoint/*.npz"))
    # The folder's own record is there only while the checkpoint holds that run and nothing more.
    earlier = read_record(folder, row.name) if resumed else None
    (folder / f"{row.name}.json").unlink(missing_ok=True)
    command = [sys.executable, "-m", "soici_cli", "run", f"{row.name}.yaml", "--json"]
    flags = ["--threads", threads, *(["--fresh"] if fresh else [])]
    flags += ["--memory", memory] if memory else []
    with open(folder / f"{row.name}.log", "w", encoding="utf-8") as log:
        run = measure([*command, *flags], folder, SOICI_PHASES, threads, "stderr", log)
    record = _record(deck, commit, run, threads, resumed)
    if earlier and _extends(record, earlier):
        record["cost"] = _joined(earlier["cost"], record["cost"])
    if earlier and (others := [one for one in commits(earlier) if one != commit]):
        record["earlier_commits"] = others
    write_record(folder, row.name, record)
    return record


def commits(record: Record) -> list[str]:
    """The versions that made a record, in order. A ladder may go on from an older checkpoint."""
    return [*record.get("earlier_commits", []), *filter(None, [record.get("commit")])]


def read_record(folder: Path, name: str) -> Record | None:
    """The record of a row, if it was run."""
    path = folder / f"{name}.json"
    if not path.exists():
        return None
    record = json.loads(path.read_text(encoding="utf-8"))
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(f"{path} has a newer format than {FORMAT_VERSION}")
    return record


def write_record(folder: Path, name: str, record: Record) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / f"{name}.json") as draft:
        draft.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _record(deck: dict[str, Any], commit: str, run: Run, threads: int, resumed: bool) -> Record:
    result = json.loads(run.output)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "format_version": FORMAT_VERSION,
        "commit": commit,
        "deck": deck,
        **_pick(result, "versions warnings space"),
        "orbitals": _pick(result["orbitals"], "energy method iterations"),
        "methods": {name: _method(method) for name, method in result["methods"].items()},
        "cost": {
            "processor": model[1] if model else platform.machine(),
            "threads": threads,
            "resumed": resumed,
            "wall_seconds": round(run.total.wall, 1),
            "cpu_seconds": round(run.total.cpu, 1),
            "peak_gb": round(run.total.peak, 2),
            "cpu_seconds_by_phase": {name: round(cost.cpu, 1) for name, cost in run.phases.items()},
        },
    }


def _extends(record: Record, earlier: Record) -> bool:
    """Whether a run only added rungs to the ladder of an earlier one, on the same processor."""
    deck, before = record["deck"], earlier["deck"]
    alike = record["cost"]["processor"] == earlier["cost"]["processor"]
    return alike and deck | {"cmin": deck["cmin"][: len(before["cmin"])]} == before


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """The cost of two runs, one after the other."""
    phases = Counter(first["cpu_seconds_by_phase"])
    phases.update(second["cpu_seconds_by_phase"])
    return first | {
        **{key: round(first[key] + second[key], 1) for key in ("wall_seconds", "cpu_seconds")},
        **{key: max(first[key], second[key]) for key in ("threads", "peak_gb")},
        "cpu_seconds_by_phase": {name: round(seconds, 1) for name, seconds in phases.items()},
    }


def _method(method: dict[str, Any]) -> dict[str, Any]:
    """The levels, and of each step the lowest state's energies and the largest sampling error."""
    return {
        "estimate": method["estimate"],
        "levels": [_pick(level, _LEVEL) for level in method["levels"]],
        "ladder": [
            _pick(step, _STEP)
            | {part: step[part][0] for part in ("variational", "pt2")}
            | {"pt2_error": max(step["pt2_error"])}
            for step in method["ladder"]
        ],
    }


def _pick(item: dict[str, Any], names: str) -> dict[str, Any]:
    return {name: item[name] for name in names.split()}
