"""Zero-field splitting from the effective Hamiltonian of a spin multiplet."""

import numpy as np
import scipy.linalg

from soici_cli.properties.axes import right_handed
from soici_cli.properties.levels import Levels
from soici_cli.properties.result import ZeroFieldSplitting
from soici_cli.properties.spin import Multiplet, spin_matrices
from soici_cli.properties.units import HARTREE_IN_CM

TRUSTED_WEIGHT = 0.9
TRUSTED_RESIDUAL = 0.05
NEGLIGIBLE_CM = 1e-4


def zero_field_splitting(
    multiplet: Multiplet, state_energies: np.ndarray, rotation: np.ndarray
) -> ZeroFieldSplitting:
    """Fit S·D·S to H_eff = U E U†, where U is the unitary part of the multiplet's projection.

    This is des Cloizeaux's Hermitian effective Hamiltonian, which has the multiplet's energies
    exactly. z is the axis of the largest |D_aa|; D = 3 D_zz / 2 and E = (D_xx - D_yy) / 2.
    `rotation` takes vectors from the frame of the spin quantisation to the input frame.
    """
    size = len(multiplet.states)
    energies = (state_energies[multiplet.states] - state_energies.min()) * HARTREE_IN_CM
    energies = energies - energies.mean()
    unitary, _ = scipy.linalg.polar(multiplet.projection)
    effective = (unitary * energies) @ unitary.conj().T

    spin = np.tensordot(rotation, spin_matrices(size), 1)
    products = spin[:, None] @ spin[None]
    basis = (products + products.swapaxes(0, 1)).reshape(9, -1).T / 2
    # The solution of least norm is symmetric, and it is traceless since H_eff is.
    fit = np.linalg.lstsq(basis, effective.ravel(), rcond=1e-10)[0].real
    model = np.linalg.eigvalsh((basis @ fit).reshape(size, size))

    tensor = fit.reshape(3, 3)
    values, vectors = np.linalg.eigh(tensor)
    order = np.argsort(np.abs(values))
    xx, yy, zz = values[order]
    return ZeroFieldSplitting(
        d_cm=float(1.5 * zz),
        e_cm=float((xx - yy) / 2),
        axes=right_handed(vectors.T[order]),
        tensor_cm=tensor,
        multiplicity=size,
        spin_weight=multiplet.weight,
        residual_cm=float(np.abs(model - np.sort(energies)).max()),
    )


def zfs_warnings(zfs: ZeroFieldSplitting, multiplet: Multiplet, levels: Levels) -> list[str]:
    """The signs that D and E do not describe the multiplet's levels."""
    warnings = []
    if zfs.spin_weight < TRUSTED_WEIGHT:
        warnings.append(
            f"zfs: a spin Hamiltonian describes these levels poorly: only {zfs.spin_weight:.0%} of"
            " one state lies in the spin multiplet, so the orbital momentum is not quenched."
        )
    width = np.ptp(levels.state_energies[multiplet.states]) * HARTREE_IN_CM
    if zfs.residual_cm > max(TRUSTED_RESIDUAL * width, NEGLIGIBLE_CM):
        warnings.append(
            f"zfs: D and E miss a level of the multiplet by {zfs.residual_cm:.3g} cm-1, of a width"
            f" of {width:.3g} cm-1; the spin Hamiltonian needs terms of fourth or higher rank."
        )
    own = np.unique(levels.of_state[multiplet.states])
    if np.ptp(own) >= len(own):
        warnings.append(
            "zfs: another level lies among those of the multiplet; the spin Hamiltonian omits it."
        )
    return warnings
