"""The state-averaged energy to second order in a rotation of the orbitals, C → C exp(κ).

With the total density D, its Fock matrix F, and the cumulant of the active orbitals u, v, w, x,

    λ_uvwx = Γ_uvwx - D_uv D_wx + D_ux D_wv / 2,
    A_pq   = (F D)_pq + Σ (pv|wx) λ_qvwx,
    E(κ)   = E + 2 Σ κ_pq A_pq + Σ (κ²)_pq A_pq + tr κᵀ F κ D
               + Σ κ_pu κ_qv [(pq|wx) λ_uvwx + 2 (pw|qx) λ_uwvx] + ½ tr δ (J[δ] - K[δ] / 2),

where δ = κ D - D κ. The gradient is exact. The Hessian omits the core-virtual block of δ in the
last term, and so needs only integrals with two active indices. Split in this way it stays right for
nearly redundant rotations, where the usual terms cancel.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from soici_cli.hamiltonian.molecular import MolecularHamiltonian
from soici_cli.orbitals.orbital_set import OrbitalSet
from soici_cli.orbitals.scf import fock_matrix


@dataclass(frozen=True)
class ActiveIntegrals:
    """The integrals with two active indices, and the field of the core, over all orbitals.

    Attributes:
        coulomb: (pq|uv), indexed p, q, u, v.
        exchange: (pu|qv), indexed p, q, u, v.
    """

    orbitals: OrbitalSet
    active: slice
    core_energy: float
    core_fock: np.ndarray
    coulomb: np.ndarray
    exchange: np.ndarray


def active_integrals(
    hamiltonian: MolecularHamiltonian, orbitals: OrbitalSet, active: slice
) -> ActiveIntegrals:
    """Transform the Hamiltonian to these orbitals."""
    every = orbitals.coefficients
    core, inner = every[:, : active.start], every[:, active]
    density = 2 * core @ core.T
    fock = fock_matrix(hamiltonian, density)
    return ActiveIntegrals(
        orbitals,
        active,
        hamiltonian.nuclear_repulsion + float(np.vdot(density, hamiltonian.hcore + fock)) / 2,
        orbitals.represent(fock),
        hamiltonian.transform(inner, inner, every, every).transpose(2, 3, 0, 1),
        hamiltonian.transform(inner, every, inner, every).transpose(1, 3, 0, 2),
    )


class Expansion:
    """Derivatives of the energy at fixed CI vectors, as antisymmetric matrices: dE/dκ_pq, p > q.

    They include the term Σ_i R_ii over the core, for a symmetric `restraint` R.
    """

    def __init__(
        self, integrals: ActiveIntegrals, rdm1: np.ndarray, rdm2: np.ndarray, restraint: np.ndarray
    ) -> None:
        self._integrals, self._restraint = integrals, restraint
        orbitals, active = integrals.orbitals, integrals.active
        coulomb, exchange = integrals.coulomb, integrals.exchange
        self._is_core = np.arange(len(orbitals)) < active.start
        density = np.diag(2.0 * self._is_core)
        density[active, active] = rdm1
        self.density = orbitals.symmetrised(density)
        rdm1 = self.density[active, active]
        field = (
            np.einsum("pquv,uv->pq", coulomb, rdm1) - np.einsum("pquv,uv->pq", exchange, rdm1) / 2
        )
        self.fock = integrals.core_fock + field
        product = np.multiply.outer(rdm1, rdm1)
        cumulant = rdm2 - product + product.transpose(0, 3, 2, 1) / 2
        cumulant = (cumulant + cumulant.transpose(1, 0, 2, 3)) / 2
        self._cumulant = (cumulant + cumulant.transpose(0, 1, 3, 2)) / 2
        self._generalised = self.fock @ self.density + restraint * self._is_core
        self._generalised[:, active] += np.tensordot(
            coulomb[:, active], self._cumulant, axes=([1, 2, 3], [1, 2, 3])
        )
        self.gradient = 2 * (self._generalised - self._generalised.T)

    def multiply(self, generator: np.ndarray) -> np.ndarray:
        """The Hessian times a κ that has the full symmetry."""
        pairs, halves, cumulant_term, response = self._two_electron
        generalised, density = self._generalised, self.density
        result = 2 * (self.fock @ generator @ density + self._restraint @ generator * self._is_core)
        result -= generalised @ generator + generator @ generalised
        result[pairs] += 2 * cumulant_term @ generator[pairs]
        change = generator @ density - density @ generator
        potential = np.zeros_like(result)
        potential[pairs] = halves * (response @ (halves * change[pairs]))
        result += potential @ density - density @ potential
        return result - result.T

    def diagonal(self) -> np.ndarray:
        """The Hessian's diagonal, as a symmetric matrix; approximate, for a preconditioner."""
        pairs, halves, cumulant_term, response = self._two_electron
        occupations = self.density.diagonal()
        result = 2 * (np.outer(self.fock.diagonal(), occupations) - self._generalised.diagonal())
        result += 2 * np.outer(self._restraint.diagonal(), self._is_core)
        result[pairs] += 2 * cumulant_term.diagonal()
        result[pairs] += (
            halves * response.diagonal() * np.subtract(*occupations[np.array(pairs)]) ** 2
        )
        return result + result.T

    @cached_property
    def _two_electron(self) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray, np.ndarray]:
        """The two-electron terms, as matrices over the pairs (p, u) that symmetry allows."""
        integrals = self._integrals
        start, stop = integrals.active.start, integrals.active.stop
        groups = [
            (members, inner - start)
            for block in integrals.orbitals.blocks.values()
            for members in block
            if len(inner := members[(members >= start) & (members < stop)])
        ]
        rows = np.concatenate([np.repeat(p, len(u)) for p, u in groups])
        columns = np.concatenate([np.tile(u, len(p)) for p, u in groups])
        cumulant_term = np.block([[self._cumulant_block(*a, *b) for b in groups] for a in groups])
        p, q, u, v = rows[:, None], rows, columns[:, None], columns
        exchange = integrals.exchange
        response = 4 * exchange[p, q, u, v] - exchange[p, q, v, u] - integrals.coulomb[p, q, u, v]
        halves = np.where((rows >= start) & (rows < stop), 0.5, 1.0)
        return (rows, columns + start), halves, cumulant_term, response

    def _cumulant_block(
        self, p: np.ndarray, u: np.ndarray, q: np.ndarray, v: np.ndarray
    ) -> np.ndarray:
        outer, inner, summed = np.ix_(p, q), np.ix_(u, v), ([2, 3], [2, 3])
        crossed = self._cumulant.transpose(0, 2, 1, 3)
        block = np.tensordot(self._integrals.coulomb[outer], self._cumulant[inner], summed)
        block += 2 * np.tensordot(self._integrals.exchange[outer], crossed[inner], summed)
        return block.transpose(0, 2, 1, 3).reshape(len(p) * len(u), -1)
