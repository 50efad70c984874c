"""The properties of one method at one Cmin. Vectors and tensors are in the input frame.

Levels are numbered from 0 in ascending order of their mean energy at that Cmin.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class GTensor:
    """The Zeeman term μB B·g·S̃ of a multiplet with pseudospin S̃.

    Attributes:
        values: The principal values, ascending; their signs are not determined.
        axes: Shape (3, 3), a row for each value.
        multiplicity: 2S̃ + 1.
        energy_cm: The multiplet's mean energy above the lowest level.
    """

    values: np.ndarray
    axes: np.ndarray
    multiplicity: int
    energy_cm: float


@dataclass(frozen=True)
class ZeroFieldSplitting:
    """D (S_z² - S(S + 1)/3) + E (S_x² - S_y²), with 0 <= E/D <= 1/3.

    Attributes:
        axes: Shape (3, 3); the rows are the x, y and z of that formula.
        tensor_cm: The traceless tensor of S·D·S.
        spin_weight: The least share that any state of the multiplet has in a pure spin multiplet.
        residual_cm: The largest error of the formula in the energies of the multiplet.
    """

    d_cm: float
    e_cm: float
    axes: np.ndarray
    tensor_cm: np.ndarray
    multiplicity: int
    spin_weight: float
    residual_cm: float


@dataclass(frozen=True)
class Transition:
    """A line between two levels, averaged over the initial level and summed over the final one.

    Attributes:
        oscillator_strength: Of electric-dipole absorption, from `lower` to `upper`.
        a_electric_per_s: The Einstein coefficient of electric-dipole emission.
        a_magnetic_per_s: That of magnetic-dipole emission.
    """

    lower: int
    upper: int
    energy_cm: float
    oscillator_strength: float
    a_electric_per_s: float
    a_magnetic_per_s: float


@dataclass(frozen=True)
class Lifetime:
    """1 / ΣA over the lines from some levels to all lower ones; None where no line is allowed.

    Attributes:
        levels: One level, or the close sublevels of a spin multiplet, equally populated.
        energy_cm: Their mean energy above the lowest level.
    """

    levels: tuple[int, ...]
    energy_cm: float
    seconds: float | None


@dataclass(frozen=True)
class Susceptibility:
    """Powder averages: χT in the limit of zero field, and the magnetisation along the field.

    Attributes:
        chi_t_cm3_k_mol: χT (cgs-emu) at each of `temperatures_k`.
        magnetisation_bohr: In μB a molecule, shape (magnetisation temperatures, fields).
    """

    temperatures_k: np.ndarray
    chi_t_cm3_k_mol: np.ndarray
    magnetisation_temperatures_k: np.ndarray
    fields_t: np.ndarray
    magnetisation_bohr: np.ndarray


@dataclass(frozen=True)
class Properties:
    """What the deck asked for; the rest is None or empty.

    Attributes:
        g_tensor: Of the lowest multiplet.
        g_levels: Of each degenerate level on its own: Kramers doublets, and the J levels of atoms.
        notes: What the numbers neglect.
        warnings: Where a model does not describe these states.
    """

    g_tensor: GTensor | None = None
    g_levels: tuple[GTensor, ...] = ()
    zfs: ZeroFieldSplitting | None = None
    transitions: tuple[Transition, ...] = ()
    lifetimes: tuple[Lifetime, ...] = ()
    susceptibility: Susceptibility | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
