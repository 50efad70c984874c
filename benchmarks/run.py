"""`make bench`: runs benchmarks one at a time, and prints each as a Markdown table."""

import json
import platform
import re
from collections.abc import Iterable
from pathlib import Path

import click

from benchmarks import dice
from benchmarks.suites import SUITES

BINARY = click.Path(exists=True, dir_okay=False, path_type=Path)


def record(folder: Path, name: str, title: str, rows: Iterable[dict[str, object]]) -> None:
    """Print a table, and keep it as JSON row by row."""
    click.echo(f"\n## {name}: {title}\n")
    table: list[dict[str, object]] = []
    for row in rows:
        table.append(row)
        (folder / f"{name}.json").write_text(json.dumps(table, indent=1, ensure_ascii=False))
    columns = list(dict.fromkeys(column for row in table for column in row))
    cells = [[str(row.get(column, "")) for column in columns] for row in table]
    for line in (columns, ["---"] * len(columns), *cells):
        click.echo(f"| {' | '.join(line)} |")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(["peers", *SUITES]))
@click.option("--dice", "wide", type=BINARY, help="A Dice binary, to run beside soici.")
@click.option("--dice-narrow", "narrow", type=BINARY, help="One built for at most 63 orbitals.")
@click.option("--zdice", "spin_orbit", type=BINARY, help="A ZDice2 binary.")
@click.option("--system", "systems", multiple=True, type=click.Choice(list(dice.SYSTEMS)))
@click.option("--output-dir", default="results/bench", type=click.Path(path_type=Path))
def main(
    names: tuple[str, ...], systems: tuple[str, ...], output_dir: Path, **binaries: Path | None
) -> None:
    """Run the benchmarks NAMES, or all of them. Nothing else should be running."""
    output_dir.mkdir(parents=True, exist_ok=True)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    click.echo(f"# {model[1] if model else platform.machine()}")
    peers = dice.Binaries(binaries["wide"], binaries["narrow"], binaries["spin_orbit"])
    for name in names or ["peers", *SUITES]:
        if name == "peers":
            rows = dice.compare(output_dir / name, peers, list(systems or dice.SYSTEMS))
            record(output_dir, name, "the same work as Dice, on one thread.", rows)
        else:
            record(output_dir, name, SUITES[name].__doc__ or "", SUITES[name](output_dir / name))


if __name__ == "__main__":
    main()
