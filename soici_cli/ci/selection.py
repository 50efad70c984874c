"""Ranking and pruning: how iCI chooses its variational space.

A CSF's coefficient is always the root mean square over a degenerate manifold,
sqrt(Tr(C†C) / N), which no rotation within the manifold changes. A spin-free manifold is taken
within its sector, since each sector is selected for its own states.
"""

from dataclasses import replace

import numpy as np

from soici_cli.ci import _kernels
from soici_cli.ci.csfs import Csfs, Sector
from soici_cli.ci.diagonalise import TOLERANCE, diagonalise
from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.records import pack_states, unpack_states
from soici_cli.ci.sources import reached_sectors, spin_orbit_sources
from soici_cli.ci.spaces import Space, carry, places, similarity
from soici_cli.runtime.context import DETAIL, Event

SIMILARITY = 0.95  # of two successive spaces, at which the selection ends
MAX_ROUNDS = 12
RANKING_BYTES = 250  # for each CSF of the next space, while it is found
APPROACH = (1e-2, 2e-3, 4e-4, 1e-4, 2e-5)  # one round each, on the way to a much smaller Cmin


def _averaging(states: Expansion, sector: Sector) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a sector: the manifold of each column, 1 / N of each column, each manifold's energy."""
    own = states.layout.states(sector)
    present, manifold_of = np.unique(states.manifolds[own], return_inverse=True)
    members = states.manifolds == present[:, None]
    if not states.spin_orbit:
        members &= np.isin(np.arange(members.shape[1]), own)
    sizes = members.sum(axis=1)
    return manifold_of.astype(np.intc), 1 / sizes[manifold_of], members @ states.energies / sizes


def weights(states: Expansion, sector: Sector) -> np.ndarray:
    """The root-mean-square coefficients [CSF, manifold] of a sector."""
    manifold_of, shares, energies = _averaging(states, sector)
    averaging = (manifold_of[:, None] == np.arange(len(energies))) * shares[:, None]
    return np.sqrt(states.columns(sector) ** 2 @ averaging)


def rank(
    engine: Engine, states: Expansion, cmin: float, spin_free: bool = True, spin_orbit: bool = False
) -> Space:
    """The space of the states, with the CSFs that pass the spin-free or the spin-orbit criteria."""
    tables, threads = engine.tables, engine.runtime.threads
    blocks = {s: _kernels.Blocks(csfs, s.two_s) for s, csfs in states.csfs.items()}
    own = {sector: engine.share(0, len(block)) for sector, block in blocks.items()}
    space = {}
    for target in reached_sectors(engine, states) if spin_orbit else states.csfs:
        engine.runtime.progress(Event(DETAIL, f"ranking from {states.size:,} CSFs"))
        manifold_of, shares, energies = _averaging(states, target)
        found = [np.empty((0, 2 * -(-engine.integrals.norb // 64) + 1), np.uint64)]
        if spin_free and target in blocks:
            found.append(
                _kernels.rank_spin_free(
                    tables, blocks[target], own[target], weights(states, target), energies, cmin,
                    threads,
                )
            )  # fmt: skip
        for source in (
            spin_orbit_sources(engine, states, target, states.columns) if spin_orbit else ()
        ):
            scaled = replace(source, coefficients=source.coefficients * np.sqrt(shares))
            found.append(
                _kernels.rank_spin_orbit(
                    tables, blocks[source.sector], own[source.sector], scaled, manifold_of,
                    energies, cmin, threads,
                )
            )  # fmt: skip
        found = engine.runtime.world.gather(np.concatenate(found))
        if target in blocks:
            found.append(states.csfs[target].rows())
        if len(rows := np.concatenate(found)):
            space[target] = Csfs.from_rows(_kernels.distinct_csfs(rows))
    return space


def prune(states: Expansion, cmin: float, spared: Space | None = None) -> Expansion:
    """Drop the CSFs whose coefficient is below Cmin in every manifold, unless they are `spared`.

    A Cmin so large that it would leave less than half of some state is lowered until it does not.
    """
    largest = {sector: weights(states, sector).max(axis=1) for sector in states.csfs}
    for sector, found in places(states.csfs, spared or {}).items():
        largest[sector][found >= 0] = np.inf
    while True:
        kept = states.keep_csfs({sector: values >= cmin for sector, values in largest.items()})
        if all(_least_weight(block.vectors, len(block.energies)) >= 0.5 for block in kept.blocks):
            return kept
        cmin /= 2


def _least_weight(vectors: dict[Sector, np.ndarray], count: int) -> float:
    flat = np.hstack([np.empty((count, 0)), *(v.reshape(count, -1) for v in vectors.values())])
    return float(np.linalg.eigvalsh(flat.conj() @ flat.T)[0])


def rough(cmin: float) -> float:
    """A residual norm that is enough for ranking and pruning.

    The residual is spread over many CSFs, so this settles each one to a small part of Cmin.
    """
    return min(max(10 * cmin, TOLERANCE), 1e-3)


def improve(
    hamiltonian: Hamiltonian,
    states: Expansion,
    cmin: float,
    spin_free: bool = True,
    spin_orbit: bool = False,
    spared: Space | None = None,
) -> Expansion:
    """One round: rank, diagonalise, prune."""
    space = rank(hamiltonian.engine, states, cmin, spin_free, spin_orbit)
    return prune(diagonalise(hamiltonian, carry(states, space), rough(cmin)), cmin, spared)


def select(
    hamiltonian: Hamiltonian,
    states: Expansion,
    cmin: float,
    start: float = 1.0,
    spin_orbit: bool = False,
    key: str | None = None,
) -> Expansion:
    """Rounds until the space settles, from states that were selected with the Cmin `start`.

    The result is pruned, and not yet diagonalised. Rounds are checkpointed under `key`.
    """
    runtime = hamiltonian.engine.runtime
    thresholds = [value for value in APPROACH if 2 * cmin < value < start / 2] + MAX_ROUNDS * [cmin]
    done = 0
    if key is not None and (record := runtime.store.load(key)) is not None:
        states, done = unpack_states(record, hamiltonian.engine.integrals), int(record["rounds"])
    for number, threshold in enumerate(thresholds[done:], done + 1):
        hamiltonian.make_room(RANKING_BYTES * states.size * min(8, 1.3 * start / threshold))
        start = threshold
        before, states = states, improve(hamiltonian, states, threshold, True, spin_orbit)
        if key is not None:
            runtime.progress(Event("selection", f"round {number}: {states.size:,} CSFs"))
        if threshold == cmin and similarity(before.csfs, states.csfs) >= SIMILARITY:
            break
        if key is not None:
            runtime.store.stage(key, {**pack_states(states), "rounds": np.array(number)})
    return states
