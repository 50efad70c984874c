"""The batches of one sector's outer space: the units for threads, ranks, checkpoints and sampling.

They are nodes of the tree in csrc/batches.pxi. The plan depends on the wave function alone, never
on the threads, ranks or memory, so a sum can be resumed with other resources.
"""

from dataclasses import dataclass

import numpy as np

from soici_cli.ci import _kernels
from soici_cli.ci.csfs import Sector
from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.sources import spin_orbit_sources

LEAF_WORK = 1.5e7  # roughly cycles: a leaf's numerators stay in cache
MOST_WORK = 2e9  # of a batch: about a second
SUMMED_BATCHES = 1024  # a node is split if it has more than this share of its sector's work
SAMPLED_BATCHES = 32768  # a sample needs many more, down to a quarter of a leaf
MEASURED_NODES = 2048  # at a time
SCREENED_WEIGHT = 1e-7  # above it, more and more of a block's excitations are variational


@dataclass(frozen=True)
class Batches:
    """Nodes in depth-first order: their paths (ended by -1), work, and guessed contribution."""

    paths: np.ndarray
    work: np.ndarray
    weight: np.ndarray


def particle_strengths(engine: Engine, states: Expansion) -> np.ndarray:
    """s_a, such that s_a s_b is typical of (ai|bj)² / ΔE. It only guides the sampling."""
    norb = engine.integrals.norb
    filled = np.zeros(norb)
    for sector, csfs in states.csfs.items():
        weights = (states.columns(sector) ** 2).sum(axis=1)
        leading = weights > 1e-5
        filled += weights[leading] @ csfs[leading].occupations(norb)
    filled = filled / len(states.energies) + 1e-6
    coulomb, exchange = engine.coulomb_exchange
    energies = np.diag(engine.integrals.h1) + (coulomb - exchange / 2) @ filled
    gaps = 0.5 + np.maximum(energies - energies @ filled / filled.sum(), 0)
    return (exchange - np.diag(np.diag(exchange))) @ filled / filled.sum() / np.sqrt(gaps) + 1e-6


def _block_weights(blocks: _kernels.Blocks, coefficients: np.ndarray) -> np.ndarray:
    squares = np.add.reduceat((coefficients**2).sum(axis=(1, 2)), blocks.starts[:-1])
    return squares / np.sqrt(1 + squares / SCREENED_WEIGHT)


def outer_space(
    engine: Engine, states: Expansion, target: Sector, strengths: np.ndarray
) -> _kernels.OuterSpace:
    energies = states.energies[states.layout.states(target)]
    electrons = engine.integrals.electrons
    space = _kernels.OuterSpace(engine.tables, electrons, target.two_s, energies, strengths)
    if target in states.csfs:
        blocks = _kernels.Blocks(states.csfs[target], target.two_s)
        columns = states.columns(target)[:, None]
        space.add(blocks, columns, _block_weights(blocks, columns), None, 0)
    for source in spin_orbit_sources(engine, states, target):
        blocks = _kernels.Blocks(states.csfs[source.sector], source.sector.two_s)
        scale = (source.operators[:, :electrons] ** 2).mean() / strengths.mean()
        weights = scale * _block_weights(blocks, source.coefficients)
        irrep = source.sector.irrep ^ target.irrep
        space.add(blocks, source.coefficients, weights, source.operators, irrep)
    return space


def tasks(paths: np.ndarray, work: np.ndarray, most: float) -> np.ndarray:
    """Where each task starts: a run of siblings with about `most` work or less."""
    parents = np.where(paths[:, 1:] >= 0, paths[:, :-1], -1)
    share = np.cumsum(work) // most
    new = (parents[1:] != parents[:-1]).any(axis=1) | (share[1:] != share[:-1])
    return np.concatenate([[0], 1 + np.flatnonzero(new), [len(paths)]]).astype("l")


def _children(
    engine: Engine, space: _kernels.OuterSpace, paths: np.ndarray, work: np.ndarray, depth: int
) -> Batches:
    """The children of some nodes at one depth. Each rank measures a run of the nodes."""
    world, threads = engine.runtime.world, engine.runtime.threads
    work = np.minimum(work, 1e30)
    mine = np.flatnonzero((np.cumsum(work) - work / 2) * world.size // work.sum() == world.rank)
    found = [(paths[:0], work[:0], work[:0])]
    for own in np.array_split(mine, 1 + len(mine) // MEASURED_NODES) if len(mine) else ():
        starts = tasks(paths[own], work[own], work[own].sum() / (8 * threads))
        sizes = space.measure(paths[own], starts, threads)
        parent, child = np.nonzero(sizes[:, 0])
        longer = paths[own][parent]
        longer[:, depth] = child
        found.append((longer, sizes[parent, 0, child], sizes[parent, 1, child]))
    pieces = [piece for share in world.gather(found) for piece in share]
    return Batches(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


def plan(engine: Engine, space: _kernels.OuterSpace, sampled: bool) -> Batches:
    """Split nodes level by level, until each is small enough or has under three free electrons."""
    electrons = engine.integrals.electrons
    nodes = Batches(np.full((1, electrons + 1), -1, np.int16), np.array([np.inf]), np.ones(1))
    count, limit = (SAMPLED_BATCHES, LEAF_WORK / 4) if sampled else (SUMMED_BATCHES, LEAF_WORK)
    done = []
    for depth in range(electrons + 1):
        fixed = np.where(nodes.paths >= 0, 1 + nodes.paths % 2, 0).sum(axis=1)
        large = (nodes.work > limit) & (electrons - fixed > 2)
        done.append((nodes.paths[~large], nodes.work[~large], nodes.weight[~large]))
        if not large.any():
            break
        nodes = _children(engine, space, nodes.paths[large], nodes.work[large], depth)
        if depth == 0:
            limit = min(max(nodes.work.sum() / count, limit), MOST_WORK)
    paths, work, weight = (np.concatenate(arrays) for arrays in zip(*done, strict=True))
    paths = np.ascontiguousarray(paths[:, : depth + 1])
    order = np.lexsort(paths.T[::-1])
    return Batches(paths[order], np.where(np.isinf(work), LEAF_WORK, work)[order], weight[order])
