import numpy as np
import pytest
from pyscf import gto, scf

from soici_cli.analysis.angular_momentum import conserved_rotations, shell_names


def shells(kind, count, **molecule):
    mol = gto.M(verbose=0, **molecule)
    coefficients = scf.RHF(mol).run().mo_coeff[:, :count]
    return shell_names(mol, kind, coefficients, [f"{k + 1}a" for k in range(count)])


def test_atomic_orbitals_are_named_by_shell():
    names = shells("atom", 14, atom="Ne", basis="cc-pvdz")
    assert names == ("1s", "2s", *["2p"] * 3, *["3p"] * 3, "3s", *["3d"] * 5)


def test_shells_count_on_from_a_pseudopotentials_core():
    assert shells("atom", 4, atom="Kr", basis="lanl2dz", ecp="lanl2dz") == ("4s", *["4p"] * 3)


def test_a_linear_molecule_may_lie_along_any_axis():
    names = shells("linear", 6, atom="F 1 1 1; H 1.5 1.5 1.6", basis="sto-3g")
    assert names == ("1sigma", "2sigma", "3sigma", "1pi", "1pi", "4sigma")


def test_an_orbital_of_mixed_angular_momentum_keeps_its_name():
    mol = gto.M(atom="Ne", basis="sto-3g")
    hybrid = np.array([[0, 1, 1, 0, 0]]).T / 2**0.5
    assert shell_names(mol, "atom", hybrid, ["1a"]) == ("1a",)


def test_l_squared_is_exact_for_one_orbital_of_a_shell():
    mol = gto.M(atom="Ne", basis="cc-pvdz")
    one_d = np.eye(mol.nao)[:, -1:]
    assert conserved_rotations(mol, "atom", one_d).squared.item() == pytest.approx(6)


def test_l_squared_leaves_out_turns_into_the_frozen_orbitals():
    mol = gto.M(atom="Ne", basis="sto-3g")
    x, y, z = np.eye(mol.nao)[2:, :, None]
    squared = [
        conserved_rotations(mol, "atom", x, frozen).squared.item()
        for frozen in (None, y, np.hstack([y, z]))
    ]
    assert squared == pytest.approx([2, 1, 0], abs=1e-12)
