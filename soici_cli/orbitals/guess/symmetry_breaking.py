"""A start for orbitals that only the point group binds (`active_space.supersymmetry: false`).

Spherical or cylindrical orbitals are a stationary point even where they are no minimum: the
gradient cannot mix two values of l or |m|. A small turn of the empty active orbitals lets the
optimiser leave such a point, and it turns them back if the point is a minimum.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from soici_cli.orbitals.guess.active_orbitals import InitialGuess

_ANGLE = 0.05  # radians
_EMPTY = 0.01


def in_point_group(guess: InitialGuess, active: slice) -> InitialGuess:
    """The guess without partners, each empty active orbital turned towards the virtual ones."""
    if not guess.orbitals.components.any():
        return guess
    orbitals = guess.orbitals.with_fixed_signs().in_point_group()
    virtual, irreps = slice(active.stop, None), orbitals.irreps
    allowed = (irreps[virtual, None] == irreps[active]) & (guess.occupations[active] < _EMPTY)
    directions = np.random.default_rng(0).normal(size=allowed.shape) * allowed
    generator = np.zeros((len(orbitals), len(orbitals)))
    generator[virtual, active] = _ANGLE * directions / np.linalg.norm(directions, axis=0).clip(1e-9)
    return replace(guess, orbitals=orbitals.rotated(expm(generator - generator.T)))
