"""The public solver inside PySCF, against PySCF's own."""

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf

from soici_cli import InputError, SelectedCI
from tests.orbitals.cases import WATER


def mean_field(atom=WATER, **keys):
    return scf.RHF(gto.M(atom=atom, basis="6-31G", verbose=0, **keys)).run()


def tight(casscf):
    casscf.conv_tol, casscf.fcisolver.conv_tol = 1e-11, 1e-14
    return casscf


@pytest.mark.parametrize("symmetry", [False, True])
@pytest.mark.parametrize("spin", [0, 2])
def test_casci_energy_and_density_matrices_equal_full_ci(symmetry, spin):
    reference = mean_field(spin=spin, symmetry=symmetry)
    exact, ours = mcscf.CASCI(reference, 6, 6).run(), mcscf.CASCI(reference, 6, 6)
    ours.fcisolver = SelectedCI(reference.mol, cmin=0)
    assert ours.kernel()[0] == pytest.approx(exact.e_tot, abs=1e-8)
    h1, eri = exact.get_h1eff()[0], exact.get_h2eff()
    vector = fci.direct_spin1.kernel(h1, eri, 6, exact.nelecas, pspace_size=400)[1]
    for name in ("make_rdm12", "make_rdm1s"):
        found = getattr(ours.fcisolver, name)(ours.ci, 6, ours.nelecas)
        expected = getattr(fci.direct_spin1, name)(vector, 6, exact.nelecas)
        assert all(np.abs(a - b).max() < 1e-8 for a, b in zip(found, expected, strict=True))
    assert ours.fcisolver.spin_square(ours.ci, 6, ours.nelecas)[1] == spin + 1
    ours.analyze(verbose=5)


def test_an_irrep_can_be_named_in_a_linear_molecule():
    reference = mean_field("N 0 0 0; N 0 0 1.1", symmetry=True)
    exact, ours = mcscf.CASCI(reference, 6, (4, 2)), mcscf.CASCI(reference, 6, 6)
    exact.fcisolver.wfnsym = "E1gx"
    ours.fcisolver = SelectedCI(reference.mol, cmin=0, spin=2, wfnsym="E1gx")
    assert ours.kernel()[0] == pytest.approx(exact.kernel()[0], abs=1e-8)


@pytest.mark.slow
def test_state_averaged_casscf_equals_pyscfs():
    reference = mean_field()
    exact, ours = mcscf.CASSCF(reference, 4, 4).fix_spin_(1.0, 0), mcscf.CASSCF(reference, 4, 4)
    ours.fcisolver = SelectedCI(cmin=0)
    for casscf in (exact, ours):
        tight(casscf).state_average_([0.6, 0.4]).run()
    assert ours.e_tot == pytest.approx(exact.e_tot, abs=1e-8)
    assert np.allclose(ours.e_states, exact.e_states, atol=1e-5)


@pytest.mark.slow
def test_spins_and_irreps_can_be_mixed():
    reference = mean_field(symmetry=True)
    mol, energies = reference.mol, []
    exact = [fci.direct_spin0_symm.FCI(mol), fci.direct_spin1_symm.FCI(mol)]
    for singlet, triplet in (exact, [SelectedCI(mol, cmin=0), SelectedCI(mol, cmin=0)]):
        singlet.spin, singlet.wfnsym, triplet.spin, triplet.wfnsym = 0, "A1", 2, "B1"
        casscf = tight(mcscf.CASSCF(reference, 4, 4)).state_average_mix_([singlet, triplet])
        energies.append(casscf.kernel()[0])
    assert energies[1] == pytest.approx(energies[0], abs=1e-8)


@pytest.mark.slow
def test_a_selected_casscf_converges_just_above_the_complete_one():
    reference = mean_field("N 0 0 0; N 0 0 1.1", symmetry="D2h")
    exact, ours = mcscf.CASSCF(reference, 8, 10).run(), mcscf.CASSCF(reference, 8, 10)
    ours.fcisolver = SelectedCI(cmin=1e-3)
    ours.run()
    assert ours.converged and 1e-7 < ours.e_tot - exact.e_tot < 1e-3


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"spin": 1}, "spin"), ({"cmin": -1}, "cmin"), ({"wfnsym": "A1"}, "needs the molecule")],
)
def test_bad_settings_are_named(settings, message):
    casci = mcscf.CASCI(mean_field(symmetry=True), 4, 4)
    casci.fcisolver = SelectedCI(**settings)
    with pytest.raises(InputError, match=message):
        casci.kernel()
