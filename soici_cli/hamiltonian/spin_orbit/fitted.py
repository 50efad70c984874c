"""The mean field of so-DKH1 for any molecule and density, by density fitting.

With L and S for the large and small functions of `Components`, P = Σ_i c_i c_iᵀ for half of the
total density, and [a b, c d]^l = ε_lmn (a_m b|c_n d) where a_m = ∂_m a, the paper's four g
matrices, transformed by R and X, add up to g = u - uᵀ with

    u_pq = Σ_i  [S_p L_i, S_q L_i] - [S_i L_p, S_i L_q]            spin-other-orbit
              - [L_p L_i, S_i S_q] - [L_i L_p, S_i S_q]            spin-same-orbit, exchange
              - 2 [S_p S_q, L_i L_i].                              spin-same-orbit, direct

Each bracket is ε_lmn Σ_Q (a_m b|Q)(Q|c_n d) over orthonormalised auxiliary functions.
"""

from collections.abc import Iterator

import numpy as np
from pyscf import gto, lib
from pyscf.ao2mo.outcore import balance_partition
from pyscf.gto.moleintor import getints3c, make_cintopt

from soici_cli.hamiltonian.resources import require_memory
from soici_cli.hamiltonian.spin_orbit.auxiliary import Quality, auxiliary_molecule, orthonormaliser
from soici_cli.hamiltonian.x2c import Components

QUALITY = Quality(ratio=2.2, reach=100, fall=4, complete=False)
LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


def square_root(density: np.ndarray) -> np.ndarray:
    """The columns c_i of a density Σ c_i c_iᵀ."""
    weights, vectors = np.linalg.eigh(density)
    kept = weights > 1e-10
    return vectors[:, kept] * np.sqrt(weights[kept])


def fitted_mean_field(components: Components, density: np.ndarray, memory: int) -> np.ndarray:
    """g^l for the total density. With little `memory` (bytes) the integrals are made repeatedly."""
    mol, large, small = components.mol, components.large, components.small
    auxiliary = auxiliary_molecule(mol, QUALITY)
    fitter = orthonormaliser(auxiliary.intor("int2c2e"))
    occupied = square_root(density / 2)
    field = _field(mol, auxiliary, fitter, large @ occupied)

    fixed = 8 * (3 * auxiliary.nao**2 + 12 * _batch_size(mol) * mol.nao**2)
    per_orbital = 8 * 12 * auxiliary.nao * len(density)
    require_memory("the spin-orbit mean field", fixed + 3 * per_orbital, memory)
    at_once = (memory - fixed) // per_orbital - 2
    result = np.zeros((3, *density.shape))
    for start in range(0, occupied.shape[1], at_once):
        roots = occupied[:, start : start + at_once]
        fits = np.empty((roots.shape[1], 4, 3, auxiliary.nao, len(density)))
        for place, integrals in _batches(mol, auxiliary, "int3c2e_ip1"):
            fits[:, :, :, place] = _half_transformed(integrals, components, roots)
            if start == 0:
                turned = np.einsum("lmn,nQ->lmQ", LEVI_CIVITA, field[:, place])
                result -= small.T @ np.tensordot(turned, integrals, 2).swapaxes(1, 2) @ small
        for index in range(len(fits)):
            spin, orbit, both_large, both_small = fitter.T @ fits[index]
            result += _cross(spin, spin) - _cross(orbit, orbit) - _cross(both_large, both_small)
        del fits
    return result - result.swapaxes(1, 2)


def _batch_size(mol: gto.Mole) -> int:
    return max(15, 500_000 // mol.nao**2)


def _batches(mol: gto.Mole, auxiliary: gto.Mole, name: str) -> Iterator[tuple[slice, np.ndarray]]:
    """Ranges of auxiliary functions, with (μ_m ν|Q) as [m, Q, ν, μ] or (μν|Q) as [Q, packed]."""
    both = mol + auxiliary
    name = mol._add_suffix(name)
    optimiser = make_cintopt(both._atm, both._bas, both._env, name)
    starts = auxiliary.ao_loc_nr()
    for first, last, _ in balance_partition(starts, _batch_size(mol)):
        shells = (0, mol.nbas, 0, mol.nbas, mol.nbas + first, mol.nbas + last)
        form = (3, "s1") if "ip1" in name else (1, "s2ij")
        block = getints3c(name, both._atm, both._bas, both._env, shells, *form, cintopt=optimiser)
        yield slice(starts[first], starts[last]), block.swapaxes(1, 3) if "ip1" in name else block.T


def _field(
    mol: gto.Mole, auxiliary: gto.Mole, fitter: np.ndarray, occupied: np.ndarray
) -> np.ndarray:
    """The fit of 2 Σ_i L_i ∇L_i, taken as the gradient of the fit of Σ_i L_i L_i."""
    weights = lib.pack_tril(occupied @ occupied.T * (2 - np.eye(mol.nao)))
    charges = np.concatenate([block @ weights for _, block in _batches(mol, auxiliary, "int3c2e")])
    slopes = (charges @ fitter @ fitter.T) @ auxiliary.intor("int2c2e_ip1")
    return slopes @ fitter @ fitter.T


def _half_transformed(
    integrals: np.ndarray, components: Components, roots: np.ndarray
) -> np.ndarray:
    """The fits of S_p L_i, S_i L_p, L_p L_i + L_i L_p and S_i S_p, with axes (i, fit, m, Q, p)."""
    large, small = components.large, components.small
    occupied = np.array([large @ roots, small @ roots]).swapaxes(1, 2)
    rows = integrals.reshape(-1, len(large))
    on_large, on_small = (occupied @ rows.T).reshape(2, -1, len(large))
    on_other = (occupied[0] @ integrals).transpose(2, 0, 1, 3).reshape(-1, len(large))
    fits = [on_other @ small, on_small @ large, (on_large + on_other) @ large, on_small @ small]
    return np.reshape(fits, (4, roots.shape[1], *integrals.shape[:2], -1)).swapaxes(0, 1)


def _cross(bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """Σ_Q ε_lmn bra^m_Qp ket^n_Qq."""
    cyclic = (1, 2), (2, 0), (0, 1)
    forward = np.array([bra[m].T @ ket[n] for m, n in cyclic])
    if bra is ket:
        return forward - forward.swapaxes(1, 2)
    return forward - np.array([bra[n].T @ ket[m] for m, n in cyclic])
