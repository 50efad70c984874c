"""The tables of docs/validation.md that span several rows: the counts, and the paper's ladders."""

from collections.abc import Iterator, Mapping, Sequence

from soici_cli.deck.reader import load_deck
from soici_cli.report.text.tables import cmin_text
from validation.comparison import compare, level_means
from validation.records import Record
from validation.rows import Row

Line = dict[str, str]
HINDSIGHT = "†"


def _agreeing(rows: Sequence[Row], records: Mapping[str, Record]) -> str:
    found = [item for row in rows for item in compare(row, records[row.name]) if item.paper]
    agree = sum(item.ours is not None and not item.differs for item in found)
    return f"{agree} of {len(found)}" if found else ""


def _reaches_paper(row: Row, record: Record) -> bool:
    return record["deck"]["cmin"][-1] <= load_deck(row.path).cmin[-1]


def count_lines(rows: Sequence[Row], records: Mapping[str, Record]) -> Iterator[Line]:
    """For each of the paper's tables, and for all: what has run, how far, and what agrees."""
    own = [row for row in rows if row.paper]
    tables = {row.table: [other for other in own if other.table == row.table] for row in own}
    for title, members in (tables | {"**All**": own}).items():
        done = [row for row in members if row.name in records]
        yield {
            "The paper's tables": title,
            "Rows run": f"{len(done)} of {len(members)}",
            "To the paper's last Cmin": str(sum(_reaches_paper(r, records[r.name]) for r in done)),
            "Values that agree": _agreeing([r for r in done if not r.hindsight], records),
            f"In rows marked {HINDSIGHT}": _agreeing([r for r in done if r.hindsight], records),
        }


def step_lines(rows: Sequence[Row], records: Mapping[str, Record]) -> Iterator[Line]:
    """Our SOiCI steps beside those that the paper prints, at equal Cmin."""
    for row in rows:
        result = records.get(row.name, {}).get("methods", {}).get("soici", {})
        ladder = result.get("ladder", [])
        shared = [step for step in ladder if step["cmin"] in row.steps and "variational" in step]
        for number, step in enumerate(shared):
            pt2, total, splitting = row.steps[step["cmin"]]
            ours = step["variational"] + step["pt2"]
            lower, upper, *_ = level_means(result["levels"], step["levels_cm"])
            yield {
                "Row": "" if number else row.name,
                "Cmin": cmin_text(step["cmin"]),
                "ENPT2 / mEh": f"{1e3 * step['pt2']:.2f}",
                "Paper's ENPT2": f"{1e3 * pt2:.2f}",
                "Total / Eh": f"{ours:.5f}",
                "Above the paper's / mEh": f"{1e3 * (ours - total):.2f}",
                "Splitting": f"{upper - lower:.1f}",
                "Paper's splitting": f"{splitting:g}",
            }
