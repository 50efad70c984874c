"""Frozen-core integrals and moments of an orbital space, against PySCF."""

import numpy as np
import pytest
from pyscf import ao2mo, gto, mcscf, scf

from soici_cli.hamiltonian.molecular import MolecularHamiltonian
from soici_cli.hamiltonian.moments import orbital_moments
from soici_cli.hamiltonian.space import space_integrals
from soici_cli.runtime.context import Runtime
from soici_cli.symmetry.point_group import GROUPS

MOLECULES = ["O 0 0 0.2; H 0.1 0.76 0.8; H 0 -0.76 0.8", "F 0 0 0.1; H 0 0 1"]


def solved(atom):
    return scf.RHF(gto.M(atom=atom, basis="6-31g*", verbose=0)).sfx2c1e().run()


@pytest.mark.parametrize("atom", MOLECULES)
@pytest.mark.parametrize("core", [0, 3])
def test_integrals_equal_those_of_casci(atom, core):
    field = solved(atom)
    casci = mcscf.CASCI(field, 7, 10 - 2 * core)
    h1, core_energy = casci.get_h1eff()
    integrals = space_integrals(
        MolecularHamiltonian(field.mol, "x2c", Runtime()),
        field.mo_coeff[:, :core],
        field.mo_coeff[:, core : core + 7],
        np.zeros(7, dtype=int),
        10 - 2 * core,
        GROUPS["C1"],
        None,
    )
    assert integrals.core_energy == pytest.approx(core_energy, abs=2e-9)
    np.testing.assert_allclose(integrals.h1, h1, rtol=0, atol=2e-9)
    np.testing.assert_allclose(integrals.eri, ao2mo.restore(8, casci.get_h2eff(), 7), 0, 2e-9)


def test_dipole_of_core_and_space_adds_up_to_that_of_the_scf():
    field = solved(MOLECULES[0])
    moments = orbital_moments(field.mol, field.mo_coeff[:, :2], field.mo_coeff[:, 2:5])
    dipole = moments.constant_dipole + 2 * np.einsum("lpp->l", moments.dipole)
    expected = field.dip_moment(unit="au", picture_change=False, verbose=0)
    np.testing.assert_allclose(dipole, expected, atol=1e-10)


def test_angular_momentum_of_a_d_shell_has_its_commutator_and_length():
    mol = gto.M(atom="He", basis=[[2, [1.0, 1.0]]], verbose=0)
    x, y, z = -1j * orbital_moments(mol, np.zeros((5, 0)), np.eye(5)).angular
    np.testing.assert_allclose(x @ y - y @ x, 1j * z, atol=1e-12)
    np.testing.assert_allclose(x @ x + y @ y + z @ z, 6 * np.eye(5), atol=1e-12)
