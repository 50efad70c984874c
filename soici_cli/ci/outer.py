"""The references that reach one sector's outer space, packed for the ENPT2 kernels."""

import numpy as np

from soici_cli.ci import _kernels
from soici_cli.ci.csfs import Sector
from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.selection import weights
from soici_cli.ci.sources import spin_orbit_sources


def coarse(values: np.ndarray | float) -> np.ndarray:
    """Rounded up to a grid of ratio 2^(1/4), so that rounding errors do not change a sample."""
    return 2 ** (np.ceil(4 * np.log2(np.maximum(values, 1e-12)) - 0.37) / 4)


def amplitudes(states: Expansion, sector: Sector, blocks: _kernels.Blocks) -> np.ndarray:
    """The norm of each configuration's coefficients, in the manifold where it is largest."""
    squares = np.add.reduceat(weights(states, sector) ** 2, blocks.starts[:-1])
    return coarse(np.sqrt(squares.max(axis=1)))


def source_bytes(states: Expansion) -> int:
    return states.size * (100 + 24 * max(states.layout.width(sector) for sector in states.csfs))


def outer_space(engine: Engine, states: Expansion, target: Sector) -> _kernels.OuterSpace:
    energies = states.energies[states.layout.states(target)]
    space = _kernels.OuterSpace(engine.tables, engine.integrals.electrons, target.two_s, energies)

    def add(sector: Sector, coefficients: np.ndarray, operators: np.ndarray | None) -> None:
        blocks = _kernels.Blocks(states.csfs[sector], sector.two_s)
        sizes = amplitudes(states, sector, blocks)
        space.add(blocks, coefficients, sizes, operators, sector.irrep ^ target.irrep)

    if target in states.csfs:
        add(target, states.columns(target)[:, None], None)
    for source in spin_orbit_sources(engine, states, target):
        add(source.sector, source.coefficients, source.operators)
    return space
