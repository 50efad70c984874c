"""The Hamiltonian of a molecule over its atomic orbitals."""

from functools import cached_property

import numpy as np
from pyscf import ao2mo, gto, scf

from soici_cli.hamiltonian.mean_field import mean_field
from soici_cli.hamiltonian.x2c import LIGHT_SPEED, decouple, untransformed_components
from soici_cli.runtime.context import Runtime


class MolecularHamiltonian:
    """The spin-free and spin-orbit operators for `relativity` x2c, breit-pauli or ecp."""

    def __init__(self, mol: gto.Mole, relativity: str, runtime: Runtime) -> None:
        self.mol = mol
        self.relativity = relativity
        self.overlap = mol.intor_symmetric("int1e_ovlp")
        self.nuclear_repulsion = float(mol.energy_nuc())
        if relativity == "x2c":
            self.hcore, self._components = decouple(mol)
        else:
            self.hcore, self._components = scf.hf.get_hcore(mol), untransformed_components(mol)

    @cached_property
    def eri(self) -> np.ndarray:
        """(μν|κλ), packed with eightfold symmetry."""
        return self.mol.intor("int2e", aosym="s8")

    def coulomb_exchange(self, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """J_μν = Σ (μν|κλ) D_κλ and K_μν = Σ (μκ|λν) D_κλ for symmetric D, one or a stack."""
        return scf.hf.dot_eri_dm(self.eri, np.asarray(densities), hermi=1)

    def transform(
        self, first: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray
    ) -> np.ndarray:
        """(pq|rs), with four axes, for four sets of orbitals."""
        orbitals = (first, second, third, fourth)
        shape = [c.shape[1] for c in orbitals]
        return ao2mo.general(self.eri, orbitals, compact=False).reshape(shape)

    def packed_transform(self, coeff: np.ndarray) -> np.ndarray:
        """(pq|rs) over one set of orbitals, packed with eightfold symmetry."""
        return ao2mo.restore(8, ao2mo.full(self.eri, coeff), coeff.shape[1])

    def spin_orbit(self, density: np.ndarray) -> np.ndarray:
        """V^l over the AOs, in the mean field of the total (α + β) density."""
        if self.relativity == "ecp":
            return self.mol.intor("ECPso")
        small = self._components.small
        nuclear = small.T @ self._components.mol.intor("int1e_pnucxp") @ small
        return -(nuclear + mean_field(self._components, density)) / (2 * LIGHT_SPEED**2)
