"""Lists of configuration state functions (CSFs), and wave functions over them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Sector(NamedTuple):
    """Twice the spin, and the spatial irrep: what the spin-free Hamiltonian conserves."""

    two_s: int
    irrep: int


@dataclass(frozen=True)
class Csfs:
    """CSFs of one sector.

    A CSF is a product over ascending orbitals: a†α a†β for a closed shell, and one creator for an
    open shell. The open shells are coupled one by one with Condon-Shortley phases.

    Attributes:
        configurations: uint64, shape (n, 2, words). Bit p of [:, 0] marks an open shell p, and
            of [:, 1] a closed one.
        steps: uint32, shape (n,). Bit k is set where the k-th open shell raises the spin.
    """

    configurations: np.ndarray
    steps: np.ndarray

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, rows: np.ndarray | slice) -> "Csfs":
        return Csfs(self.configurations[rows], self.steps[rows])

    def occupations(self, norb: int) -> np.ndarray:
        """Occupation numbers, shape (n, norb)."""
        octets = np.ascontiguousarray(self.configurations).view(np.uint8)
        bits = np.unpackbits(octets, axis=2, count=norb, bitorder="little")
        return bits[:, 0] + 2 * bits[:, 1]


@dataclass(frozen=True)
class Part:
    """One sector's share of some states.

    State k holds Σ coefficients[i, c] spin[c, k, m] |CSF i, M = S - m>. This factored form stores
    nothing twice for Kramers partners, nor for states made of the same scalar states.

    Attributes:
        coefficients: Real, shape (CSFs, columns).
        spin: Complex, shape (columns, states, 2S + 1), quantised in the frame of the irreps.
    """

    csfs: Csfs
    coefficients: np.ndarray
    spin: np.ndarray


@dataclass(frozen=True)
class Wavefunction:
    """Orthonormal states. A scalar state is held as its M = S component."""

    norb: int
    parts: dict[Sector, Part]

    @property
    def states(self) -> int:
        return next(iter(self.parts.values())).spin.shape[1]

    @property
    def size(self) -> int:
        """The number of CSFs."""
        return sum(len(part.csfs) for part in self.parts.values())
