"""Expansions as the plain arrays that a checkpoint holds."""

import numpy as np

from soici_cli.ci.csfs import Csfs, Sector
from soici_cli.ci.expansion import Block, Expansion
from soici_cli.runtime.context import Record


def pack_states(states: Expansion) -> dict[str, np.ndarray]:
    record = {"sectors": np.array(list(states.csfs))}
    for i, csfs in enumerate(states.csfs.values()):
        record[f"csfs_{i}"] = csfs.rows()
    for b, block in enumerate(states.blocks):
        record[f"energies_{b}"] = block.energies
        for i, sector in enumerate(states.csfs):
            if sector in block.vectors:
                record[f"vectors_{b}_{i}"] = block.vectors[sector]
    return record


def unpack_states(record: Record, like: Expansion) -> Expansion:
    """The saved states, which have the species and manifolds of `like`."""
    sectors = [Sector(*map(int, pair)) for pair in record["sectors"]]
    blocks = tuple(
        Block(
            block.species,
            record[f"energies_{b}"],
            block.manifolds,
            {
                s: record[name]
                for i, s in enumerate(sectors)
                if (name := f"vectors_{b}_{i}") in record
            },
        )
        for b, block in enumerate(like.blocks)
    )
    return Expansion(
        {s: Csfs.from_rows(record[f"csfs_{i}"]) for i, s in enumerate(sectors)}, blocks
    )
