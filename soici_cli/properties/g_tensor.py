"""g-tensors of Kramers doublets and of pseudospin multiplets."""

import numpy as np

from soici_cli.properties.axes import right_handed
from soici_cli.properties.levels import Levels
from soici_cli.properties.result import GTensor
from soici_cli.properties.units import HARTREE_IN_CM


def g_tensor(zeeman: np.ndarray, levels: Levels, states: np.ndarray) -> GTensor:
    """The g-tensor of `states`, read as a pseudospin S̃, from the matrices Z = L + g_e S.

    Z_a = Σ g_ab S̃_b gives (g gᵀ)_ab = 3 Tr(Z_a Z_b) / (S̃ (S̃ + 1) (2S̃ + 1)), whatever the basis
    of the multiplet. The values are taken as singular values of Z, since a root of the
    eigenvalues of g gᵀ would lose half the digits of a vanishing one.
    """
    size = len(states)
    block = zeeman[:, states[:, None], states].reshape(3, -1)
    axes, norms, _ = np.linalg.svd(np.hstack([block.real, block.imag]), full_matrices=False)
    return GTensor(
        values=norms[::-1] * np.sqrt(12 / (size**3 - size)),
        axes=right_handed(axes.T[::-1]),
        multiplicity=size,
        energy_cm=float(levels.state_energies[states].mean() * HARTREE_IN_CM),
    )


def level_g_tensors(zeeman: np.ndarray, levels: Levels) -> tuple[GTensor, ...]:
    """The g-tensor of each degenerate level on its own."""
    degenerate = np.flatnonzero(levels.degeneracies > 1).tolist()
    return tuple(g_tensor(zeeman, levels, levels.states(level)) for level in degenerate)
