"""The states of a step, grouped into degenerate levels."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Levels:
    """Levels in ascending order. The spread that selection leaves within a level is averaged out.

    Attributes:
        energies: The mean of each level above the lowest, in Eh.
        of_state: The level of each state.
    """

    energies: np.ndarray
    of_state: np.ndarray

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def degeneracies(self) -> np.ndarray:
        return np.bincount(self.of_state)

    @property
    def state_energies(self) -> np.ndarray:
        return self.energies[self.of_state]

    def states(self, level: int) -> np.ndarray:
        return np.flatnonzero(self.of_state == level)

    def are_whole(self, states: np.ndarray) -> bool:
        """Whether `states` hold all of each level that they touch."""
        return bool(np.isin(self.of_state, self.of_state[states]).sum() == len(states))


def group_levels(energies: np.ndarray, manifolds: np.ndarray) -> Levels:
    """Levels from each state's energy and the number of its manifold."""
    _, manifold, counts = np.unique(manifolds, return_inverse=True, return_counts=True)
    means = np.bincount(manifold, energies - energies.min()) / counts
    order = np.argsort(means, kind="stable")
    return Levels(means[order] - means.min(), np.argsort(order)[manifold])
