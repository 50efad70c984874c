"""The two-electron part of so-DKH1, in the mean field of a density."""

import numpy as np
from pyscf import df

from soici_cli.hamiltonian.x2c import Components


def mean_field(components: Components, density: np.ndarray) -> np.ndarray:
    """Rᵀ (g^LL + g^LS X + Xᵀ g^SL + Xᵀ g^SS X) R for the total AO density."""
    mol, large, small = components.mol, components.large, components.small
    weights, vectors = np.linalg.eigh(density / 2)
    occupied = vectors[:, weights > 1e-10] * np.sqrt(weights[weights > 1e-10])
    aux = df.addons.make_auxmol(mol, df.aug_etb(mol, beta=1.8))
    w, u = np.linalg.eigh(aux.intor("int2c2e"))
    u = u[:, w > 1e-9] / np.sqrt(w[w > 1e-9])
    a = df.incore.aux_e2(mol, aux, "int3c2e_ip1", comp=3).transpose(0, 3, 1, 2)
    lo, so = large @ occupied, small @ occupied

    def fit(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.einsum("mQuv,ui,vj,QP->mPij", a, left, right, u, optimize=True)

    def cross(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        g = np.einsum("mQip,nQiq->mnpq", x, y, optimize=True)
        return np.array([g[1, 2] - g[2, 1], g[2, 0] - g[0, 2], g[0, 1] - g[1, 0]])

    sl, ls = fit(so, large), fit(small, lo).swapaxes(2, 3)
    ll = fit(lo, large) + fit(large, lo).swapaxes(2, 3)
    gls = -cross(ll, fit(so, small))
    d = 2 * np.einsum("mPii->mP", fit(lo, lo)) @ u.T
    j = np.einsum("mQuv,nQ->mnuv", a, d, optimize=True)
    j = small.T @ np.array([j[1, 2] - j[2, 1], j[2, 0] - j[0, 2], j[0, 1] - j[1, 0]]) @ small
    return 2 * (cross(ls, ls) - cross(sl, sl)) - j + j.swapaxes(1, 2) + gls - gls.swapaxes(1, 2)
