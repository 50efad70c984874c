"""Powder susceptibility and magnetisation of H = E + μB B·Z, with Z = L + g_e S."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel, softmax

from soici_cli.properties.result import Susceptibility
from soici_cli.properties.units import KELVIN, MOLAR_SUSCEPTIBILITY, TESLA

POLAR_POINTS = 16
AZIMUTHS = 24


def susceptibility(
    zeeman: np.ndarray,
    energies: np.ndarray,
    temperatures: Sequence[float],
    magnetisation_temperatures: Sequence[float],
    fields: Sequence[float],
) -> Susceptibility:
    """χT(T) and M(B), from the states' energies above the lowest (Eh), in kelvin and tesla."""
    chi_t = [t * np.trace(susceptibility_tensor(zeeman, energies, t)) / 3 for t in temperatures]
    cold = np.array(magnetisation_temperatures, float)
    return Susceptibility(
        temperatures_k=np.array(temperatures, float),
        chi_t_cm3_k_mol=np.array(chi_t),
        magnetisation_temperatures_k=cold,
        fields_t=np.array(fields, float),
        magnetisation_bohr=powder_magnetisation(zeeman, energies, cold, fields),
    )


def susceptibility_tensor(zeeman: np.ndarray, energies: np.ndarray, kelvin: float) -> np.ndarray:
    """Van Vleck's χ_ab = N_A μB² Σ_ij Z^a_ij Z^b_ji (p_i - p_j) / (E_j - E_i), in cm³/mol.

    With Boltzmann populations p, the quotient is β max(p_i, p_j) exprel(-β |E_i - E_j|). That
    form passes smoothly into Curie's term, so no threshold has to say which states are degenerate.
    """
    beta = 1 / (KELVIN * kelvin)
    populations = softmax(-beta * energies)
    gaps = np.abs(energies[:, None] - energies)
    response = beta * np.maximum.outer(populations, populations) * exprel(-beta * gaps)
    return MOLAR_SUSCEPTIBILITY * np.einsum("aij,bji->ab", zeeman * response, zeeman).real


def powder_magnetisation(
    zeeman: np.ndarray, energies: np.ndarray, temperatures: np.ndarray, fields: Sequence[float]
) -> np.ndarray:
    """-<n·Z> in the field B n, averaged over directions n; shape (temperatures, fields)."""
    anisotropy = susceptibility_tensor(zeeman, energies, temperatures.min())
    betas = 1 / (KELVIN * temperatures[:, None, None])
    strengths = TESLA * np.array(fields)[:, None, None]
    magnetisation = np.zeros((len(temperatures), len(fields)))
    for direction, weight in zip(*_hemisphere(anisotropy), strict=True):
        along = np.tensordot(direction, zeeman, 1)
        values, vectors = np.linalg.eigh(np.diag(energies) + strengths * along)
        moments = -(vectors.conj() * (along @ vectors)).sum(axis=1).real
        magnetisation += weight * (softmax(-betas * values, axis=2) * moments).sum(axis=2)
    return np.where(np.array(fields) > 0, magnetisation, 0.0)


def _hemisphere(anisotropy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Directions and weights; time reversal makes the other half of the sphere the same.

    The pole is the tensor's most distinct axis. The grid thus turns with the molecule, and the
    Gauss points crowd at the equator, where the magnetisation of an Ising ion has a kink.
    """
    values, vectors = np.linalg.eigh(anisotropy)
    frame = vectors.T[np.argsort(np.abs(values - values.mean()))]
    nodes, weights = np.polynomial.legendre.leggauss(POLAR_POINTS)
    z, phi = np.meshgrid((nodes + 1) / 2, 2 * np.pi * np.arange(AZIMUTHS) / AZIMUTHS)
    radius = np.sqrt(1 - z**2)
    points = np.stack([radius * np.cos(phi), radius * np.sin(phi), z], axis=-1).reshape(-1, 3)
    return points @ frame, np.tile(weights, AZIMUTHS) / (2 * AZIMUTHS)
