"""The scalar multiplets of a problem, sorted into terms, with their total angular momentum."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from soici_cli.ci.csfs import Csfs, Wavefunction
from soici_cli.ci.densities import average_densities, operator_matrices, spin_operator_matrices
from soici_cli.ci.states import Root, ScalarStates
from soici_cli.hamiltonian.integrals import Integrals
from soici_cli.methods.ladder import Problem
from soici_cli.methods.rotations import Rotations
from soici_cli.methods.run import scalar_multiplets
from soici_cli.methods.terms import Term, reflection_sign
from soici_cli.runtime.context import Runtime
from soici_cli.symmetry.point_group import PointGroup

LEADING_COEFFICIENT = 2e-3
MOST_FURTHER_ORBITALS = 20


@dataclass(frozen=True)
class Multiplets:
    """Every spin component of the scalar states.

    Attributes:
        term_of: For each component, its place in `terms`.
        momentum_states: Eigenvectors of J² (atoms) or J_z² (linear molecules) over the components,
            as columns. They span the terms of which the deck asks for every member.
        two_j: Twice the J or Ω of each of those.
    """

    wavefunction: Wavefunction
    terms: tuple[Term, ...]
    term_of: np.ndarray
    momentum_states: np.ndarray
    two_j: np.ndarray


def find_multiplets(problem: Problem, rotations: Rotations | None, runtime: Runtime) -> Multiplets:
    """Solve for cheap scalar states, and join those that L connects into terms."""
    states, wavefunction = scalar_multiplets(problem, runtime)
    roots, group = states.roots, problem.integrals.group
    sizes = [root.sector.two_s + 1 for root in roots]
    root_of = np.repeat(np.arange(len(roots)), sizes)
    if rotations is None:
        terms = [_term([root], "", group) for root in roots]
        none = np.zeros((len(root_of), 0))
        return Multiplets(wavefunction, _numbered(terms), root_of, none, np.zeros(0, int))

    orbital = operator_matrices(wavefunction, -1j * rotations.generators, runtime)
    highest = np.cumsum(sizes) - sizes
    linked = np.abs(orbital[:, highest][:, :, highest]).max(axis=0) > 0.3
    count, term_of_root = connected_components(linked, directed=False)
    terms, whole = [], np.zeros(count, bool)
    for term in range(count):
        members = [roots[k] for k in np.flatnonzero(term_of_root == term)]
        squared = _momentum_squared(states, members[0], problem.integrals, rotations, runtime)
        number, letter = rotations.whole_number(squared), ""
        if number is not None:
            letter = _letter(number, group, members[0], rotations)
            whole[term] = len(members) == rotations.degeneracy(number)
        terms.append(_term(members, letter, group))

    spin = spin_operator_matrices(wavefunction, np.eye(wavefunction.norb)[None], runtime)[0]
    kept = np.flatnonzero(whole[term_of_root[root_of]])
    total = (orbital + np.tensordot(rotations.axes, spin, 1))[:, kept][:, :, kept]
    values, vectors = np.linalg.eigh((total @ total).sum(axis=0))
    odd = problem.integrals.electrons % 2
    two_j = 2 * np.rint(rotations.quantum_number(values) - odd / 2).astype(int) + odd
    momentum_states = np.eye(len(root_of))[:, kept] @ vectors
    return Multiplets(wavefunction, _numbered(terms), term_of_root[root_of], momentum_states, two_j)


def _letter(number: int, group: PointGroup, root: Root, rotations: Rotations) -> str:
    """The spatial part of a term symbol."""
    letter, irrep = rotations.letters[number].capitalize(), group.irreps[root.sector.irrep]
    if rotations.spherical:
        return letter
    parity = irrep[-1] if irrep.endswith(("g", "u")) else ""
    return letter + parity + (reflection_sign(group.name, irrep) if number == 0 else "")


def _term(members: list[Root], letter: str, group: PointGroup) -> Term:
    irreps = tuple(group.irreps[root.sector.irrep] for root in members)
    multiplicity = members[0].sector.two_s + 1
    symbol = f"{multiplicity}{letter or '+'.join(sorted(set(irreps)))}"
    return Term(symbol, symbol, multiplicity, irreps, float(np.mean([r.energy for r in members])))


def _numbered(terms: list[Term]) -> tuple[Term, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for term in terms:
        seen[term.symbol] += 1
        suffix = f"({seen[term.symbol]})" if seen[term.symbol] > 1 else ""
        numbered.append(replace(term, name=term.symbol + suffix))
    return tuple(numbered)


def _momentum_squared(
    states: ScalarStates, root: Root, integrals: Integrals, rotations: Rotations, runtime: Runtime
) -> float:
    """<L²> = Σ (l²)_pq γ_pq + Σ l_pq·l_rs Γ_pqrs, from a root's leading CSFs.

    The matrices of L between the roots would not do: where the deck leaves out members of a term,
    they make a Δ state look like Σ, or three members of a D term like P. Only the orbitals that the
    leading CSFs occupy enter, which keeps Γ small.
    """
    vector = states.vectors[root.sector][:, root.index]
    rows = np.flatnonzero(np.abs(vector) > LEADING_COEFFICIENT)
    rows = rows[np.argsort(-np.abs(vector[rows]), kind="stable")]
    occupations = states.csfs[root.sector][rows].occupations(integrals.norb)
    reached = np.logical_or.accumulate(occupations > 0).sum(axis=1)
    count = np.count_nonzero(reached <= reached[0] + MOST_FURTHER_ORBITALS)
    rows, used = rows[:count], np.flatnonzero(occupations[:count].any(axis=0))

    shells = occupations[:count, None, used] == np.array([1, 2])[:, None]
    shells = np.pad(shells, ((0, 0), (0, 0), (0, -len(used) % 64)))
    words = np.ascontiguousarray(np.packbits(shells, axis=2, bitorder="little")).view(np.uint64)
    leading = ScalarStates(
        roots=(replace(root, index=0, weight=1.0),),
        csfs={root.sector: Csfs(words, states.csfs[root.sector].steps[rows])},
        vectors={root.sector: vector[rows, None] / np.linalg.norm(vector[rows])},
        gap=states.gap,
    )
    pairs = len(used) * (len(used) + 1) // 2
    space = replace(
        integrals,
        h1=np.zeros((len(used), len(used))),
        eri=np.zeros(pairs * (pairs + 1) // 2),
        orbital_irreps=integrals.orbital_irreps[used],
        soc=None,
    )
    rdm1, rdm2 = average_densities(leading, space, runtime)
    assert rdm2 is not None
    generators = rotations.generators[:, used][:, :, used]
    two_particle = np.einsum("lpq,pqrs,lrs", generators, rdm2, generators, optimize=True)
    return float(np.vdot(rotations.squared[np.ix_(used, used)], rdm1) - two_particle)
