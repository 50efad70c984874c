"""What a basis was made for, told from how well its s functions hold one electron on the nucleus.

This needs no list of names, so it judges basis files too.
"""

from dataclasses import dataclass

import numpy as np
from pyscf import gto
from pyscf.x2c.sfx2c1e import SpinFreeX2CHelper

from soici_cli.deck.basis_library import Shells
from soici_cli.deck.elements import nuclear_charge


@dataclass(frozen=True)
class CoreFit:
    """The one-electron 1s level in a basis.

    Attributes:
        binding: The lower of the Schrödinger and sf-X2C energies, over -Z² / 2.
        schroedinger_loss: What the contraction costs that energy, in Eh.
        x2c_loss: What it costs the sf-X2C energy.
    """

    binding: float
    schroedinger_loss: float
    x2c_loss: float

    @property
    def has_core(self) -> bool:
        return self.binding > 0.8


def core_fit(element: str, shells: Shells) -> CoreFit:
    """Solve for the 1s level with and without the contraction and relativity."""
    s_shells = [shell for shell in shells if shell[0] == 0]
    if not s_shells:
        return CoreFit(0.0, 0.0, 0.0)
    charge = nuclear_charge(element)
    atom = gto.M(atom=[(element, (0, 0, 0))], basis={element: s_shells}, spin=charge % 2, verbose=0)
    primitives, contraction = atom.decontract_basis(aggregate=True)
    overlap = primitives.intor("int1e_ovlp")
    plain = primitives.intor("int1e_kin") + primitives.intor("int1e_nuc")
    scalar_relativistic = SpinFreeX2CHelper(primitives).set(xuncontract=False).get_hcore()

    def lowest(hamiltonian: np.ndarray, functions: np.ndarray) -> float:
        weights, vectors = np.linalg.eigh(functions.T @ overlap @ functions)
        basis = functions @ vectors[:, weights > 1e-9] / np.sqrt(weights[weights > 1e-9])
        return float(np.linalg.eigvalsh(basis.T @ hamiltonian @ basis)[0])

    free = np.eye(len(overlap))
    hamiltonians = (plain, scalar_relativistic)
    contracted = np.array([lowest(hamiltonian, contraction) for hamiltonian in hamiltonians])
    losses = contracted - [lowest(hamiltonian, free) for hamiltonian in hamiltonians]
    return CoreFit(contracted.min() / (-(charge**2) / 2), *losses)
